"""Rayleigh fading channels of mean power 1, and noise."""

import math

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


def noise_per_subcarrier(link: Link, snr_db: float) -> float:
    """The noise power beside unit subcarriers. A single RB counts at an interlace's total power."""
    return 10 ** (-snr_db / 10) * link.codebook.rb_count / link.rb_count


class Fading:
    """Draws a channel's frequency response at the given subcarriers, which need not be whole."""

    def __init__(self, link: Link, name: str, subcarriers: np.ndarray) -> None:
        self.name = choice("channel", name, CHANNELS)
        subcarriers = subcarriers.ravel()
        if name in PROFILES:
            delays_ns, powers_db = map(np.array, PROFILES[name])
            powers = 10 ** (powers_db / 10)
            turns = np.outer(delays_ns * 1e-9, subcarriers * link.spacing_hz)
            paths = np.sqrt(powers / powers.sum())[:, None] * np.exp(-2j * np.pi * turns)
        elif name == "iid":
            # A subcarrier fades with the interlace's nearest RB.
            centres = link.grid.subcarriers(link.interlace).mean(axis=1)
            nearest = np.abs(subcarriers - centres[:, None]).argmin(axis=0)
            paths = nearest == np.arange(link.rb_count)[:, None]
        else:
            paths = np.ones((1, len(subcarriers)))
        self.paths = paths.astype(np.complex64)  # (path, subcarrier), at their mean powers

    def draw(self, rng: np.random.Generator, *shape: int, power: float = 1.0) -> np.ndarray:
        """(*shape, subcarrier): independent responses of this mean power."""
        if self.name == "awgn":
            return np.full((*shape, self.paths.shape[1]), math.sqrt(power), np.complex64)
        gains = gaussian(rng, math.prod(shape), len(self.paths), power=power)
        return (gains @ self.paths).reshape(*shape, -1)
