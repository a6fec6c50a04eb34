id: golaycs_receiver
label: Golay Receiver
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
  option_labels: ['Adaptive', 'As in the paper']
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

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- id: pdus
  domain: message
  optional: true
- id: ack
  domain: message
  optional: true
- id: nack
  domain: message
  optional: true

asserts:
- ${ golaycs_grc.check(globals()) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.receiver(
        link=${link},
        % if getattr(link(), 'sync', '') != 'none':
        max_cfo_hz=${max_cfo_hz},
        radio_rate_hz=${radio_rate_hz},
        % endif
        users=${users},
        antennas=${antennas},
        dtx_to_ack=${dtx_to_ack},
        detector='${detector}')
  callbacks:
  - set_dtx_to_ack(${dtx_to_ack})

documentation: |-
  Burst synchronisation and detection in one block. While it runs, DTX-to-ACK rate may change.

  Inputs
    in: a radio's samples; a port per antenna.

  Outputs
    pdus: a u8vector of values per burst and user; 255 is DTX. Its metadata: burst, symbol, sample, user, snr_db, cfo_hz, and time_s where the radio gives rx_time.
    ack, nack: a message for each value but DTX, which lights an LED Indicator. A value is an ACK if all its bits are set.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Users: those to report, such as [0, 3]. Others may be on the air too.
    Antennas: 1 to 8. They should have about the same noise level.
    DTX-to-ACK rate: how often noise is read as an ACK, per user and bit. It holds at any gain and noise level.
    Detector: Adaptive also gains from channels that are alike across the RBs. The paper's adds their energies.
    Max. offset (Hz): the frequency error searched, either way.
    Radio rate (Hz): the sample rate of this block's samples, if it is not the link's. Any that holds the signal will do, such as 20e6.

file_format: 1
