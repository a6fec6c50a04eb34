id: golaycs_burst_sync
label: Golay Burst Sync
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
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: max_cfo_hz
  label: Max. offset (Hz)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['250 kHz']
  hide: ${ 'all' if getattr(link, 'sync', '') == 'none' else 'part' }
- id: radio_rate_hz
  label: Radio rate (Hz)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['The link''s']
  hide: ${ 'all' if getattr(link, 'sync', '') == 'none' else 'part' }
- id: offset_hz
  label: Link offset (Hz)
  dtype: real
  default: '0'
  hide: part
- id: swap_iq
  label: Swap I and Q
  dtype: bool
  default: 'False'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ getattr(link, 'fft_size', 1) }
  multiplicity: ${ antennas }
- label: snr
  domain: stream
  dtype: float
  optional: true
- label: offset
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ golaycs_grc.check(globals(), bursts=True) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.burst_sync(
        link=${link},
        antennas=${antennas},
        max_cfo_hz=${max_cfo_hz},
        radio_rate_hz=${radio_rate_hz},
        offset_hz=${offset_hz},
        swap_iq=${swap_iq})

documentation: |-
  Finds bursts, and aligns their symbols in time and frequency for a detector.

  Inputs
    in: a radio's samples; a port per antenna.

  Outputs
    out: vectors of FFT-size subcarriers, DC in the middle; a port per antenna. A golaycs_burst tag starts each burst.
    snr: the burst's SNR in dB, once per symbol.
    offset: the burst's frequency offset in Hz, once per symbol. Connect snr to use it.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Antennas: 1 to 8. They should have about the same noise level.
    Max. offset (Hz): the frequency error searched, either way.
    Radio rate (Hz): the sample rate of this block's samples, if it is not the link's. Any that holds the signal will do, such as 20e6.
    Link offset (Hz): by how much the link's centre lies above that of the samples.
    Swap I and Q: for samples in which they are exchanged.

file_format: 1
