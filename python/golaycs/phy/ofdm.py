"""OFDM symbols with a cyclic prefix."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..support.checks import real
from .dsp.envelope import Envelope
from .dsp.fft import ROW_ALIGNMENT, aligned_zeros, plan
from .jit.kernels import contiguous, kernel, step, transform
from .jit.lanes import load, store
from .jit.matrices import scale
from .waveform.interlace import RB_SUBCARRIERS
from .waveform.link import SCHEMES, Link

DEFAULT_AMPLITUDE = 0.7
_SIGNS = np.tile(np.array([1, 1, -1, -1], np.float32), RB_SUBCARRIERS // 2)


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

    def start(self, symbol: Any) -> Any:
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

    def ends(self, first: int, count: int) -> np.ndarray:
        """(count,): where the symbols from `first` on end, counted from the start of the first."""
        return self.start(np.arange(first + 1, first + count + 1)) - self.start(first)


def rise(times: np.ndarray, rolloff_samples: int) -> np.ndarray:
    """The window's rising flank, this many samples after a symbol's start."""
    progress = np.clip((times + 1) / max(rolloff_samples, 1), 0, 1)
    return (0.5 - 0.5 * np.cos(np.pi * progress)).astype(np.float32)


class Mapper:
    """Puts one user's words into vectors."""

    def __init__(self, link: Link, user: int) -> None:
        book = link.codebook
        self._symbols = contiguous(np.pad(book.symbols[user], [(0, 1), (0, 0), (0, 0)]))  # and DTX
        self._bins = contiguous(book.subcarriers.ravel() + link.fft_size // 2, np.int64)
        self.map(np.zeros(0, np.int64), np.zeros((0, link.fft_size), np.complex64))

    def map(self, rows: np.ndarray, out: np.ndarray) -> None:
        """Fills the start of `out` (symbol, fft_size) for these rows of the codebook."""
        _place(self._symbols, rows, self._bins, out)


class Demapper:
    """Takes the occupied subcarriers out of vectors."""

    def __init__(self, link: Link) -> None:
        self._shape = link.codebook.words.shape[2:]
        self._each = link.codebook.symbols_per_value
        self._firsts = contiguous(link.codebook.subcarriers[:, 0] + link.fft_size // 2, np.int64)
        self.take([np.zeros((0, link.fft_size), np.complex64)])

    def take(self, antennas: Sequence[np.ndarray]) -> np.ndarray:
        """(n, antenna, RB, 12 x symbols) from each antenna's (n x symbols, fft_size)."""
        out = np.empty((len(antennas[0]) // self._each, len(antennas), *self._shape), np.complex64)
        for antenna, vectors in enumerate(antennas):
            _take(contiguous(vectors), self._firsts, antenna, out)
        return out


class _Transformer:
    """What the modulator and the demodulator share."""

    def __init__(self, link: Link, amplitude: float, inverse: bool) -> None:
        self.amplitude = check_amplitude(amplitude)
        self.timing = Timing(link)
        self.symbol = 0  # the next one
        self._peak = unit_peak(link)
        self._size = link.fft_size
        self._plan = plan(link.fft_size, inverse, tuned=True, always=not inverse)
        self._rows = aligned_zeros((self._size,)), aligned_zeros((self._size,))


class Modulator(_Transformer):
    """Turns a stream of vectors into samples. One user's symbol peaks at `amplitude`.

    With a roll-off, each prefix fades in over its predecessor's continuation, by a raised cosine.
    The two weights sum to 1, so the peak does not grow. The flanks are those of GNU Radio's
    `ofdm_cyclic_prefixer`, which are one sample shorter than the roll-off.
    """

    def __init__(self, link: Link, amplitude: float = DEFAULT_AMPLITUDE) -> None:
        super().__init__(link, amplitude, inverse=True)
        self._rise = rise(np.arange(link.rolloff_samples - 1), link.rolloff_samples)
        self._tail = np.zeros(len(self._rise), np.complex64)
        self.modulate(np.zeros((0, self._size), np.complex64))

    def modulate(self, vectors: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """The samples of (n, fft_size) vectors with DC in the middle, at the start of `out`."""
        length = self.timing.length(self.symbol, len(vectors))
        samples = np.empty(length, np.complex64) if out is None else out[:length]
        vectors = contiguous(vectors).reshape(len(vectors), self._size)
        ends, gain = self.timing.ends(self.symbol, len(vectors)), self.amplitude / self._peak
        _modulate(vectors, ends, gain, self._plan, *self._rows, self._rise, self._tail, samples)
        self.symbol += len(vectors)
        return samples


class Demodulator(_Transformer):
    """The inverse of a `Modulator` with the same amplitude."""

    def __init__(self, link: Link, amplitude: float = DEFAULT_AMPLITUDE) -> None:
        super().__init__(link, amplitude, inverse=False)
        self.demodulate(np.zeros(0, np.complex64))

    def demodulate(self, samples: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """(n, fft_size) vectors of the whole symbols in `samples`, at the start of `out`."""
        count = self.timing.fitting(self.symbol, len(samples))
        vectors = np.empty((count, self._size), np.complex64) if out is None else out[:count]
        ends, gain = self.timing.ends(self.symbol, count), self._peak / self.amplitude / self._size
        _demodulate(contiguous(samples), ends, gain, self._plan, *self._rows, vectors)
        self.symbol += count
        return vectors


@kernel
def _place(symbols: np.ndarray, rows: np.ndarray, bins: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(rows) * symbols.shape[1]):
        vector, symbol = out[n], symbols[rows[n // symbols.shape[1]], n % symbols.shape[1]]
        for k in range(len(vector)):
            vector[k] = 0
        for k, index in enumerate(bins):
            vector[index] = symbol[k]


@kernel
def _take(vectors: np.ndarray, firsts: np.ndarray, antenna: int, out: np.ndarray) -> None:
    each = out.shape[3] // RB_SUBCARRIERS
    for n in range(len(out)):
        for symbol in range(each):
            for rb, first in enumerate(firsts):
                values = load(vectors, n * each + symbol, first)
                store(values, out, n, antenna, rb, symbol * RB_SUBCARRIERS)


@kernel
def _modulate(
    vectors: np.ndarray,
    ends: np.ndarray,
    gain: float,
    inverse: int,
    bins: np.ndarray,
    body: np.ndarray,
    flank: np.ndarray,
    tail: np.ndarray,
    samples: np.ndarray,
) -> None:
    size, start = len(bins), 0
    for n, end in enumerate(ends):
        _rotate(vectors[n], size // 2, gain, bins)
        transform(inverse, bins, body)
        prefix = end - size - start
        scale(body[size - prefix :], 1.0, samples[start : start + prefix])
        scale(body, 1.0, samples[end - size : end])
        for k in range(len(flank)):
            samples[start + k] = samples[start + k] * flank[k] + tail[k]
            tail[k] = body[k] * (1 - flank[k])
        start = end


@kernel
def _demodulate(
    samples: np.ndarray,
    ends: np.ndarray,
    gain: float,
    forward: int,
    body: np.ndarray,
    bins: np.ndarray,
    vectors: np.ndarray,
) -> None:
    size = len(bins)
    for n, end in enumerate(ends):
        if size % 2 or vectors[n].ctypes.data % ROW_ALIGNMENT:
            scale(samples[end - size : end], 1.0, body)
            transform(forward, body, bins)
            _rotate(bins, size - size // 2, gain, vectors[n])
        else:  # which saves a pass through memory
            _alternate(samples[end - size : end], gain, body)
            transform(forward, body, vectors[n])


@step
def _alternate(source: np.ndarray, gain: float, target: np.ndarray) -> None:
    """target[n] = gain·(-1)^n·source[n], which moves DC to the middle. The length is even."""
    factors, last = load(_SIGNS, 0) * gain, len(source) - RB_SUBCARRIERS
    for first in range(0, len(source), RB_SUBCARRIERS):
        store(load(source, min(first, last)) * factors, target, min(first, last))


@step
def _rotate(source: np.ndarray, first: int, gain: float, target: np.ndarray) -> None:
    """target[k] = gain·source[(first + k) mod size], which moves DC to or from the middle."""
    rest = len(source) - first
    scale(source[first:], gain, target[:rest])
    scale(source[:first], gain, target[rest:])
