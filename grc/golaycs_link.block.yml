id: golaycs_link
label: Golay Link
category: '[Golay Control Channel]'
flags: [python, show_id]

parameters:
- id: scheme
  label: Scheme
  dtype: enum
  default: 'noncoherent'
  options:
  - 'noncoherent'
  - 'coherent'
  - 'two-symbol'
  - 'multibit'
  - 'nr-u'
  - 'nr-cycling'
  - 'nr-cycling-coherent'
  - 'nr-pts-papr'
  - 'nr-pts-cm'
  - 'zc'
  - 'nr-format0'
  - 'single-rb-coherent'
  - 'nr-format2'
  option_labels:
  - 'Non-coherent'
  - 'Coherent'
  - 'Two-symbol'
  - 'Multibit (3 to 11 bits)'
  - 'Baseline: NR-U'
  - 'Baseline: NR, cycling'
  - 'Baseline: NR, cycling, coherent'
  - 'Baseline: NR, PTS for PAPR'
  - 'Baseline: NR, PTS for CM'
  - 'Baseline: Zadoff-Chu'
  - 'Baseline: one RB, NR format 0'
  - 'Baseline: one RB, coherent'
  - 'Baseline: NR format 2 (3 to 11 bits)'
- id: bits
  label: Bits per value
  dtype: int
  default: '1'
  options: ['1', '2']
  option_labels: ['1', '2']
  hide: ${ 'all' if scheme in ('two-symbol', 'multibit', 'nr-format2') else 'none' }
- id: word_bits
  label: Bits per value
  dtype: int
  default: '11'
  hide: ${ 'none' if scheme in ('multibit', 'nr-format2') else 'all' }
- id: rate_hz
  label: Sample rate (Hz)
  dtype: real
  default: '30.72e6'
  hide: ${ 'part' if (preset, rate_hz) == ('narrow', 30.72e6) else 'none' }
- id: interlace
  label: Interlace
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['Central']
- id: sync
  label: Synchronisation
  dtype: enum
  default: 'preamble'
  options: ['preamble', 'none']
  option_labels: ['Bursts with preamble', 'None (bare symbols)']
- id: burst_symbols
  label: Values per burst
  dtype: int
  default: '1'
  hide: ${ 'all' if sync == 'none' else 'none' }
- id: pair_set
  label: Pair set
  dtype: string
  default: 'table1'
  options: ['table1', 'low30', 'large44']
  option_labels: ['Table I (30 pairs)', 'Lowest correlation (30 pairs)', 'Large (44 pairs)']
  hide: ${ 'part' if scheme in ('noncoherent', 'two-symbol') else 'all' }
- id: pair
  label: Pair
  dtype: int
  default: '1'
  hide: ${ 'all' if scheme in ('coherent', 'multibit', 'nr-format2') else 'part' }
- id: layout
  label: Layout
  dtype: enum
  default: 'halves'
  options: ['halves', 'adjacent']
  option_labels: ['Halves', 'Adjacent']
  hide: ${ 'part' if scheme in ('noncoherent', 'two-symbol', 'multibit') else 'all' }
- id: preset
  label: Grid
  category: Grid
  dtype: enum
  default: '15khz-20mhz'
  options:
  - '15khz-20mhz'
  - '15khz-40mhz'
  - '30khz-20mhz'
  - '30khz-40mhz'
  - '30khz-80mhz'
  - '60khz-20mhz'
  - '60khz-40mhz'
  - '60khz-80mhz'
  - 'narrow'
  - 'custom'
  option_labels:
  - '15 kHz in 20 MHz'
  - '15 kHz in 40 MHz'
  - '30 kHz in 20 MHz'
  - '30 kHz in 40 MHz'
  - '30 kHz in 80 MHz'
  - '60 kHz in 20 MHz'
  - '60 kHz in 40 MHz'
  - '60 kHz in 80 MHz'
  - 'Narrow, 2.4 MS/s'
  - 'Custom'
  hide: ${ 'none' if preset == 'narrow' else 'part' }
- id: spacing_hz
  label: Spacing (Hz)
  category: Grid
  dtype: real
  default: '15e3'
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: rb_count
  label: Resource blocks
  category: Grid
  dtype: int
  default: '10'
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: null_subcarriers
  label: Null subcarriers
  category: Grid
  dtype: int
  default: '108'
  hide: ${ 'none' if preset == 'custom' else 'all' }
- id: gap_subcarriers
  label: Middle gap (subcarriers)
  category: Grid
  dtype: int
  default: '0'
  hide: part
- id: prefix
  label: Cyclic prefix
  category: Grid
  dtype: enum
  default: 'fixed'
  options: ['fixed', 'nr']
  option_labels: ['Fixed', 'NR slot pattern']
  hide: part
- id: rolloff_samples
  label: Roll-off (samples)
  category: Grid
  dtype: int
  default: '0'
  hide: part

value: ${ golaycs_grc.link_value(locals()) }

asserts:
- ${ golaycs_grc.check_link(globals()) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  var_make: |-
    self.${id} = ${id} = golaycs.Link${'(' if preset == 'custom' else ".preset('%s'," % preset}
        % if preset == 'custom':
        spacing_hz=${spacing_hz}, rb_count=${rb_count}, null_subcarriers=${null_subcarriers},
        % endif
        % if scheme in ('multibit', 'nr-format2'):
        bits=${word_bits},
        % elif scheme != 'two-symbol':
        bits=${bits},
        % endif
        % if preset == 'narrow':
        rate_hz=None if (${rate_hz}) == 30.72e6 else ${rate_hz},
        % else:
        rate_hz=${rate_hz},
        % endif
        scheme='${scheme}', interlace=${interlace},
        sync='${sync}',
        % if sync != 'none':
        burst_symbols=${burst_symbols},
        % endif
        % if scheme not in ('coherent', 'multibit', 'nr-format2'):
        pair=${pair},
        % endif
        % if scheme in ('noncoherent', 'two-symbol'):
        pair_set=${pair_set},
        % endif
        % if scheme in ('noncoherent', 'two-symbol', 'multibit'):
        layout='${layout}',
        % endif
        gap_subcarriers=${gap_subcarriers}, prefix='${prefix}', rolloff_samples=${rolloff_samples})

documentation: |-
  What both ends of a link must agree on. The other blocks find it by themselves; with several links, give each block an ID. It cannot change while the flowgraph runs, so no field may follow a slider. A link that cannot be built turns red, and its error names the nearest that can.

  With the ID link, expressions can use link.rate_hz, link.fft_size, link.prefix_samples, link.symbol_samples, link.user_count, link.ack and link.dtx.

  Parameters
    Scheme: one of the paper's three or our multibit, whose PAPR is at most 3.01 dB, or a baseline to compare with. Coherent baselines use the coherent mapper and detector, format 2 the multibit ones, and the others the non-coherent ones.
    Bits per value: with 1, a value of 1 is ACK. With 2, the value is 2 b0 + b1. Two-symbol always has 4. Multibit and format 2 have 3 to 11, and their streams are shorts.
    Sample rate (Hz): a multiple of the spacing. For a radio at another rate, set Radio rate on the burst blocks.
    Interlace: 0 to 9 on the default grid, where Central is 4.
    Synchronisation: bursts for radios; bare symbols, back to back from sample 0, for simulations.
    Values per burst: 1 to 14.
    Pair set: a name, or the path of a CSV file.
    Pair: from 1. Neighbouring cells use different pairs.
    Layout: c and d on the two halves of the interlace, or on adjacent RBs.
    Grid: subcarrier spacing and bandwidth. 40 MHz needs a rate of 61.44e6, and 80 MHz 122.88e6. Narrow is 2 MHz wide, for an RTL-SDR or a Pluto; it runs at 2.4e6 while Sample rate is left at its default.
    Middle gap (subcarriers): extra room between the two halves, for a random-access channel.
    Cyclic prefix: 9/128 of the FFT size, or NR's pattern with a longer one every half millisecond.
    Roll-off (samples): a raised-cosine overlap between symbols, taken from the prefix.

file_format: 1
