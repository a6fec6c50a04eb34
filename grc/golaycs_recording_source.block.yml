id: golaycs_recording_source
label: Golay Recording Source
category: '[Golay Control Channel]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: sample_format
  label: Format
  dtype: string
  default: ''
  options: ['', 'cf32', 'cf64', 'cs16', 'cs8', 'cu8']
  option_labels: ['From the file', '32-bit float', '64-bit float', '16-bit', '8-bit signed', '8-bit unsigned']
  hide: part
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

outputs:
- label: out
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
    golaycs.recording_source(
        path=${path},
        antennas=${antennas},
        sample_format=${sample_format},
        repeat=${repeat})

documentation: |-
  Plays a raw, WAV, SigMF, File Meta Sink, NumPy or SDRangel recording. In an expression, golaycs.recording_source.rate_of(path, default) gives the recording's sample rate.

  Outputs
    out: samples, with full scale at 1; a port per antenna.

  Parameters
    File: .cf32, .cs16, .cs8, .cu8, .wav, .npy, .sdriq, .sigmf-meta, .sigmf and others.
    Antennas: the recording's channels.
    Format: for a file whose name does not say.
    Repeat: start again at the end.

file_format: 1
