id: golaycs_noncoherent_mapper
label: Non-coherent Mapper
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

inputs:
- label: values
  domain: stream
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ getattr(link, 'fft_size', 1) }

asserts:
- ${ golaycs_grc.check(globals(), family='noncoherent') }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.noncoherent_mapper(link=${link}, user=${user})
  callbacks:
  - set_user(${user})

documentation: |-
  Sends each value as a cyclic shift of a complementary sequence. While it runs, User may change.

  Inputs
    values: a byte per value; 255 is DTX (silence). Any other byte out of range stops the flowgraph.

  Outputs
    out: vectors of FFT-size subcarriers, DC in the middle, one per value. Occupied ones have magnitude 1.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    User: from 0. A link has 6 users, or 3 with two non-coherent bits.

file_format: 1
