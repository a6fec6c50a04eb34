"""The recent past of a stream of samples, and its spectrum at any time and frequency."""

import numpy as np

from .fft import ChirpDft, Fft, is_fast, phasor

_LARGEST = 1e12  # larger samples would overflow float32 when squared and summed


class History:
    """Samples (antenna, time), addressed by their index in the stream. Before it lies silence."""

    def __init__(self, antennas: int, kept: int, chunk: int) -> None:
        self._kept = kept
        self._samples = np.zeros((antennas, kept + 2 * chunk), np.complex64)
        self._first = -kept
        self.end = 0

    def append(self, streams: list[np.ndarray]) -> None:
        """Adds at most `chunk` samples per antenna. NaN and infinity become zero."""
        used, count = self.end - self._first, len(streams[0])
        if used + count > self._samples.shape[1]:
            for row in self._samples:
                row[: self._kept] = row[used - self._kept : used]
            self._first, used = self.end - self._kept, self._kept
        for row, stream in zip(self._samples[:, used : used + count], streams, strict=True):
            row[:] = stream
            parts = row.view(np.float32)
            if not np.dot(parts, parts) < _LARGEST**2:
                row[~(np.abs(row) < _LARGEST)] = 0
        self.end += count

    def erase(self) -> None:
        """Turns all that came before into silence."""
        self._samples[:, : self.end - self._first] = 0

    def view(self, start: int, count: int) -> np.ndarray:
        assert self._first <= start <= start + count <= self.end
        return self._samples[:, start - self._first : start - self._first + count]


class Analyser:
    """Measures subcarriers in windows one period long. The period need not be whole."""

    def __init__(self, history: History, period: float, lowest: int, highest: int) -> None:
        self._history = history
        self._period = period
        self.length = round(period)
        self._steps = np.arange(self.length) / period
        self._fft: Fft | ChirpDft
        if abs(period - self.length) < 1e-6 and is_fast(self.length):
            self._fft, self._lowest = Fft(self.length), 0
            self._run = self._fft.run
        else:
            self._fft, self._lowest = ChirpDft(self.length, highest - lowest + 1, period), lowest
            self._run = self._fft.convolve
            self._chirp = self._fft.chirp.astype(np.complex64)
        self.tune(0.0, np.zeros((1, 1), np.complex64))

    def tune(self, offset: float, dc: np.ndarray) -> None:
        """Takes out a frequency offset, in subcarriers, and `dc` (antenna, 1) from now on."""
        self._offset, self._dc = offset, dc
        self._mixer = phasor(-(offset + self._lowest) * self._steps)
        if isinstance(self._fft, ChirpDft):
            self._mixer *= self._chirp[: self.length]

    def end(self, time: float) -> int:
        """The samples needed for a window that starts at `time`."""
        return round(time) + self.length

    def measure(self, times: np.ndarray, subcarriers: np.ndarray, early: int = 0) -> np.ndarray:
        """(time, antenna, *subcarriers.shape): the DFT of periods that start at these times.

        The samples are taken `early`, within the cyclic prefix, which does not change the result.
        """
        starts = np.rint(times).astype(int) - early
        bins = subcarriers.ravel() - self._lowest
        antennas = len(self._dc)
        result = np.empty((len(times), antennas, len(bins)), np.complex64)
        rows = result.reshape(-1, len(bins))
        windows = [row for start in starts for row in self._history.view(start, self.length)]
        dc = np.tile(self._dc, (len(times), 1))
        for first in range(0, len(rows), self._fft.rows):
            part = slice(first, first + self._fft.rows)
            block = self._fft.input[: len(windows[part])]
            for target, window in zip(block, windows[part], strict=True):
                target[:] = window
            block -= dc[part]
            block *= self._mixer
            rows[part] = self._run(len(block)).take(bins, axis=1, mode="wrap")
        turns = np.outer(times - starts, subcarriers) - (self._offset * starts)[:, None]
        phases = phasor(turns / self._period)
        if isinstance(self._fft, ChirpDft):
            phases *= self._chirp[bins]
        result *= phases[:, None]
        return result.reshape(len(times), antennas, *subcarriers.shape)
