"""Bursts that are weak, jammed, displaced, mirrored or cut: the right value, or none."""

import re

import numpy as np
import pytest
from air import Air, receive, score
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.bursts.acquisition import Acquirer
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.channel.propagation import noise_per_sample
from gnuradio.golaycs.phy.detection.detector import Detector
from gnuradio.golaycs.phy.dsp.fft import phasor
from manual import assert_no_worse, percents, table
from trials import margin

LINK = Link()
WIFI = "recordings/wifi_11n_6.5mbps_radiated_20000k.cs16"
SCHEMES = [{}, {"bits": 2}, {"scheme": "coherent", "bits": 2}, {"scheme": "two-symbol"}]
SCHEMES += [{"scheme": "multibit", "bits": 11}]


def sent(link, values, snr_db, gap_s=1e-4):
    """To be heard beside noise of power 1."""
    gain = noise_per_sample(link, snr_db, 0.7, link.rate_hz) ** -0.5
    return golaycs.modulate(link, values, gap_s=gap_s) * np.float32(gain)


def random_values(rng, link, bursts):
    return rng.integers(link.codebook.value_count, size=bursts * link.burst_symbols)


def shifted(samples, hz):
    return samples * phasor(hz / LINK.rate_hz * np.arange(samples.shape[-1]))


@pytest.mark.parametrize(
    ("snr_db", "antennas", "channel", "published"),
    [(-7, 1, "awgn", 0.005), (-4, 2, "tdla30", 0.01)],
)
def test_weak_bursts_at_unknown_times_and_offsets(snr_db, antennas, channel, published):
    """At two points of the table in docs/bursts.md."""
    (point,) = golaycs.simulate(LINK, snr_db, channel, antennas, 2000, bursts=True)
    assert point.ack_miss <= published + margin(published, 2000)
    assert point.dtx_to_ack <= 0.01 + margin(0.01, 2000)


def test_the_table_of_weak_bursts():
    measured, rates = [], []
    for case, *cells in table("bursts.md", "Missed ACK in %, at an SNR in dB of"):
        channel, antennas = re.match(r"`(\w+)`, (\d)", case).groups()
        for snr_db, cell in zip(range(-8, -2), cells, strict=True):
            if cell:
                (point,) = golaycs.simulate(LINK, snr_db, channel, int(antennas), 250, 11, True)
                measured.append(point.ack_miss)
                rates += percents(cell)
    assert_no_worse(measured, rates, 250, 2000)


@pytest.mark.parametrize("width_hz", [0, 200e3, 1e6])
def test_narrowband_signal_25_db_above_the_burst(width_hz):
    rng, lost, silent = np.random.default_rng(5), 0, []
    for centre_hz in rng.uniform(-8.6e6, 8.6e6, 12):
        values = random_values(rng, LINK, 12)
        samples = sent(LINK, values, 5, 3e-4)
        within = np.abs(np.fft.fftfreq(len(samples), 1 / LINK.rate_hz)) <= width_hz / 2
        other = np.fft.ifft(gaussian(rng, len(samples)) * within)
        other *= np.std(samples[:10000]) * 10 ** (25 / 20) / np.sqrt(np.mean(np.abs(other) ** 2))
        heard = shifted(samples, 1e5) + shifted(other, centre_hz) + gaussian(rng, len(samples))
        for decision in golaycs.detect(LINK, heard, range(6)):
            if decision.user:
                silent.append(decision.value == 1)
            else:
                lost -= decision.value == values[decision.sample * 12 // len(samples)]
        lost += 12
    assert lost <= 0.02 * 144
    assert np.mean(silent) <= 0.01 + margin(0.01, len(silent))


@pytest.mark.parametrize("above_db", [0, 10, 25])
def test_false_ack_rate_holds_beside_wifi(shared, above_db):
    wifi = np.fromfile(shared / WIFI, "<i2").astype(np.float32).view(np.complex64)
    link, air = Link(burst_symbols=14), Air(3, 20e6)
    for _ in range(40):
        air.wait(air.rng.uniform(2000, 9000))
        air.burst(link, 5)
    samples = air.samples()
    gain = np.sqrt(10 ** ((5 + above_db) / 10) * 120 / 1333 / np.mean(np.abs(wifi) ** 2))
    # Preambles are kept clear, so that every burst is found and its silent users are judged.
    other = np.resize(wifi, samples.size) * gain
    for at, _ in air.sent:
        other[int(at) - 5800 : int(at)] = 0
    silent = np.array([v[1:] for _, v in receive(link, samples + other, range(6), 20e6)])
    assert len(silent) >= 38
    assert np.mean(silent == 1) <= 0.01 + margin(0.01, silent.size)


@pytest.mark.parametrize("scheme", ["noncoherent", "coherent"])
@pytest.mark.parametrize("snr_db", [30, 0])
def test_no_burst_at_a_wrong_offset_and_all_at_the_right_one(scheme, snr_db):
    link, rng = Link(scheme=scheme), np.random.default_rng(0)
    values = [1, 0, 1, 0, 0, 1]
    samples = sent(link, values, snr_db) + gaussian(rng, len(sent(link, values, 0)))
    acquirer = Acquirer(link)
    most = 8 if snr_db > 0 else 4  # a weak one that is six RBs off can pass for a faded one of ours
    periods = 1.8e6 * np.array([*range(-most, 0), *range(1, most + 1)])
    for hz in [*periods, *(periods + 1e5), *rng.uniform(3e5, 6e6, 20)]:
        assert not acquirer.push([shifted(samples, hz)]), hz
    for hz in 3.6e6, -5.4e6, 1.2345e6:
        bursts = Acquirer(link, offset_hz=hz).push([shifted(samples, hz)])
        read = [Detector(link).decide(link.codebook.by_rb(b.symbols)).values[0, 0] for b in bursts]
        assert read == values


@pytest.mark.parametrize("fields", SCHEMES, ids=str)
def test_no_burst_from_a_neighbours_data_or_a_mirror(fields):
    rng, acquirers = np.random.default_rng(2), [Acquirer(Link(interlace=n)) for n in range(10)]
    for interlace in range(10):
        link = Link(interlace=interlace, burst_symbols=4, **fields)
        samples = sent(link, random_values(rng, link, 15), 20)
        samples = shifted(samples, rng.uniform(-3e4, 3e4)) + gaussian(rng, len(samples))
        for neighbour in (interlace - 1) % 10, (interlace + 1) % 10:
            assert not acquirers[neighbour].push([samples]), (interlace, neighbour)
        assert not acquirers[interlace].push([1j * samples.conj()]), interlace
    assert len(Acquirer(link, swap_iq=True).push([1j * samples.conj()])) == 15


def test_expected_bursts_come_within_1_db_of_bare_symbols():
    count, air = 600, Air(4, antennas=2)
    for _ in range(count):
        air.wait(air.rng.uniform(300, 900))
        air.burst(LINK, -6, channel="tdla30")
    acquirer, detector = Acquirer(LINK, 2, searching=False), Detector(LINK, [0], 2)
    for at, _ in air.sent:
        acquirer.expect(at)
    air.wait(3000)
    bursts = acquirer.push(air.samples())
    found = [
        (b, detector.decide(LINK.codebook.by_rb(b.symbols), b.channel[None]).values) for b in bursts
    ]
    assert len(found) == count
    (bare,) = golaycs.simulate(Link(sync="none"), -7)
    assert 1 - score(air.sent, found)[0] / count <= bare.ack_miss + margin(bare.ack_miss, count) / 2


@pytest.mark.parametrize("interlace", [1, 4, 8])
def test_a_carrier_offset_does_not_move_the_time(interlace):
    link, air = Link(interlace=interlace), Air(0)
    for cfo_hz in air.rng.uniform(-1e5, 1e5, 30):
        air.wait(3000.37)
        air.burst(link, 40, cfo_hz=cfo_hz)
    starts = [burst.start for burst, _ in receive(link, air.samples())]
    assert starts == pytest.approx([at for at, _ in air.sent], abs=0.05)
