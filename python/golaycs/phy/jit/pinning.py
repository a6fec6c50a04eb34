"""Handing a kernel a tuple of many arrays by its address, so that no call has to unpack them."""

import functools
from typing import Any, Generic, TypeVar

import numpy as np

from .kernels import bound, kernel, load_numba

Tuple = TypeVar("Tuple", bound=tuple[Any, ...])


class Pinned(Generic[Tuple]):
    """An argument for a `bound` kernel, which finds the tuple at `pinned[0]`. It holds no bool."""

    def __init__(self, value: Tuple) -> None:
        numba = _with_pointers()
        self._value, kind = value, numba.typeof(value)  # which keeps the arrays alive
        context = numba.core.registry.cpu_target.target_context
        self._memory = np.zeros(context.get_abi_sizeof(context.get_data_type(kind)), np.uint8)
        self._address = self._memory.ctypes.data
        self._numba_type_ = numba.types.CPointer(kind)
        bound(_write, self, value)(self, value)

    def __index__(self) -> int:
        return self._address

    def __getitem__(self, index: int) -> Tuple:
        return self._value


@functools.cache
def _with_pointers() -> Any:
    numba = load_numba()

    def unbox(kind: Any, value: Any, c: Any) -> Any:
        address = c.unbox(numba.uintp, value).value
        return numba.extending.NativeValue(
            c.builder.inttoptr(address, c.context.get_value_type(kind))
        )

    numba.extending.unbox(numba.types.CPointer)(unbox)
    return numba


# It counts no references, so none that it writes down can outlive the call.
@functools.partial(kernel, _nrt=False)
def _write(pinned: Any, value: Any) -> None:
    pinned[0] = value


@functools.partial(kernel, _nrt=False, nogil=False)
def address_of(row: np.ndarray) -> int:
    """Several times quicker than NumPy tells it."""
    return row.ctypes.data
