id: golaycs_multibit_mapper
label: Multibit Mapper
category: '[Golay Control Channel]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: 'golaycs_grc.the_link(locals())'
  options: ['golaycs_grc.the_link(locals())']
  option_labels: ['The flowgraph''s']
  hide: part
- id: user
  label: User
  dtype: int
  default: '0'
  hide: all

inputs:
- label: values
  domain: stream
  dtype: short

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ getattr(link, 'fft_size', 1) }

asserts:
- ${ golaycs_grc.check(globals(), family='multibit') }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.multibit_mapper(link=${link}, user=${user})
  callbacks:
  - set_user(${user})

documentation: |-
  Sends each value of 3 to 11 bits as a complementary sequence of its own, or as the baseline NR format 2.

  Inputs
    values: a short per value; -1 is DTX (silence). Any other number out of range stops the flowgraph.

  Outputs
    out: vectors of FFT-size subcarriers, DC in the middle, one per value. Occupied ones have magnitude 1.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    User: always 0, since one user has the whole interlace.

file_format: 1
