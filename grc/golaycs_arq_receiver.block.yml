id: golaycs_arq_receiver
label: Golay ARQ Receiver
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
- id: station
  label: Station
  dtype: int
  default: '0'
- id: delay_s
  label: Answer delay (s)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['Untimed']
- id: frequency_hz
  label: Frequency (Hz)
  dtype: real
  default: '2.45e9'
  hide: ${ 'all' if delay_s is None else 'none' }
- id: answer_frequency_hz
  label: Answer frequency (Hz)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['The same']
  hide: ${ 'all' if delay_s is None else 'part' }
- id: advance_s
  label: Timing advance (s)
  dtype: real
  default: '0'
  hide: ${ 'all' if delay_s is None else 'none' }
- id: session
  label: Session
  dtype: int
  default: '0'
  hide: ${ 'none' if session else 'part' }

inputs:
- id: packets
  domain: message
  optional: true
- id: polls
  domain: message
  optional: true

outputs:
- id: pdus
  domain: message
  optional: true
- id: answers
  domain: message
  optional: true

asserts:
- ${ golaycs_grc.check_arq(globals()) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.arq_receiver(
        link=${link},
        station=${station},
        % if delay_s() is not None:
        delay_s=${delay_s},
        frequency_hz=${frequency_hz},
        answer_frequency_hz=${answer_frequency_hz},
        advance_s=${advance_s},
        % endif
        session=${session})

documentation: |-
  A station of a Golay ARQ Sender. It delivers every packet once and in order, and answers the polls. A packet that is corrupt or not ours is counted and dropped. A Function Probe can call its counts.

  Inputs
    packets: from the data link, such as the stock OFDM Receiver.
    polls: the PDUs of a Golay Receiver.

  Outputs
    pdus: the sender's PDUs, without their metadata. After a restart of either end or a gap, the next PDU's metadata has the keys discontinuity and number.
    answers: to a Golay Transmitter.

  Parameters
    Link: the ID of a Golay Link block, with 14 values per burst. The default is the one called link, or else the only one.
    Station: 0 to 5, which is its user in the answer.
    Answer delay (s): the sender's. Untimed answers go at once, which suits only one station.
    Frequency (Hz): the polls' carrier. Their offset then tells how fast this radio's crystal is.
    Answer frequency (Hz): the answers' carrier.
    Timing advance (s): the round trip, plus this radio's loop delay and the sender's. 200 ns is 30 m.
    Session: the sender's.

file_format: 1
