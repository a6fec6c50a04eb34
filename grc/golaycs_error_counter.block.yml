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

inputs:
- label: sent
  domain: stream
  dtype: byte
- label: read
  domain: stream
  dtype: byte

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

templates:
  imports: from gnuradio import golaycs
  make: |-
    golaycs.error_counter()
  callbacks:
  - reset() or ${reset_on}

documentation: |-
  Compares two streams of values. Outputs may be left open from the last one backwards.

  Inputs
    sent, read: a byte per value; 255 is DTX.

  Outputs
    sent: the values sent so far, DTX aside.
    errors: those of them that were not read back.
    silent: the DTX symbols so far.
    alarms: those of them that were read as a value.

  Parameters
    Reset on change of: a variable, such as an SNR slider. The counts start again when it changes.

file_format: 1
