id: golaycs_error_counter
label: Golay Error Counter
category: '[Golay Control Channel]'
flags: [python]

parameters:
- id: reset_on
  label: Reset on change of
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['Nothing']
  hide: part
- id: gap_s
  label: Framer's gap (s)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['No bursts']
- id: link
  label: Link
  dtype: raw
  default: 'golaycs_grc.the_link(locals())'
  options: ['golaycs_grc.the_link(locals())']
  option_labels: ['The flowgraph''s']
  hide: part
- id: radio_rate_hz
  label: Radio rate (Hz)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['The link''s']
  hide: ${ 'all' if gap_s is None else 'part' }

inputs:
- label: sent
  domain: stream
  dtype: ${ 'short' if getattr(link, 'dtx', 0) == -1 else 'byte' }
- label: read
  domain: stream
  dtype: ${ 'short' if getattr(link, 'dtx', 0) == -1 else 'byte' }

outputs:
- label: sent
  domain: stream
  dtype: float
  optional: true
- label: errors
  domain: stream
  dtype: float
  optional: true
- label: silent
  domain: stream
  dtype: float
  optional: true
- label: alarms
  domain: stream
  dtype: float
  optional: true
- label: lost
  domain: stream
  dtype: float
  optional: true
  hide: ${ gap_s is None }
- label: bursts
  domain: stream
  dtype: float
  optional: true
  hide: ${ gap_s is None }

asserts:
- ${ golaycs_grc.check(globals(), bursts=True) if gap_s is not None else True }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    % if gap_s() is None:
    golaycs.error_counter(link=${link})\
    % else:
    golaycs.error_counter(link=${link}, gap_s=${gap_s}, radio_rate_hz=${radio_rate_hz})\
    % endif
  callbacks:
  - reset() or ${reset_on}

documentation: |-
  Compares two streams of values. Outputs may be left open from the last one backwards. To show whole numbers, let a Function Probe call counts for a QT GUI Label, as the examples do.

  Inputs
    sent, read: a byte per value; 255 is DTX. On a link with 3 to 11 bits, a short; -1 is DTX.

  Outputs
    sent: the values sent so far, DTX aside.
    errors: those of them that were not read back.
    silent: the DTX symbols so far.
    alarms: those of them that were read as a value.
    lost: the values sent in bursts that were not found. They are no errors, and are counted once a later burst arrives.
    bursts: the bursts that were not found.

  Parameters
    Reset on change of: a variable, such as an SNR slider. The counts start again when it changes.
    Framer's gap (s): the Gap of the Burst Framer, which must never run out of values. It tells when each burst is due, so that a lost one does not shift the comparison. After a break in the timing, such as an overflow, the counter warns, takes one burst for false and lost, and follows the new rhythm.
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Radio rate (Hz): the framer's.

file_format: 1
