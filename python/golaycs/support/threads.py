"""Keeps BLAS from starting threads of its own."""

from functools import cache


@cache
def use_one_blas_thread() -> None:
    """Our matrices are small, and BLAS's spinning threads would starve the flowgraph's."""
    try:
        from threadpoolctl import threadpool_limits
    except ImportError:
        return
    threadpool_limits(1, "blas")
