"""Rayleigh fading of mean power 1, drawn as paths with a gain and a delay each; and noise.

paths.py applies the paths, to subcarriers or to samples.
"""

import math
import statistics
from functools import cache

import numpy as np

from ...support.checks import choice
from ..waveform.link import Link

# Name: (delays in ns, powers in dB). TS 38.104 annex G and TS 36.104 annex B.
PROFILES = {
    "tdla30": (
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0.0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11.0, -16.2, -16.6, -26.2),
    ),
    "tdlb100": (
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0.0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "tdlc300": (
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0.0, -7.7, -2.5, -2.4, -9.9, -8.0, -6.6, -7.1, -13.0, -14.2, -16.0),
    ),
    "epa": (
        (0, 30, 70, 90, 110, 190, 410),
        (0.0, -1.0, -2.0, -3.0, -8.0, -17.2, -20.8),
    ),
    "eva": (
        (0, 30, 150, 310, 370, 710, 1090, 1730, 2510),
        (0.0, -1.5, -1.4, -3.6, -0.6, -9.1, -7.0, -12.0, -16.9),
    ),
    "etu": (
        (0, 50, 120, 200, 230, 500, 1600, 2300, 5000),
        (-1.0, -1.0, -1.0, 0.0, 0.0, 0.0, -3.0, -5.0, -7.0),
    ),
}
CHANNELS = ("awgn", "flat", "iid", *PROFILES)


def gaussian(rng: np.random.Generator, *shape: int, power: float = 1.0) -> np.ndarray:
    """Circular complex Gaussian samples, as complex64."""
    pairs = rng.standard_normal((*shape, 2), np.float32)
    pairs *= np.float32(np.sqrt(power / 2))
    return pairs.view(np.complex64)[..., 0]


def sample_noise(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """The same at power 1 and four times as fast, from 16 random bits for each of I and Q.

    Those end at 4.3 deviations, so this is only for samples that a DFT will add up.
    """
    count = math.prod(shape)
    bits = rng.bit_generator.random_raw((count + 1) // 2).view(np.uint16)[: 2 * count]
    return _quantiles().take(bits, mode="wrap").view(np.complex64).reshape(shape)


@cache
def _quantiles() -> np.ndarray:
    normal = statistics.NormalDist(sigma=math.sqrt(0.5))
    return np.array([normal.inv_cdf((n + 0.5) / 2**16) for n in range(2**16)], np.float32)


def noise_per_subcarrier(link: Link, snr_db: float) -> float:
    """The noise power beside unit subcarriers. A single RB counts at an interlace's total power."""
    return 10 ** (-snr_db / 10) * link.codebook.rb_count / link.rb_count


class Fading:
    """A channel's paths: their delays, and the gains that are drawn for them.

    `awgn` has one path that does not fade. `iid` has one for each RB, which carries only that RB.
    """

    def __init__(self, link: Link, channel: str) -> None:
        self.link, self.fades = link, choice("channel", channel, CHANNELS) != "awgn"
        delays_ns, powers_db = map(np.array, PROFILES.get(channel, ([0], [0])))
        powers = 10 ** (powers_db / 10)
        self.delays_s, self.amplitudes = delays_ns * 1e-9, np.sqrt(powers / powers.sum())
        self.centres = None  # (path,): in subcarriers, where each path carries a band of its own
        if channel == "iid":
            self.centres = link.grid.subcarriers(link.interlace).mean(axis=1)
            self.delays_s, self.amplitudes = np.zeros(link.rb_count), np.ones(link.rb_count)

    def draw(self, rng: np.random.Generator, *shape: int, power: float = 1.0) -> np.ndarray:
        """(*shape, path): the gains of independent channels of this mean power."""
        if not self.fades:
            return np.full((*shape, 1), math.sqrt(power), np.complex64)
        amplitudes = self.amplitudes.astype(np.float32)
        return gaussian(rng, *shape, len(amplitudes), power=power) * amplitudes
