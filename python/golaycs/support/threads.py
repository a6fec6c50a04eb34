"""Making threads cheap: none from BLAS, and no set-up for each call from GNU Radio's."""

import ctypes
import threading
from collections.abc import Callable
from functools import cache


@cache
def use_one_blas_thread() -> None:
    """Our matrices are small, and BLAS's spinning threads would starve the flowgraph's."""
    try:
        from threadpoolctl import threadpool_limits
    except ImportError:
        return
    threadpool_limits(1, "blas")


def hold_thread_state() -> Callable[[], None]:
    """Keeps what Python knows of this thread until the result is called, in the same thread.

    Python builds that anew for every call from a thread of C++, with a mapping of fresh memory,
    which costs more than a short call itself. Nothing may be stored in that state, as a
    `threading.local` would be: Python 3.13 crashes if it frees an array while it clears it.
    """
    owner, token = threading.get_ident(), ctypes.pythonapi.PyGILState_Ensure()

    def release() -> None:
        if threading.get_ident() == owner:
            ctypes.pythonapi.PyGILState_Release(token)

    return release
