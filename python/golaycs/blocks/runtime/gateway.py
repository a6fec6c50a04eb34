"""A quicker way from GNU Radio's scheduler into a Python block.

The stock gateway defines a class for every port in every call, and finds each C++ method only
after a failed look-up. At a radio's pace that costs as much as the signal processing.
"""

import ctypes
from typing import Any

import numpy as np
from gnuradio import gr

_WRITABLE = 0x200  # Python's PyBUF_WRITE
_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_memory_at = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_int)(
    ("PyMemoryView_FromMemory", ctypes.pythonapi)
)
_FREQUENT = (
    *("consume_each", "nitems_read", "get_tags_in_window", "get_tags_in_range"),
    *("message_port_pub", "message_subscribers"),
)


def _items(capsule: Any, dtype: np.dtype, count: int) -> np.ndarray:
    memory = _memory_at(_pointer_in(capsule, None), count * dtype.itemsize, _WRITABLE)
    return np.frombuffer(memory, dtype)


class Gateway(gr.basic_block):
    """Calls `general_work` with the same arrays as `gr.basic_block` does."""

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        gr.basic_block.__init__(self, name, in_sig, out_sig)
        self._in_types, self._out_types = tuple(self.in_sig()), tuple(self.out_sig())
        for method in _FREQUENT:
            setattr(self, method, getattr(self, method))

    def handle_general_work(self, room: int, counts: list[int], inputs: Any, outputs: Any) -> int:
        return self.general_work(
            list(map(_items, inputs, self._in_types, counts)),
            list(map(_items, outputs, self._out_types, [room] * len(outputs))),
        )
