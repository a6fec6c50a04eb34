id: golaycs_channel
label: Golay Channel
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
- id: profile
  label: Profile
  dtype: enum
  default: 'awgn'
  options: ['awgn', 'flat', 'iid', 'tdla30', 'tdlb100', 'tdlc300', 'epa', 'eva', 'etu']
  option_labels:
  - 'AWGN'
  - 'Flat Rayleigh'
  - 'Independent per RB'
  - 'TDLA30'
  - 'TDLB100'
  - 'TDLC300'
  - 'EPA'
  - 'EVA'
  - 'ETU'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
- id: transmitters
  label: Transmitters
  dtype: int
  default: '1'
  hide: part
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.7'
  hide: part
- id: cfo_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: radio_rate_hz
  label: Radio rate (Hz)
  dtype: raw
  default: 'None'
  options: ['None']
  option_labels: ['The link''s']
  hide: ${ 'all' if getattr(link, 'sync', '') == 'none' else 'part' }
- id: interferers
  label: Interferers
  dtype: string
  default: ''
  hide: part
- id: antenna_gains_db
  label: Antenna gains (dB)
  dtype: raw
  default: '[]'
  hide: part
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: '0'
  hide: ${ 'part' if doppler_hz == 0 else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ transmitters }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ golaycs_grc.check(globals()) }

templates:
  imports: |-
    from gnuradio import golaycs
    from gnuradio.golaycs import companion as golaycs_grc
  make: |-
    golaycs.channel(
        link=${link},
        % if getattr(link(), 'sync', '') != 'none':
        radio_rate_hz=${radio_rate_hz},
        % endif
        profile='${profile}',
        snr_db=${snr_db},
        antennas=${antennas},
        transmitters=${transmitters},
        amplitude=${amplitude},
        cfo_hz=${cfo_hz},
        seed=${seed},
        interferers=${interferers},
        antenna_gains_db=${antenna_gains_db},
        doppler_hz=${doppler_hz})
  callbacks:
  - set_snr_db(${snr_db})
  - set_cfo_hz(${cfo_hz})

documentation: |-
  Fades each transmitter on its own way to each antenna, sums them and adds noise. The fading is drawn anew for each value of a modulator's bare symbols, or at each burst's tx_sob tag. While it runs, SNR and Offset may change.

  Inputs
    in: samples; a port per transmitter. They stay aligned in time, so with several, make each transmitter continuous.

  Outputs
    out: samples; a port per antenna.

  Parameters
    Link: the ID of a Golay Link block. The default is the one called link, or else the only one.
    Profile: the fading, of mean power 1.
    SNR (dB): per occupied subcarrier and antenna. Per sample it is 12.3 dB lower on the default link.
    Antennas: 1 to 8.
    Transmitters: 1 to 16.
    Amplitude: the transmitters', from which the noise level follows.
    Offset (Hz): a carrier frequency error.
    Seed: the same one gives the same fading and noise.
    Radio rate (Hz): the sample rate of this block's samples, if it is not the link's. Any that holds the signal will do, such as 20e6.
    Interferers: a list such as rb=30,tone=20, in dB over the noise per subcarrier. The kinds are rb (noise on a changing resource block), tone, wideband and cell (a user of another pair).
    Antenna gains (dB): one for each antenna, such as [0, -6] or [0, 'off']. They scale the noise too.
    Doppler (Hz): the largest Doppler shift, up to the subcarrier spacing. Above 0, the fading moves steadily with Jakes's spectrum, and is not drawn anew. AWGN cannot move.

file_format: 1
