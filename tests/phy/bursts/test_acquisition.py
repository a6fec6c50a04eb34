"""Finding bursts, and finding nothing else."""

import numpy as np
import pytest
from air import Air, eight_bits, receive, score
from gnuradio.golaycs import DTX, Link
from gnuradio.golaycs.phy.bursts.acquisition import Acquirer
from gnuradio.golaycs.phy.bursts.lookup import BurstWaveform
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.ofdm import Modulator
from gnuradio.golaycs.phy.waveform.link import PRESETS
from trials import margin

LINK = Link()
LTE = "recordings/lte_dl_20mhz_hackrf_1815.3M_19200k.cs8"


def desk(link, snr_db, count, *, gap=1, rate_hz=30.72e6, antennas=1, **options):
    """Two radios with errors of up to 40 ppm at 5.8 GHz, 8 bits, and DC above signal and noise."""
    air = Air(1, rate_hz, antennas)
    for _ in range(count):
        air.wait(gap * air.rng.uniform(2000, 12000))
        ppm = air.rng.choice([-40, 40, air.rng.uniform(-40, 40)])
        air.burst(link, snr_db, cfo_hz=ppm * 5800, ppm=ppm, **options)
    return air, eight_bits(air.samples(), dc=2)


@pytest.mark.parametrize(
    ("snr_db", "options"),
    [
        (-3, {}),
        (0, {"antennas": 2, "channel": "tdlc300"}),
        (-3, {"gap": 0}),
        (40, {}),
        (40, {"gap": 0}),
        (-3, {"rate_hz": 18e6}),
        (-3, {"rate_hz": 20e6}),
        (-3, {"rate_hz": 25e6}),
    ],
)
def test_99_percent_of_bursts_are_read_once(snr_db, options):
    air, samples = desk(LINK, snr_db, 200, **options)
    right, extra = score(air.sent, receive(LINK, samples, rate_hz=air.rate_hz))
    assert right >= 198
    assert extra == 0


@pytest.mark.parametrize("snr_db", [0, 40])
@pytest.mark.parametrize(
    "fields", [{}, {"bits": 2}, {"scheme": "coherent", "bits": 2}, {"scheme": "two-symbol"}]
)
def test_long_bursts_of_all_users_from_a_sender_at_another_rate(fields, snr_db):
    link = Link(burst_symbols=14, **fields)
    users = range(link.user_count)
    air, samples = desk(Link(burst_symbols=14, rate_hz=18e6, **fields), snr_db, 8, users=users)
    found = receive(link, samples, users)
    read, sent = np.array([values for _, values in found]), [values for _, values in air.sent]
    assert ((read == sent) | (read == DTX)).all()
    assert np.mean(read != sent) <= (0 if snr_db > 0 else 0.001 + margin(0.001, read.size))
    for burst, _ in found:  # the sender's symbols are 0.64 samples shorter than ours
        length = np.ptp(burst.samples) / 13 / link.codebook.symbols_per_value
        assert length == pytest.approx(1284 * 30.72 / 18, abs=0.2)


@pytest.mark.parametrize("snr_db", [0, 40])
def test_silence_within_bursts_keeps_its_rate(snr_db):
    link = Link(burst_symbols=14)
    air, samples = desk(link, snr_db, 60, values=[[1, DTX] * 7])
    values = np.hstack([values for _, values in receive(link, samples, range(6))])
    silent = np.append(values[0, 1::2], values[1:])
    assert len(silent) == 60 * 77
    assert np.mean(silent == 1) <= 0.01 + margin(0.01, len(silent))


def test_snr_and_offset_are_measured():
    air = Air(2)
    for _ in range(50):
        air.wait(5000.5)
        air.burst(LINK, 5, cfo_hz=-123456)
    bursts = [burst for burst, _ in receive(LINK, air.samples())]
    assert np.mean([b.snr_db for b in bursts]) == pytest.approx(5, abs=0.2)
    assert np.mean([b.cfo_hz for b in bursts]) == pytest.approx(-123456, abs=30)
    errors = [b.samples[0] - at for b, (at, _) in zip(bursts, air.sent, strict=True)]
    assert np.median(np.abs(errors)) < 1


@pytest.mark.parametrize(
    "link",
    [Link.preset(name) for name in PRESETS]
    + [Link(interlace=n, rate_hz=18e6) for n in (0, 9)]
    + [Link(rb_count=2), Link(null_subcarriers=0), Link(gap_subcarriers=73, layout="halves")]
    + [Link(scheme="coherent", rb_count=11), Link(rate_hz=18.015e6), Link(spacing_hz=100)],
)
def test_clean_bursts_from_the_first_sample_to_the_last_on_any_grid(link):
    waveform, rows = BurstWaveform(link, 0.7, None), [1, 0, 2, 1]
    samples = np.concatenate([waveform.burst(0, np.array([row])) for row in rows])
    found = receive(link, samples[None], range(6))
    assert [v[:, 0].tolist() for _, v in found] == [[v] + [DTX] * 5 for v in (1, 0, DTX, 1)]
    assert [b.samples[0] for b, _ in found] == [(4 + 5 * n) * link.symbol_samples for n in range(4)]


def test_random_cuts_of_the_stream_change_nothing():
    _, samples = desk(Link(burst_symbols=2), -5, 40, gap=0.2, rate_hz=20e6)
    rng, results = np.random.default_rng(0), []
    for pieces in 1, 30, 3000:
        acquirer = Acquirer(Link(burst_symbols=2), radio_rate_hz=20e6)
        parts = np.split(samples[0], np.sort(rng.integers(samples.size, size=pieces - 1)))
        results.append([burst for part in parts for burst in acquirer.push([part])])
    assert len(results[0]) > 30
    for bursts in results[1:]:
        assert [b.samples.tolist() for b in bursts] == [b.samples.tolist() for b in results[0]]
        np.testing.assert_allclose(
            [b.symbols for b in bursts], [b.symbols for b in results[0]], atol=0.01
        )


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30])
def test_bad_samples_cost_no_burst(bad):
    air, samples = desk(LINK, 10, 20)
    samples[0, ::5003] = bad
    assert score(air.sent, receive(LINK, samples)) == (20, 0)


def test_no_burst_in_three_seconds_of_noise():
    rng, acquirer = np.random.default_rng(0), Acquirer(LINK)
    for _ in range(100):
        assert not acquirer.push([gaussian(rng, 1_024_000)])


@pytest.mark.parametrize("interlace", [2, 3, 5, 6])
@pytest.mark.parametrize("snr_db", [30, -5])
def test_no_burst_from_a_neighbouring_interlace(interlace, snr_db):
    _, samples = desk(Link(interlace=interlace), snr_db, 100, gap=0.3)
    assert not receive(LINK, samples)


def test_ten_interlaces_share_the_band():
    airs = [Air(n) for n in range(10)]
    for interlace, air in enumerate(airs):
        for _ in range(15):
            air.wait(air.rng.uniform(0, 3000))
            air.burst(Link(interlace=interlace), 10, cfo_hz=air.rng.uniform(-3e3, 3e3))
        air.time = 220000
    samples = sum(air.samples(noise=0.1) for air in airs)
    for interlace, air in enumerate(airs):
        assert score(air.sent, receive(Link(interlace=interlace), samples)) == (15, 0)


def interference(kind, rng):
    times = np.arange(1_500_000)
    if kind == "tones":
        return sum(30 * np.exp(2j * np.pi * f * times) for f in rng.uniform(-0.27, 0.27, 5))
    if kind == "comb":
        return np.resize(gaussian(rng, 2048, power=100), len(times)) * (times % 20000 < 9000)
    if kind == "dc":
        return np.full(len(times), 50.0)
    if kind == "pulses":
        return gaussian(rng, len(times), power=1e4) * (times % 23456 < 7000)
    if kind == "ofdm":
        return Modulator(LINK, 10).modulate(1j ** rng.integers(4, size=(700, 2048)))
    values = rng.integers(2, size=700) * (rng.random(700) < 0.5).cumsum() % 2
    return Modulator(LINK, 30).modulate(Link(scheme=kind).codebook.vectors(0, 2048)[values, 0])


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize(
    "kind", ["tones", "comb", "dc", "pulses", "ofdm", "noncoherent", "coherent"]
)
def test_no_burst_in_interference_heard_alike_on_two_antennas(kind, noise):
    rng = np.random.default_rng(4)
    samples = interference(kind, rng)
    assert not receive(LINK, samples + gaussian(rng, 2, len(samples), power=noise))


def test_bursts_are_read_beside_a_steady_tone():
    air, samples = desk(LINK, 10, 40, gap=5)
    tone = np.exp(0.1234j * np.arange(samples.size))
    right, extra = score(air.sent, receive(LINK, samples + 0.5 * tone))  # 10 dB above the burst
    assert right >= 36
    assert extra == 0


def test_no_burst_in_lte_or_wifi(shared):
    lte = np.fromfile(shared / LTE, np.int8)
    wifi = np.fromfile(shared / "recordings/wifi_11n_6.5mbps_radiated_20000k.cs16", "<i2")
    for raw, rate_hz in (lte, 19.2e6), (wifi, 20e6):
        for interlace in range(10):
            acquirer = Acquirer(Link(interlace=interlace), radio_rate_hz=rate_hz)
            assert not acquirer.push([raw.astype(np.float32).view(np.complex64)])


def test_bursts_3_db_below_lte_are_all_read(shared):
    lte = np.fromfile(shared / LTE, np.int8).astype(np.float32).view(np.complex64)
    air = Air(0, 19.2e6)
    snr_db = 10 * np.log10(np.mean(np.abs(lte) ** 2) / 2 * 1280 / 120)
    while air.time < len(lte) - 20000:
        air.wait(air.rng.uniform(0, 9000))
        air.burst(LINK, snr_db, cfo_hz=air.rng.uniform(-232e3, 232e3))
    air.time = len(lte)
    found = receive(LINK, air.samples(noise=0) + lte, rate_hz=19.2e6)
    assert score(air.sent, found) == (len(air.sent), 0)
