"""The power spectrum of a stream, and what regulations ask of it."""

import numpy as np

from ...phy.dsp.fft import Fft, fast_size

ETSI_DBM_PER_MHZ = 10.0  # in the 5 GHz band
_RESOLUTION_HZ = 7.5e3


class Spectrum:
    """Welch's method, with Hann windows that overlap by half."""

    def __init__(self, rate_hz: float) -> None:
        size = 2 * fast_size(int(np.clip(rate_hz / _RESOLUTION_HZ / 2, 128, 1 << 17)))
        self._bin_hz = rate_hz / size
        self._fft = Fft(size)
        self._window = np.hanning(size).astype(np.float32)
        self._rest = np.zeros(size // 2, np.complex64)
        self._power = np.zeros(size)

    def add(self, samples: np.ndarray) -> None:
        fft, stream = self._fft, np.append(self._rest, samples)
        starts = range(0, len(stream) - fft.size + 1, fft.size // 2)
        for first in range(0, len(starts), fft.rows):
            part = starts[first : first + fft.rows]
            for row, start in zip(fft.input, part, strict=False):
                np.multiply(stream[start : start + fft.size], self._window, out=row)
            self._power += np.square(np.abs(fft.run(len(part))), dtype=float).sum(axis=0)
        self._rest = stream[len(starts) * fft.size // 2 :]

    def finish(self) -> dict[str, float]:
        """The width that holds 99 % of the power, and the total power at ETSI's density."""
        self.add(np.zeros(self._fft.size, np.complex64))
        below = np.cumsum(np.append(0, np.fft.fftshift(self._power))) / self._power.sum()
        edges_hz = np.arange(len(below)) * self._bin_hz
        low_hz, high_hz = np.interp([0.005, 0.995], below, edges_hz)
        densest = np.max(np.interp(edges_hz + 1e6, edges_hz, below) - below)
        return {
            "bandwidth_hz": float(high_hz - low_hz),
            "max_power_dbm": float(ETSI_DBM_PER_MHZ - 10 * np.log10(densest)),
        }
