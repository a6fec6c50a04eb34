"""Every kernel on awkward shapes. These also run with the bounds checked."""

import numpy as np
import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.bursts.acquisition import Acquirer
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.detection import detector as detection
from gnuradio.golaycs.phy.dsp.fft import aligned_zeros
from gnuradio.golaycs.phy.ofdm import Demodulator, unit_peak
from gnuradio.golaycs.phy.waveform.link import PRESETS

pytestmark = pytest.mark.bounds
SCHEMES = [
    {},
    {"scheme": "coherent", "bits": 2},
    {"scheme": "two-symbol"},
    {"scheme": "multibit", "bits": 5},
]
LINKS = [Link.preset(name, burst_symbols=2, **SCHEMES[n % 4]) for n, name in enumerate(PRESETS)]
LINKS += [Link(rb_count=2, burst_symbols=2), Link(rate_hz=18.015e6, burst_symbols=2)]
LINKS += [Link(burst_symbols=2, prefix="nr", rolloff_samples=31)]


class FixedThreshold:
    """Calibration takes a second for each link, and runs no kernel."""

    def threshold(self, false_alarm):
        return 8.0


@pytest.fixture
def uncalibrated(monkeypatch):
    monkeypatch.setattr(detection, "_adaptive_tail", lambda *kind: FixedThreshold())


@pytest.mark.parametrize(
    ("link", "antennas"),
    [(link, 1 + n % 2) for n, link in enumerate(LINKS)]
    + [(Link(burst_symbols=2, **SCHEMES[n % 4]), n) for n in range(1, 9)],
)
def test_bursts_in_odd_pieces_beside_a_tone(uncalibrated, link, antennas):
    rng, values = np.random.default_rng(antennas), [1, 0, 0, 1]
    sent = np.pad(golaycs.modulate(link, values, gap_s=1 / link.spacing_hz), (1237, 0))
    tone = 0.02 * np.exp(2j * np.pi * np.arange(len(sent)) * 0.013)
    heard = (sent + tone + gaussian(rng, antennas, len(sent), power=1e-2)).astype(np.complex64)
    assert [decision.value for decision in golaycs.detect(link, heard)] == values

    acquirer = Acquirer(link, antennas)
    acquirer.expect(len(sent) - 2 * link.codebook.symbols_per_value * link.symbol_samples - 99.3)
    cuts = np.sort([0, 1, *rng.integers(len(sent), size=9)])
    bursts = [burst for part in np.split(heard, cuts, axis=1) for burst in acquirer.push(part)]
    assert bursts[0].start == pytest.approx(1237 + acquirer.preamble, abs=link.fft_size / 50)
    assert bursts[-1].expected


@pytest.mark.parametrize("fields", SCHEMES)
def test_bare_symbols_with_a_ragged_end(uncalibrated, fields):
    link = Link(sync="none", prefix="nr", **fields)
    samples = golaycs.modulate(link, [1, None, 0, 1, 1])[:-1]
    assert [decision.value for decision in golaycs.detect(link, samples)] == [1, None, 0, 1]


@pytest.mark.parametrize("size", [1200, 1201, 1202])
@pytest.mark.parametrize("misaligned", [0, 1])
def test_demodulator_matches_numpy_at_any_size_and_alignment(size, misaligned):
    link = Link(sync="none", rate_hz=15e3 * size)
    samples = gaussian(np.random.default_rng(0), 3, link.symbol_samples)
    out = aligned_zeros((3 * size + 1,))[misaligned:][: 3 * size].reshape(3, size)
    vectors = Demodulator(link, unit_peak(link)).demodulate(samples.ravel(), out)
    expected = np.fft.fftshift(np.fft.fft(samples[:, -size:], norm="forward"), axes=1)
    np.testing.assert_allclose(vectors, expected, atol=1e-6)
