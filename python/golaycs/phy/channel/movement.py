"""Fading that moves, with Jakes's Doppler spectrum.

Waves arrive from all angles α, and each is shifted in frequency by f_d·cos α. M evenly spread
angles give the autocorrelation (1/M)·Σ exp(i·x·cos α), where x = 2π·f_d·τ. That is J₀(x) but for
terms of the size of J_2M(x), which are negligible while x is well below 2M.
"""

import math

import numpy as np

from ...support.checks import InputError, real
from ..dsp.fft import phasor
from ..waveform.link import Link
from .fading import Fading

_MAX_WAVES = 64  # which follow J₀ for 18 periods of the largest shift
_HELD_TURNS = 1 / 600  # a gain is held while it turns this little; the error is 53 dB down


def check_doppler(link: Link, channel: str, doppler_hz: object) -> float:
    checked_hz = real("doppler_hz", doppler_hz, 0, link.spacing_hz)
    if checked_hz and channel == "awgn":
        raise InputError("doppler_hz", "needs a channel that fades, which awgn does not")
    return checked_hz


def doppler_shifts(doppler_hz: float, duration_s: float = math.inf) -> np.ndarray:
    """(wave,) in Hz: enough waves to follow J₀ within 0.001 for this long. One, if none moves."""
    if not doppler_hz:
        return np.zeros(1)
    x = 2 * math.pi * doppler_hz * duration_s
    count = math.ceil(min(x / 2 + 2 * x ** (1 / 3) + 1, _MAX_WAVES))
    return doppler_hz * np.cos(np.pi * (np.arange(count) + 0.5) / count)


class MovingGains:
    """A gain for each antenna and path, as one process that goes on for as long as its stream."""

    def __init__(
        self,
        fading: Fading,
        rng: np.random.Generator,
        antennas: int,
        doppler_hz: float,
        rate_hz: float,
    ) -> None:
        self._shifts = doppler_shifts(doppler_hz) / rate_hz  # in turns per sample
        amplitudes = (fading.amplitudes[:, None] / math.sqrt(len(self._shifts))).astype(np.float32)
        self._waves = amplitudes * phasor(
            rng.random((antennas, len(amplitudes), len(self._shifts)))
        )
        self._held = math.ceil(min(_HELD_TURNS * rate_hz / doppler_hz, 1 << 30))
        self._sample = 0

    def mix(self, by_path: np.ndarray) -> np.ndarray:
        """(antenna, sample) from the next (path, sample)."""
        steps = (self._sample + np.arange(by_path.shape[1])) // self._held
        times = np.arange(steps[0], steps[-1] + 1) * self._held
        gains = self._waves @ phasor(np.outer(self._shifts, times))
        self._sample += len(steps)
        held = np.repeat(gains, np.bincount(steps - steps[0]), axis=2)
        return np.einsum("apn,pn->an", held, by_path.astype(np.complex64, copy=False))
