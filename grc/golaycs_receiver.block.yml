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
  option_labels: ['Adaptive', 'The paper, with a guard against leakage']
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
- id: search
  label: Search for bursts
  dtype: bool
  default: 'True'
  hide: ${ 'all' if getattr(link, 'sync', '') == 'none' else 'part' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- id: expect
  domain: message
  optional: true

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
        search=${search},
        % endif
        offset_hz=${offset_hz},
        swap_iq=${swap_iq},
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
    expect: a dict or PDU with rx_time or tx_time, and perhaps cfo_hz. A burst is then reported for that time, with DTX if nobody answered.

  Outputs
    pdus: a u8vector of values per burst and user; 255 is DTX. With 3 to 11 bits it is an s16vector, and -1 is DTX. Its metadata: burst, symbol, sample, user, snr_db, cfo_hz, rx_time, confidence, time_s where the radio has a clock, and interference_db and interference_rbs where there is any.
    ack, nack: a message for each value but DTX, which lights an LED Indicator. A value is an ACK if all its bits are set.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Users: those to report, such as [0, 3]. Others may be on the air too.
    Antennas: 1 to 8. The adaptive detector allows them unequal gains, and leaves out a dead one.
    DTX-to-ACK rate: how often noise is read as an ACK, per user and bit. It holds at any gain and noise level.
    Detector: Adaptive holds that rate beside interference too, and gains from channels that are alike across the RBs. The paper's adds their energies; an answer that a stronger user's leakage could explain is then checked by the adaptive one.
    Max. offset (Hz): the frequency error searched, either way.
    Radio rate (Hz): the sample rate of this block's samples, if it is not the link's. Any that holds the signal will do, such as 20e6.
    Link offset (Hz): by how much the link's centre lies above that of the samples.
    Swap I and Q: for samples in which they are exchanged.
    Search for bursts: without it, only expected bursts are reported, and the time between them costs next to nothing.

file_format: 1
