"""Batched complex64 FFTs: by FFTW where pyFFTW is installed, else by NumPy."""

from typing import Any

import numpy as np

try:
    import pyfftw
except ImportError:
    pyfftw = None

_CACHE_SAMPLES = 1 << 15  # a batch and its result stay in the processor's second-level cache


def is_fast(size: int) -> bool:
    """Whether the size has no prime factor above 5."""
    for prime in (2, 3, 5):
        while size % prime == 0:
            size //= prime
    return size == 1


def fast_size(at_least: int) -> int:
    """The next size of the form 2^n, 3·2^n or 5·2^n, at which FFTW is fastest."""
    return min(odd << max(0, (-(-at_least // odd) - 1).bit_length()) for odd in (1, 3, 5))


def aligned_zeros(shape: tuple[int, int]) -> np.ndarray:
    return (pyfftw.zeros_aligned if pyfftw else np.zeros)(shape, np.complex64)


class Fft:
    """An unnormalised DFT of rows. Fill the first rows of `input`, then call `run`.

    It owns its buffers, so each thread needs one of its own. `tuned` lets FFTW time its choices,
    which takes 0.2 s and makes the rounding differ from run to run, but can treble its speed
    at sizes other than those of `fast_size`.
    """

    def __init__(
        self, size: int, inverse: bool = False, rows: int | None = None, tuned: bool = False
    ) -> None:
        self.size = size
        self.rows = rows or max(1, _CACHE_SAMPLES // size)
        self._inverse = inverse
        self.input, self.output = aligned_zeros((self.rows, size)), aligned_zeros((self.rows, size))
        self._plans: dict[int, Any] = {}
        if pyfftw and tuned and fast_size(size) != size <= _CACHE_SAMPLES:
            for count in range(1, self.rows + 1):
                self._plan(count, "FFTW_MEASURE")
            self.input[:] = 0

    def run(self, rows: int) -> np.ndarray:
        """The transform of `input[:rows]`, valid until the next call."""
        self.transform(self.input[:rows], self.output[:rows])
        return self.output[:rows]

    def transform(self, source: np.ndarray, target: np.ndarray) -> None:
        """Transforms at most `rows` rows between any two arrays, without a copy if FFTW can."""
        rows = len(source)
        if pyfftw is None:
            inverse = self._inverse
            target[:] = np.fft.ifft(source, norm="forward") if inverse else np.fft.fft(source)
            return
        plan = self._plans.get(rows) or self._plan(rows, "FFTW_ESTIMATE")
        try:
            plan.update_arrays(source, target)
        except ValueError:  # they are not aligned or not contiguous
            self.input[:rows] = source
            target[:] = self.run(rows)
        else:
            plan.execute()

    def _plan(self, rows: int, effort: str) -> Any:
        self._plans[rows] = pyfftw.FFTW(
            self.input[:rows],
            self.output[:rows],
            direction="FFTW_BACKWARD" if self._inverse else "FFTW_FORWARD",
            flags=(effort,),
            planning_timelimit=0.3,
        )
        return self._plans[rows]


class ChirpDft:
    """y[m] = Σ x[n]·exp(-2πi·n·m/period) for any real period, by Bluestein's method.

    Multiply x by `chirp`, call `convolve`, and multiply the result by `chirp` again: callers fold
    both products into phases of their own. A negative period gives the inverse direction.
    """

    def __init__(self, inputs: int, outputs: int, period: float) -> None:
        size = fast_size(inputs + outputs - 1)
        self._outputs = outputs
        self._forward, self._backward = Fft(size), Fft(size, inverse=True)
        self.chirp = np.exp(-1j * np.pi * np.arange(max(inputs, outputs)) ** 2 / period)
        kernel = np.zeros(size, complex)
        kernel[np.arange(1 - inputs, outputs)] = self.chirp[np.abs(np.arange(1 - inputs, outputs))]
        self._kernel = (np.fft.fft(kernel.conj()) / size).astype(np.complex64)
        self.rows = self._forward.rows
        self.input = self._forward.input[:, :inputs]

    def convolve(self, rows: int) -> np.ndarray:
        """The first `rows` of `input`, convolved; valid until the next call."""
        np.multiply(self._forward.run(rows), self._kernel, out=self._backward.input[:rows])
        return self._backward.run(rows)[:, : self._outputs]


def phasor(turns: np.ndarray) -> np.ndarray:
    """exp(2πi·turns) as complex64, several times faster than `np.exp`."""
    angle = ((turns - np.rint(turns)) * (2 * np.pi)).astype(np.float32)
    result = np.empty(angle.shape, np.complex64)
    result.real = np.cos(angle)
    result.imag = np.sin(angle)
    return result
