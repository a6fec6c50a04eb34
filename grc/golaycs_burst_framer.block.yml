id: golaycs_burst_framer
label: Golay Burst Framer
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
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ golaycs_grc.check(globals(), bursts=True) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.burst_framer(
        link=${link},
        amplitude=${amplitude},
        gap_s=${gap_s},
        lead_in_s=${lead_in_s},
        continuous=${continuous},
        radio_rate_hz=${radio_rate_hz},
        start_time_s=${None if continuous() else start_time_s})
  callbacks:
  - set_amplitude(${amplitude})
  - set_gap_s(${gap_s})

documentation: |-
  Puts a preamble before each burst of symbols, so that a receiver can find them. A short last burst is filled with DTX. While it runs, Amplitude and Gap may change.

  Inputs
    in: the modulator's samples.

  Outputs
    out: samples. tx_sob and tx_eob tags enclose each burst with its gap.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Amplitude: the modulator's, so that the preamble has the symbols' power.
    Gap (s): silence after each burst.
    Stream: Continuous adds zeros before, between and after the bursts, as a HackRF or any other SoapySDR radio needs.
    Radio rate (Hz): the sample rate of this block's samples, if it is not the link's. Any that holds the signal will do, such as 20e6.
    First burst at (s): a time on the USRP's clock. Each burst then gets a tx_time tag.
    Lead-in (s): zeros between tx_sob and the preamble, in which a USRP's amplifier comes up; 500e-6 suits a B210. They count towards the gap, and a time still says when the preamble starts.

file_format: 1
