id: golaycs_ofdm_demodulator
label: Golay OFDM Demodulator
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
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ getattr(link, 'fft_size', 1) }

asserts:
- ${ golaycs_grc.check(globals()) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.ofdm_demodulator(link=${link}, amplitude=${amplitude})
  callbacks:
  - set_amplitude(${amplitude})

documentation: |-
  Prefix removal and FFT, for symbols that lie back to back from sample 0. For bursts, use Burst Sync instead. While it runs, Amplitude may change.

  Inputs
    in: samples at the link's rate.

  Outputs
    out: vectors of FFT-size subcarriers, DC in the middle.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Amplitude: the modulator's, to get subcarriers of magnitude 1 back. Detectors work at any scale.

file_format: 1
