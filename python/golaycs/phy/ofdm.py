"""OFDM symbols with a cyclic prefix."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..support.checks import real
from .dsp.envelope import Envelope
from .dsp.fft import Fft, phasor
from .waveform.link import SCHEMES, Link

DEFAULT_AMPLITUDE = 0.7


def check_amplitude(amplitude: object) -> float:
    return real("amplitude", amplitude, 1e-9, 1e9)


@lru_cache(maxsize=64)
def unit_peak(link: Link) -> float:
    """The peak of one user's symbol when its subcarriers are summed at unit magnitude."""
    codebook = link.codebook
    power = 2.0 * codebook.subcarriers.size
    if not SCHEMES[link.scheme].complementary:
        envelope = Envelope(codebook.subcarriers)
        symbols = codebook.symbols.reshape(-1, codebook.subcarriers.size)
        power = max(power, *(envelope.power(symbol).max() for symbol in symbols))
    return float(np.sqrt(power))


class Timing:
    """Where symbols lie in a stream. With NR's pattern, each half millisecond starts longer."""

    def __init__(self, link: Link) -> None:
        self._size = link.fft_size
        self._prefix = link.prefix_samples
        self._extra = round(link.rate_hz / 1.92e6) if link.prefix == "nr" else 0
        self._period = round(7 * link.spacing_hz / 15e3) if self._extra else 1

    @property
    def ratio(self) -> tuple[int, int]:
        """(samples, symbols) in one period of the pattern."""
        return self.start(self._period), self._period

    def start(self, symbol: int) -> int:
        """The sample at which this symbol's prefix starts."""
        return symbol * (self._size + self._prefix) + self._extra * -(-symbol // self._period)

    def length(self, first: int, count: int) -> int:
        """The samples in `count` symbols from `first` on."""
        return self.start(first + count) - self.start(first)

    def fitting(self, first: int, samples: int) -> int:
        """How many whole symbols from `first` on fit in this many samples."""
        count = samples // (self._size + self._prefix)
        while self.length(first, count) > samples:
            count -= 1
        return count

    def runs(self, first: int, samples: np.ndarray, most: int) -> Iterator[tuple[int, np.ndarray]]:
        """Cuts whole symbols into views (symbol, prefix + body) of at most `most` equal rows.

        Each view comes with the number of symbols before it.
        """
        count = self.fitting(first, len(samples))
        done = 0
        while done < count:
            rows = min(most, count - done)
            if self._extra:
                phase = (first + done) % self._period
                rows = min(rows, self._period - phase) if phase else 1
            run = samples[self.length(first, done) : self.length(first, done + rows)]
            yield done, run.reshape(rows, -1)
            done += rows


def rise(times: np.ndarray, rolloff_samples: int) -> np.ndarray:
    """The window's rising flank, this many samples after a symbol's start."""
    progress = np.clip((times + 1) / max(rolloff_samples, 1), 0, 1)
    return (0.5 - 0.5 * np.cos(np.pi * progress)).astype(np.float32)


class Window:
    """Fades each symbol's prefix in over its predecessor's continuation, by a raised cosine.

    The two weights sum to 1, so the peak does not grow. The flanks are those of GNU Radio's
    `ofdm_cyclic_prefixer`, which are one sample shorter than the roll-off.
    """

    def __init__(self, rolloff_samples: int) -> None:
        self._rise = rise(np.arange(rolloff_samples - 1), rolloff_samples)
        self._tail = np.zeros(len(self._rise), np.complex64)

    def apply(self, rows: np.ndarray, fft_size: int) -> None:
        """Windows consecutive symbols (symbol, prefix + body) in place."""
        flank = len(self._rise)
        if flank:
            tails = rows[:, -fft_size:][:, :flank] * (1 - self._rise)
            rows[:, :flank] *= self._rise
            rows[0, :flank] += self._tail
            rows[1:, :flank] += tails[:-1]
            self._tail = tails[-1]


class Modulator:
    """Turns a stream of vectors into samples. One user's symbol peaks at `amplitude`."""

    def __init__(self, link: Link, amplitude: float = DEFAULT_AMPLITUDE) -> None:
        self.amplitude = check_amplitude(amplitude)
        self.timing = Timing(link)
        self.symbol = 0  # the next one
        self._peak = unit_peak(link)
        self._fft = Fft(link.fft_size, True, _rows(link))
        self._turns = _centring(link.fft_size).conj()
        self._window = Window(link.rolloff_samples)

    def modulate(self, vectors: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """The samples of (n, fft_size) vectors with DC in the middle, at the start of `out`."""
        length = self.timing.length(self.symbol, len(vectors))
        samples = np.empty(length, np.complex64) if out is None else out[:length]
        vectors = np.ascontiguousarray(vectors, np.complex64)
        fft, turns = self._fft, self._turns * np.float32(self.amplitude / self._peak)
        for done, rows in self.timing.runs(self.symbol, samples, fft.rows):
            count, prefix = len(rows), rows.shape[1] - fft.size
            fft.transform(vectors[done : done + count], fft.output[:count])
            _multiply(fft.output[:count], turns, rows[:, prefix:])
            rows[:, :prefix] = rows[:, fft.size :]
            self._window.apply(rows, fft.size)
        self.symbol += len(vectors)
        return samples


class Demodulator:
    """The inverse of a `Modulator` with the same amplitude."""

    def __init__(self, link: Link, amplitude: float = DEFAULT_AMPLITUDE) -> None:
        self.amplitude = check_amplitude(amplitude)
        self.timing = Timing(link)
        self.symbol = 0  # the next one
        self._peak = unit_peak(link)
        self._fft = Fft(link.fft_size, False, _rows(link))
        self._turns = _centring(link.fft_size)

    def demodulate(self, samples: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """(n, fft_size) vectors of the whole symbols in `samples`, at the start of `out`."""
        fft, total = self._fft, self.timing.fitting(self.symbol, len(samples))
        vectors = np.empty((total, fft.size), np.complex64) if out is None else out[:total]
        turns = self._turns * np.float32(self._peak / self.amplitude / fft.size)
        for done, rows in self.timing.runs(self.symbol, samples, fft.rows):
            count = len(rows)
            _multiply(rows[:, -fft.size :], turns, fft.input[:count])
            fft.transform(fft.input[:count], vectors[done : done + count])
        self.symbol += total
        return vectors


def _rows(link: Link) -> int:
    """More than the cache holds, since each call makes a block wait for Python's lock again."""
    return max((1 << 17) // link.fft_size, 1)


def _centring(size: int) -> np.ndarray:
    """The factors on samples that move DC to the middle of their DFT, with no pass of its own.

    For an even size they are ±1, and are given as floats for the real and imaginary parts.
    """
    if size % 2:
        return phasor(size // 2 * np.arange(size) / size)
    return np.tile(np.array([1, 1, -1, -1], np.float32), size // 2)


def _multiply(rows: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    np.multiply(rows.view(factors.dtype), factors, out=out.view(factors.dtype))
