"""The recent past of a stream of samples, and its spectrum at any time and frequency."""

import numpy as np

from ..dsp.fft import ChirpDft, Fft, aligned_zeros, is_fast, phasor

_LARGEST = 1e12  # larger samples would overflow float32 when squared and summed
_ALIGNMENT = 8  # samples; FFTW reads aligned frames where they lie
_FINE_STEPS = 64


class History:
    """Samples (antenna, time), addressed by their index in the stream. Before it lies silence."""

    def __init__(self, antennas: int, kept: int, most: int) -> None:
        self._kept = kept + -kept % _ALIGNMENT
        self._samples = aligned_zeros((antennas, self._kept + _ALIGNMENT + most))
        self._first = -self._kept
        self.end = 0

    def make_room(self, count: int) -> None:
        """Prepares for at most `most` more samples, and may forget all but the last `kept`."""
        used = self.end - self._first
        # Small pieces go round a small part of the buffer, which then stays in the cache.
        if used + count > min(self._samples.shape[1], 4 * self._kept):
            kept = self._kept + self.end % _ALIGNMENT
            for row in self._samples:
                row[:kept] = row[used - kept : used]
            self._first = self.end - kept

    def append(self, streams: list[np.ndarray]) -> None:
        """Adds samples for which room was made. NaN and infinity become zero."""
        used, count = self.end - self._first, len(streams[0])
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

    def mean(self, start: int, count: int) -> np.ndarray:
        """(antenna,)."""
        return self.view(start, count).sum(axis=1) / np.float32(count)


class Analyser:
    """Measures subcarriers in windows one period long. The period need not be whole."""

    def __init__(self, history: History, period: float, lowest: int, highest: int) -> None:
        self._history = history
        self._period = period
        self.length = round(period)
        self._ones = np.ones(self.length, np.complex64)
        self._steps = np.r_[:_FINE_STEPS, : self.length : _FINE_STEPS] / -period
        self._fft: Fft | ChirpDft
        if abs(period - self.length) < 1e-6 and is_fast(self.length):
            self._fft, self._lowest = Fft(self.length, tuned=True), 0
            self._run = self._fft.run
        else:
            self._fft = ChirpDft(self.length, highest - lowest + 1, period)
            self._run, self._lowest = self._fft.convolve, lowest
            self._chirp = self._fft.chirp.astype(np.complex64)
        self._targets = list(self._fft.input)

    def end(self, time: float) -> int:
        """The samples needed for a window that starts at `time`."""
        return round(time) + self.length

    def measure(
        self,
        times: np.ndarray,
        subcarriers: np.ndarray,
        offsets: np.ndarray,
        dc: np.ndarray,
        early: int = 0,
    ) -> np.ndarray:
        """(burst, time, antenna, run, subcarrier): the DFT of periods that start at `times`.

        `times` is (burst, time), and `subcarriers` holds runs of neighbours. Each burst's frequency
        offset, in subcarriers, and its `dc` (burst, antenna) are taken out. The samples are taken
        `early`, within the cyclic prefix, which does not change the result.
        """
        starts = np.rint(times).astype(int) - early
        spectra = self._spectra(starts, subcarriers.ravel() - self._lowest, offsets)
        result = spectra[:, :-1].reshape(*times.shape, dc.shape[1], -1)
        result = result - (dc[..., None] * spectra[:, -1:])[:, None]
        result = result.reshape(*result.shape[:3], *subcarriers.shape)

        # The phase that the window's place gives, as that of each run times that within a run.
        runs, width = subcarriers.shape
        turns = (times - starts)[..., None] * np.append(subcarriers[:, 0], np.arange(width))
        turns[..., :runs] -= (offsets[:, None] * starts)[..., None]
        phases = phasor(turns / self._period)[:, :, None]
        result *= phases[..., :runs, None] * phases[..., None, runs:]
        return result

    def _spectra(self, starts: np.ndarray, bins: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """(burst, time x antenna + 1, bin). The last is of a constant 1, for taking out DC."""
        length, view = self.length, self._history.view
        phases = phasor((offsets + self._lowest)[:, None] * self._steps)
        mixers = phases[:, _FINE_STEPS:, None] * phases[:, None, :_FINE_STEPS]
        mixers = mixers.reshape(len(starts), -1)[:, :length]
        if isinstance(self._fft, ChirpDft):
            mixers *= self._chirp[:length]
        factors = []
        for mixer, own in zip(mixers, starts.tolist(), strict=True):
            rows = list(view(own[0], own[-1] - own[0] + length))
            factors += [(row[s - own[0] : s - own[0] + length], mixer) for s in own for row in rows]
            factors.append((self._ones, mixer))
        spectra = np.empty((len(factors), len(bins)), np.complex64)
        for first in range(0, len(factors), self._fft.rows):
            part = factors[first : first + self._fft.rows]
            for target, (window, mixer) in zip(self._targets, part, strict=False):
                np.multiply(window, mixer, target)
            self._run(len(part)).take(bins, 1, spectra[first : first + len(part)], "wrap")
        if isinstance(self._fft, ChirpDft):
            spectra *= self._chirp[bins]
        return spectra.reshape(len(starts), -1, len(bins))
