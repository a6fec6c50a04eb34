"""Complex64 FFTs: by the FFTW that GNU Radio brings, or by NumPy where there is none."""

import contextlib
import ctypes
import math
import os
from functools import cache
from typing import Any

import numpy as np

from ...support.libraries import load_fftw

ROW_ALIGNMENT = 16  # bytes, for what a plan reads and writes
_CACHE_SAMPLES = 1 << 15  # a batch and its result stay in the processor's second-level cache
_ALIGNMENT = 64  # bytes
_MEASURE, _ESTIMATE = 0, 1 << 6  # FFTW's planning flags
_Execute = ctypes.CFUNCTYPE(None, *[ctypes.c_size_t] * 3)  # (plan, source, target)
SIZES: dict[int, int] = {}  # of the plans made so far


class _Fftw:
    def __init__(self) -> None:
        self._fftw = load_fftw()
        self.execute = _Execute(("fftwf_execute_dft", self._fftw))
        self._fftw.fftwf_plan_dft_1d.restype = ctypes.c_size_t

    def plan(self, size: int, inverse: bool, tuned: bool) -> int:
        rows = [aligned_zeros((size,)), aligned_zeros((size,))]
        addresses = [ctypes.c_void_p(row.ctypes.data) for row in rows]
        self._fftw.fftwf_set_timelimit(ctypes.c_double(0.3))
        handle = self._fftw.fftwf_plan_dft_1d(
            size, *addresses, 1 if inverse else -1, _MEASURE if tuned else _ESTIMATE
        )
        self._fftw.fftwf_set_timelimit(ctypes.c_double(-1))
        return handle


class _NumPy:
    """Several times slower. A plan is the size, doubled, plus 1 for the inverse."""

    def __init__(self) -> None:
        self.execute = _Execute(self._execute)

    def plan(self, size: int, inverse: bool, tuned: bool) -> int:
        return 2 * size + inverse

    @staticmethod
    def _execute(handle: int, *addresses: int) -> None:
        size, inverse = divmod(handle, 2)
        row = ctypes.c_float * (2 * size)
        source, target = (np.asarray(row.from_address(a)).view(np.complex64) for a in addresses)
        with np.errstate(all="ignore"):
            target[:] = np.fft.ifft(source, norm="forward") if inverse else np.fft.fft(source)


@cache
def library() -> Any:
    """What plans and executes transforms. GOLAYCS_NO_FFTW=1 chooses NumPy."""
    if not os.environ.get("GOLAYCS_NO_FFTW"):
        with contextlib.suppress(OSError):
            return _Fftw()
    return _NumPy()


def has_fftw() -> bool:
    return isinstance(library(), _Fftw)


@cache
def plan(size: int, inverse: bool = False, tuned: bool = False, always: bool = False) -> int:
    """An unnormalised DFT from one row to another, for `kernels.transform`. Threads may share it.

    `tuned` lets FFTW time its choices, which takes up to 0.3 s and makes the rounding differ from
    run to run, but can treble its speed at sizes other than those of `fast_size`. At those it
    gains a tenth, and is done only if wanted `always`.
    """
    tuned = tuned and size <= _CACHE_SAMPLES and (always or fast_size(size) != size)
    handle = library().plan(size, inverse, tuned)
    SIZES[handle] = size
    return handle


def is_fast(size: int) -> bool:
    """Whether the size has no prime factor above 5."""
    for prime in (2, 3, 5):
        while size % prime == 0:
            size //= prime
    return size == 1


def fast_size(at_least: int) -> int:
    """The next size of the form 2^n, 3·2^n or 5·2^n, at which FFTW is fastest."""
    return min(odd << max(0, (-(-at_least // odd) - 1).bit_length()) for odd in (1, 3, 5))


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Complex64. Rows of an even length are all aligned as a plan needs."""
    count = math.prod(shape)
    raw = np.zeros(8 * count + _ALIGNMENT, np.uint8)
    return raw[-raw.ctypes.data % _ALIGNMENT :][: 8 * count].view(np.complex64).reshape(shape)


class Fft:
    """A plan with buffers, for NumPy code. Fill the first rows of `input`, then call `run`.

    Each thread needs one of its own.
    """

    def __init__(
        self, size: int, inverse: bool = False, rows: int | None = None, tuned: bool = False
    ) -> None:
        self.size = size
        self.rows = rows or max(1, _CACHE_SAMPLES // size)
        self._plan = plan(size, inverse, tuned)
        shape = self.rows, size + size % 2
        self.input, self.output = aligned_zeros(shape)[:, :size], aligned_zeros(shape)[:, :size]
        self._addresses = [
            (source.ctypes.data, target.ctypes.data)
            for source, target in zip(self.input, self.output, strict=True)
        ]

    def run(self, rows: int) -> np.ndarray:
        """The transform of `input[:rows]`, valid until the next call."""
        execute = library().execute
        for source, target in self._addresses[:rows]:
            execute(self._plan, source, target)
        return self.output[:rows]

    def transform(self, source: np.ndarray, target: np.ndarray) -> None:
        self.input[: len(source)] = source
        target[:] = self.run(len(source))


def chirp_kernel(inputs: int, outputs: int, period: float, size: int) -> tuple[Any, Any]:
    """The chirp of `ChirpDft`, and the spectrum by which an FFT of this size convolves with it."""
    chirp = np.exp(-1j * np.pi * np.arange(max(inputs, outputs)) ** 2 / period)
    kernel, lags = np.zeros(size, complex), np.arange(1 - inputs, outputs)
    kernel[lags] = chirp[np.abs(lags)]
    return chirp, np.fft.fft(kernel.conj()) / size


class ChirpDft:
    """y[m] = Σ x[n]·exp(-2πi·n·m/period) for any real period, by Bluestein's method.

    Multiply x by `chirp`, call `convolve`, and multiply the result by `chirp` again: callers fold
    both products into phases of their own. A negative period gives the inverse direction.
    """

    def __init__(self, inputs: int, outputs: int, period: float) -> None:
        size = fast_size(inputs + outputs - 1)
        self._outputs = outputs
        self._forward, self._backward = Fft(size), Fft(size, inverse=True)
        self.chirp, kernel = chirp_kernel(inputs, outputs, period, size)
        self._kernel = kernel.astype(np.complex64)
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
