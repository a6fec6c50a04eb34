id: golaycs_noncoherent_detector
label: Non-coherent Detector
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
- id: users
  label: Users
  dtype: int_vector
  default: '[0]'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: dtx_to_ack
  label: DTX-to-ACK rate
  dtype: real
  default: '0.01'
- id: detector
  label: Detector
  dtype: enum
  default: 'adaptive'
  options: ['adaptive', 'paper']
  option_labels: ['Adaptive', 'The paper, with a guard against leakage']

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ getattr(link, 'fft_size', 1) }
  multiplicity: ${ antennas }

outputs:
- label: values
  domain: stream
  dtype: byte
  multiplicity: ${ len(users) }
  optional: true
- id: decisions
  domain: message
  optional: true

asserts:
- ${ golaycs_grc.check(globals(), family='noncoherent') }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.noncoherent_detector(
        link=${link},
        users=${users},
        antennas=${antennas},
        dtx_to_ack=${dtx_to_ack},
        detector='${detector}')
  callbacks:
  - set_dtx_to_ack(${dtx_to_ack})

documentation: |-
  Decides for each listed user between DTX and the values, without being told the noise level or the gain. Stream outputs may be left open from the last one backwards. While it runs, DTX-to-ACK rate may change.

  Inputs
    in: vectors of FFT-size subcarriers, DC in the middle; a port per antenna.

  Outputs
    values: a byte stream per listed user, in their order; 255 is DTX.
    decisions: a PDU per value and user, with symbol, sample, user, snr_db, confidence and, if there is any, interference_db and interference_rbs; after Burst Sync also burst, cfo_hz, rx_time and time_s.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Users: those to report, such as [0, 3]. Others may be on the air too.
    Antennas: 1 to 8. The adaptive detector allows them unequal gains, and leaves out a dead one.
    DTX-to-ACK rate: how often noise is read as an ACK, per user and bit. It holds at any gain and noise level.
    Detector: Adaptive holds that rate beside interference too, and gains from channels that are alike across the RBs. The paper's adds their energies; an answer that a stronger user's leakage could explain is then checked by the adaptive one.

file_format: 1
