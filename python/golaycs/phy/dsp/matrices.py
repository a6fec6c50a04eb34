"""The product of small matrices, for kernels.

Compilers leave loops as short as an RB unvectorised. The innermost step of the product is
therefore spelled out in vector instructions, once.
"""

from typing import Any

import numpy as np

from .kernels import intrinsic, step

_LANES, _VECTORS = 8, 3  # a block of 24 floats, or one RB of complex values
_BLOCK_BYTES = 4 * _LANES * _VECTORS


def widened(matrix: np.ndarray) -> np.ndarray:
    """As float32 or complex64, with columns of zeros that bring it to a width for `multiply`."""
    dtype = np.dtype(np.complex64 if np.iscomplexobj(matrix) else np.float32)
    padding = -matrix.shape[-1] % (_BLOCK_BYTES // dtype.itemsize)
    padded = np.pad(matrix.astype(dtype), [(0, 0)] * (matrix.ndim - 1) + [(0, padding)])
    return np.ascontiguousarray(padded)


@step
def multiply(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out = a @ b, row by row as in `multiply_row`."""
    for row in range(len(out)):
        multiply_row(a[row], b, out[row])


@step
def multiply_row(row: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out = row[:len(b)] @ b[:, :len(out)], where `out` is a multiple of 24 floats long.

    All are float32 or all complex64, with contiguous rows. `out` must not overlap the others.
    """
    size, count, width = out.itemsize, len(b), len(out)
    kind = row[count - 1] + b[count - 1, width - 1]  # read here for a run that checks bounds
    for column in range(0, width, _BLOCK_BYTES // size):
        skip = np.uint64(column * size)
        target = out.ctypes.data + skip
        _block(kind, row.ctypes.data, b.ctypes.data + skip, b.strides[0], count, target)


@intrinsic
def _block(builder: Any, kind: Any, row: Any, b: Any, stride: Any, count: Any, out: Any) -> None:
    """out[0:24] = Σ row[k]·b[k, 0:24], given their addresses. `kind` is any value of their type."""
    from llvmlite import ir
    from numba.core import cgutils

    parts = 1 if kind.type == ir.FloatType() else 2  # real, imaginary
    vector = ir.VectorType(ir.FloatType(), _LANES)
    fast = ("fast",)

    def at(address: Any, offset: Any, element: Any) -> Any:
        return builder.inttoptr(builder.add(address, offset), element.as_pointer())

    def shuffled(values: Any, order: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), order)
        return builder.shuffle_vector(values, values, mask)

    word, zero = count.type, ir.Constant(vector, None)
    sums = [
        [cgutils.alloca_once_value(builder, zero) for _ in range(parts)] for _ in range(_VECTORS)
    ]
    with cgutils.for_range(builder, count) as loop:
        first = builder.add(row, builder.mul(loop.index, word(4 * parts)))
        line = builder.add(b, builder.mul(loop.index, stride))
        for part in range(parts):
            scalar = builder.load(at(first, word(4 * part), ir.FloatType()))
            factor = shuffled(builder.insert_element(zero, scalar, word(0)), [0] * _LANES)
            for n, totals in enumerate(sums):
                values = builder.load(at(line, word(4 * _LANES * n), vector), align=4)
                term = builder.fmul(factor, values, flags=fast)
                total = builder.fadd(builder.load(totals[part]), term, flags=fast)
                builder.store(total, totals[part])
    for n, totals in enumerate(sums):
        total = builder.load(totals[0])
        if parts == 2:  # add i times the sum that the imaginary parts made
            swapped = shuffled(builder.load(totals[1]), [lane ^ 1 for lane in range(_LANES)])
            signs = ir.Constant(vector, [-1.0, 1.0] * (_LANES // 2))
            total = builder.fadd(total, builder.fmul(swapped, signs, flags=fast), flags=fast)
        builder.store(total, at(out, word(4 * _LANES * n), vector), align=4)
