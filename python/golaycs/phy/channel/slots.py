"""One burst through a channel of its own, at any delay, within a slot of samples."""

import numpy as np

from ..dsp.fft import ChirpDft, Fft, fast_size, phasor
from ..waveform.link import Link
from .fading import Fading


class Slot:
    """It filters in a circle, so a burst must keep clear of the ends by its channel's length."""

    def __init__(self, link: Link, name: str, antennas: int, samples: int, rate_hz: float) -> None:
        self.size, self._antennas = fast_size(samples), antennas
        self._frequencies = np.fft.fftfreq(self.size, np.float64(1))  # in turns per sample
        subcarriers = self._frequencies * rate_hz / link.spacing_hz
        self._fading = Fading(link, name, subcarriers)
        self._forward, self._backward = Fft(self.size, rows=1), Fft(self.size, True, antennas)

    def response(self, rng: np.random.Generator, gain: float, delay: float) -> np.ndarray:
        """(antenna, bin): new fading, and a delay in samples."""
        tilt = phasor(-delay * self._frequencies) * np.float32(gain / self.size)
        return self._fading.draw(rng, self._antennas) * tilt

    def through(self, samples: np.ndarray, response: np.ndarray) -> np.ndarray:
        """(antenna, sample) from samples that start with the slot."""
        np.multiply(self._spectrum(samples), response, out=self._backward.input)
        return self._backward.run(self._antennas).copy()

    def _spectrum(self, samples: np.ndarray) -> np.ndarray:
        self._forward.input[0, : len(samples)] = samples
        self._forward.input[0, len(samples) :] = 0
        return self._forward.run(1)


class ClockedSlot(Slot):
    """The same for a receiver that takes `ratio` samples in the time of one of the sender's."""

    def __init__(
        self, link: Link, name: str, antennas: int, samples: int, rate_hz: float, ratio: float
    ) -> None:
        super().__init__(link, name, antennas, samples, rate_hz)
        self._dft = ChirpDft(self.size, self.size, -self.size * ratio)
        self._chirp = self._dft.chirp.astype(np.complex64)
        self._after = self._chirp * phasor(
            -(self.size // 2) * np.arange(self.size) / (self.size * ratio)
        )

    def through(self, samples: np.ndarray, response: np.ndarray) -> np.ndarray:
        heard = np.fft.fftshift(self._spectrum(samples) * response, axes=1)
        for row in heard:
            self._dft.input[0] = row * self._chirp
            row[:] = self._dft.convolve(1)[0] * self._after
        return heard
