id: golaycs_transmitter
label: Golay Transmitter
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
- id: user
  label: User
  dtype: int
  default: '0'
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.7'
- id: gap_s
  label: Gap (s)
  dtype: real
  default: '1e-3'
  hide: ${ 'all' if getattr(link, 'sync', '') == 'none' else 'none' }
- id: continuous
  label: Stream
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Bursts (USRP, file)', 'Continuous (SoapySDR)']
  hide: ${ 'all' if getattr(link, 'sync', '') == 'none' else 'none' }
- id: radio_rate_hz
  label: Radio rate (Hz)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['The link''s']
  hide: ${ 'all' if getattr(link, 'sync', '') == 'none' else 'part' }
- id: start_time_s
  label: First burst at (s)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['At once']
  hide: ${ 'all' if continuous or getattr(link, 'sync', '') == 'none' else 'part' }
- id: lead_in_s
  label: Lead-in (s)
  dtype: real
  default: '0'
  hide: ${ 'all' if getattr(link, 'sync', '') == 'none' else 'none' if lead_in_s else 'part' }

inputs:
- id: pdus
  domain: message
  optional: true
- id: ack
  domain: message
  optional: true
- id: nack
  domain: message
  optional: true
- id: async_msgs
  domain: message
  optional: true
  hide: ${ continuous or getattr(link, 'sync', '') == 'none' }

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
    golaycs.transmitter(
        link=${link},
        % if getattr(link(), 'sync', '') != 'none':
        gap_s=${gap_s},
        lead_in_s=${lead_in_s},
        continuous=${continuous},
        radio_rate_hz=${radio_rate_hz},
        start_time_s=${None if continuous() else start_time_s},
        % endif
        user=${user},
        amplitude=${amplitude})
  callbacks:
  - set_user(${user})
  - set_amplitude(${amplitude})
  - set_gap_s(${gap_s})

documentation: |-
  Mapper, modulator and framer in one block. While it runs, User, Amplitude and Gap may change.

  Inputs
    pdus: a u8vector of values; 255 is DTX. A long one takes several bursts. A user field in its metadata overrides the block's. A malformed PDU is logged and dropped. A number, a bool or a push button's message counts as one value. With 3 to 11 bits it is an s16vector, and -1 is DTX. A tx_time field, of whole and fractional seconds, times the burst, and tx_cfo_hz shifts it upwards; one that is too late is dropped.
    ack, nack: any message sends one burst with that answer. CRC Check's ok and fail fit here.
    async_msgs: from a USRP Sink, which alone knows that a timed burst reached it too late. Set the sink's stream argument underflow_policy=next_burst, or the rest of such a burst still goes out.

  Outputs
    out: samples. tx_sob and tx_eob tags enclose each burst with its gap.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    User: from 0. A link has 6 users, or 3 with two non-coherent bits.
    Amplitude: the peak of one user's symbol; 1 is a converter's full scale. Lower it when summing users.
    Gap (s): silence after each burst.
    Stream: Continuous adds zeros before, between and after the bursts, as a HackRF or any other SoapySDR radio needs.
    Radio rate (Hz): the sample rate of this block's samples, if it is not the link's. Any that holds the signal will do, such as 20e6.
    First burst at (s): a time on the USRP's clock. Each burst then gets a tx_time tag.
    Lead-in (s): zeros between tx_sob and the preamble, in which a USRP's amplifier comes up; 500e-6 suits a B210. They count towards the gap, and a time still says when the preamble starts.

file_format: 1
