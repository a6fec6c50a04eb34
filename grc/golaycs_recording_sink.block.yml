id: golaycs_recording_sink
label: Golay Recording Sink
category: '[Golay Control Channel]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: ''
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
- id: sample_format
  label: Format
  dtype: string
  default: ''
  options: ['', 'cf32', 'cs16', 'cs8', 'cu8']
  option_labels: ['From the name', '32-bit float', '16-bit', '8-bit signed', '8-bit unsigned']
  hide: part
- id: radio_rate_hz
  label: Radio rate (Hz)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['The link''s']
  hide: ${ 'all' if getattr(link, 'sync', '') == 'none' else 'part' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ golaycs_grc.check(globals()) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.recording_sink(
        path=${path},
        link=${link},
        antennas=${antennas},
        sample_format=${sample_format},
        radio_rate_hz=${radio_rate_hz})

documentation: |-
  Writes a recording, which appears when the flowgraph stops. If the disk fills, what fitted is kept. Integers saturate, with a warning. SigMF also holds the link, and an annotation for each tx_sob tag.

  Inputs
    in: samples; a port per antenna.

  Parameters
    File: .cf32, .cs16, .cs8, .sigmf-meta or .sigmf.
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Antennas: more than one needs SigMF.
    Format: of SigMF samples (default 32-bit float), or for a name that does not say.
    Radio rate (Hz): the sample rate of this block's samples, if it is not the link's. Any that holds the signal will do, such as 20e6.

file_format: 1
