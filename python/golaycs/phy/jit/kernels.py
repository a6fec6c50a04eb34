"""Turning plain loops into machine code with Numba, which is loaded only when one is first run.

Kernels release Python's lock, check no bounds (unless NUMBA_BOUNDSCHECK=1) and assume that there
is no NaN. They cannot allocate, return an array or use an array expression; they work in arrays
that they are given. Each type of argument, and each layout of an array, is compiled apart. Whoever
owns a kernel therefore calls it once when it is made, so that none is compiled while a radio runs.

With NUMBA_DISABLE_JIT=1 they all run as Python, slowly, so that a debugger can step through them.
"""

import contextlib
import ctypes
import functools
import math
import os
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from ...support.cures import python_module
from ..dsp import fft

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime no references are counted, which makes slices free and compiling quicker.
_OPTIONS = {
    "nogil": True,
    "fastmath": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_STEP_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": False}
_FFT_SYMBOL = "golaycs_execute_dft"
_SIZE_SYMBOL = "golaycs_plan_size"
_CHECKS_BOUNDS = os.environ.get("NUMBA_BOUNDSCHECK") == "1"
COMPILED = os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"
_plan_size = ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_size_t)(lambda plan: fft.SIZES[plan])
_lock = threading.RLock()


@functools.cache
def load_numba() -> Any:
    try:
        import numba
        from llvmlite import binding
    except ImportError as error:
        cure = python_module("numba")
        raise ImportError(f"Numba is needed ({error}). Install it with: {cure}") from None
    for symbol, function in (_FFT_SYMBOL, fft.library().execute), (_SIZE_SYMBOL, _plan_size):
        binding.add_symbol(symbol, ctypes.cast(function, ctypes.c_void_p).value)
    return numba


@functools.cache
def announce_compiling() -> None:
    load_numba()  # which may be missing
    with contextlib.suppress(OSError):
        print("gr-golaycs: compiling for this machine; this happens once", file=sys.stderr)


class Lazy:
    """Stands in for what Numba makes of a function, in Python and in other kernels."""

    def __init__(self, make: Callable[[Any], Any]) -> None:
        self._make = make
        self._made = None

    def _compiled(self) -> Any:
        with _lock:
            if self._made is None:
                self._made = self._make(load_numba())
        return self._made

    @property
    def _numba_type_(self) -> Any:
        made, numba = self._compiled(), load_numba()
        return made if isinstance(made, numba.types.Type) else numba.typeof(made)

    def __call__(self, *arguments: Any) -> Any:
        return (self._made or self._compiled())(*arguments)


def lazy(make: Callable[[Any], Any], in_python: Function) -> Function:
    """What `make` makes with Numba; or the same in Python, where nothing is compiled."""
    return (
        cast(Function, functools.update_wrapper(Lazy(make), in_python)) if COMPILED else in_python
    )


def kernel(function: Function) -> Function:
    """A function that Python calls. Its machine code is kept on disk."""

    def make(numba: Any) -> Any:
        from .kernel_cache import cached

        return cached(function, _OPTIONS, announce_compiling)

    return lazy(make, function)


def bound(function: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """A kernel's machine code, for arguments of exactly these types, which it does not check.

    Finding the types of many arrays would take longer than a short call itself.
    """
    if not COMPILED:
        return function
    dispatcher = cast(Lazy, function)._compiled()
    return dispatcher.compile(tuple(map(load_numba().typeof, arguments)))


def step(function: Function) -> Function:
    """A function that only kernels and steps call."""
    return _stepped(function)


def inlined(function: Function) -> Function:
    """A short step, whose machine code is copied into each caller."""
    return _stepped(function, forceinline=True)


def _stepped(function: Function, **options: bool) -> Function:
    return lazy(lambda numba: numba.njit(**_STEP_OPTIONS | options)(function), function)


_execute = lazy(
    lambda numba: numba.types.ExternalFunction(_FFT_SYMBOL, numba.void(*[numba.uintp] * 3)),
    lambda *addresses: fft.library().execute(*map(int, addresses)),
)
_copy = lazy(
    lambda numba: numba.types.ExternalFunction("memcpy", numba.uintp(*[numba.uintp] * 3)),
    lambda *numbers: ctypes.memmove(*map(int, numbers)),
)
_size_of = Lazy(lambda numba: numba.types.ExternalFunction(_SIZE_SYMBOL, numba.intp(numba.uintp)))


@inlined
def transform(plan: int, source: Any, target: Any) -> None:
    """Runs an `fft.plan` between two contiguous complex64 rows, each aligned for it."""
    if _CHECKS_BOUNDS:  # Numba cannot see what FFTW reads and writes
        if min(len(source), len(target)) < _size_of(plan):
            raise IndexError("a row is shorter than its FFT")
        if (source.ctypes.data | target.ctypes.data) % fft.ROW_ALIGNMENT:
            raise IndexError("a row is not aligned for its FFT")
    _execute(plan, source.ctypes.data, target.ctypes.data)


@inlined
def copy_from(address: int, target: Any) -> None:
    """Fills a contiguous row from memory that no array of ours describes."""
    _copy(target.ctypes.data, address, target.size * target.itemsize)


@inlined
def variable(number: int) -> int:
    """The same number. Given a literal, Numba would compile a step anew for that one value."""
    return number + 0


@step
def turn(turns: float) -> complex:
    """exp(2πi·turns)."""
    angle = 2 * math.pi * (turns - math.floor(turns))
    return complex(math.cos(angle), math.sin(angle))


@step
def turns_of(value: complex) -> float:
    """The inverse of `turn`, from -1/2 to 1/2."""
    return math.atan2(value.imag, value.real) / (2 * math.pi)


@inlined
def power(value: Any) -> Any:
    """|value|², without a square root."""
    return value.real * value.real + value.imag * value.imag


def contiguous(values: Any, dtype: Any = np.complex64) -> np.ndarray:
    """The one form in which kernels take an array: contiguous, aligned and writable."""
    array = np.asarray(values, dtype)
    return array if array.flags.carray else array.copy()
