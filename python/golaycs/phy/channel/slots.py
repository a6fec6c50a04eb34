"""One burst through a channel of its own, at any delay, within a slot of samples."""

import numpy as np

from ..dsp.fft import Fft, fast_size, phasor
from ..waveform.link import Link
from .fading import Fading


class Slot:
    """It filters in a circle, so a burst must keep clear of the ends by its channel's length."""

    def __init__(self, link: Link, name: str, antennas: int, samples: int, rate_hz: float) -> None:
        self.size, self._antennas = fast_size(samples), antennas
        self._frequencies = np.fft.fftfreq(self.size)  # in turns per sample
        subcarriers = self._frequencies * rate_hz / link.spacing_hz
        self._fading = Fading(link, name, subcarriers)
        self._forward, self._backward = Fft(self.size, rows=1), Fft(self.size, True, antennas)

    def response(self, rng: np.random.Generator, gain: float, delay: float) -> np.ndarray:
        """(antenna, bin): new fading, and a delay in samples."""
        tilt = phasor(-delay * self._frequencies) * np.float32(gain / self.size)
        return self._fading.draw(rng, self._antennas) * tilt

    def through(self, samples: np.ndarray, response: np.ndarray) -> np.ndarray:
        """(antenna, sample) from samples that start with the slot."""
        self._forward.input[0, : len(samples)] = samples
        self._forward.input[0, len(samples) :] = 0
        np.multiply(self._forward.run(1), response, out=self._backward.input)
        return self._backward.run(self._antennas).copy()
