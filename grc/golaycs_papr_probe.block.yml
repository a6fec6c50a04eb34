id: golaycs_papr_probe
label: Golay PAPR Probe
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

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: papr
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ golaycs_grc.check(globals()) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.papr_probe(link=${link})

documentation: |-
  Measures the peak-to-average power ratio of each symbol's continuous envelope, prefix left out. A Function Probe can call max_papr_db.

  Inputs
    in: a modulator's samples, before any framer.

  Outputs
    papr: in dB, one per symbol. A silent symbol repeats the last reading.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.

file_format: 1
