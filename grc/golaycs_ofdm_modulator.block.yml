id: golaycs_ofdm_modulator
label: Golay OFDM Modulator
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
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.7'

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ getattr(link, 'fft_size', 1) }

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ golaycs_grc.check(globals()) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.ofdm_modulator(link=${link}, amplitude=${amplitude})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  Inverse FFT, cyclic prefix and the link's roll-off. While it runs, Amplitude may change.

  Inputs
    in: vectors of FFT-size subcarriers, DC in the middle.

  Outputs
    out: samples at the link's rate.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Amplitude: the peak of one user's symbol; 1 is a converter's full scale. Lower it when summing users.

file_format: 1
