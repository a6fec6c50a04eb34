id: golaycs_arq_sender
label: Golay ARQ Sender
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
- id: stations
  label: Stations
  dtype: int
  default: '1'
- id: packet_rate_hz
  label: Packets a second
  dtype: real
  default: '200'
- id: delay_s
  label: Answer delay (s)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['Untimed']
- id: settle_s
  label: Settling time (s)
  dtype: real
  default: '0.05'
  hide: part
- id: timeout_s
  label: Answer timeout (s)
  dtype: real
  default: '0.25'
  hide: part
- id: patience_s
  label: Give up after (s)
  dtype: real
  default: '10'
  hide: part
- id: session
  label: Session
  dtype: int
  default: '0'
  hide: ${ 'none' if session else 'part' }
- id: radio_rate_hz
  label: Radio rate (Hz)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['The link''s']
  hide: ${ 'all' if delay_s is None else 'part' }

inputs:
- label: clock
  domain: stream
  dtype: complex
  hide: ${ delay_s is None }
- id: pdus
  domain: message
  optional: true
- id: answers
  domain: message
  optional: true

outputs:
- id: packets
  domain: message
  optional: true
- id: polls
  domain: message
  optional: true
- id: expect
  domain: message
  optional: true
  hide: ${ delay_s is None }
- id: status
  domain: message
  optional: true

asserts:
- ${ golaycs_grc.check_arq(globals()) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.arq_sender(
        link=${link},
        stations=${stations},
        packet_rate_hz=${packet_rate_hz},
        % if delay_s() is not None:
        delay_s=${delay_s},
        radio_rate_hz=${radio_rate_hz},
        % endif
        settle_s=${settle_s},
        timeout_s=${timeout_s},
        patience_s=${patience_s},
        session=${session})

documentation: |-
  Makes a lossy packet link reliable, for up to six stations that all answer in one burst. It polls them, repeats what any of them lacks, and calls one complete only once it has proved that it holds every packet. A Function Probe can call its counts. After a finite source has ended, the block ends once all is proved or every station is given up.

  Inputs
    clock: the samples that the answers' receiver gets, for the radio's time. Only with an answer delay.
    pdus: the bytes to deliver. Up to 16,384 PDUs wait; further ones are logged and dropped. A Golay ARQ File Source never overfills it.
    answers: the PDUs of a Golay Receiver that lists every station as a user.

  Outputs
    packets: to the data link, such as the stock OFDM Transmitter.
    polls: to a Golay Transmitter.
    expect: to the Golay Receiver.
    status: a dict of the counts, whenever they change. Each PDU that was offered is waiting, delivered or abandoned. It also lists the stations that are given up, and where to resume for each.

  Parameters
    Link: the ID of a Golay Link block, with 14 values per burst. The default is the one called link, or else the only one.
    Stations: 1 to 6. More than one need an answer delay.
    Packets a second: no more than the data link carries.
    Answer delay (s): from a poll's start to its answer's, the same at every station. It must cover a burst and the way through both computers.
    Settling time (s): from a packet to a poll about it. Too short a time repeats packets that are still on their way.
    Answer timeout (s): the least time that an answer is waited for. It grows to twice the measured round trip.
    Give up after (s): of polls that bring no progress, and at least 8 of them. The station is named, and the others go on. It can join again.
    Session: the same at every station. Links on one frequency, and the two directions of a tunnel, need different ones from 0 to 15.
    Radio rate (Hz): that of the clock input, if it is not the link's.

file_format: 1
