"""Products of small matrices, for kernels.

Compilers leave loops as short as an RB unvectorised. The innermost steps are therefore spelled out
in vector instructions, once.
"""

import functools
from collections.abc import Callable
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


@step
def column_products(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out[k] = Σ a[row, k]·conj(b[row, k]), for complex64 of one shape, a multiple of 12 wide."""
    count, width = len(a), len(out)
    kind = a[count - 1, width - 1] + b[count - 1, width - 1]  # as above
    for skip in range(0, 8 * width, _BLOCK_BYTES):
        at = np.uint64(skip)
        addresses = a.ctypes.data + at, b.ctypes.data + at, out.ctypes.data + at
        _columns(kind, addresses[0], addresses[1], a.strides[0], count, addresses[2])


@step
def products(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out = a·conj(b), for contiguous complex64 rows at least as long as `out`."""
    whole = len(out) - len(out) % 12
    if whole:
        column_products(a[:whole].reshape(1, whole), b[:whole].reshape(1, whole), out[:whole])
    for k in range(whole, len(out)):
        out[k] = a[k] * b[k].conjugate()


@step
def inner(a: np.ndarray, b: np.ndarray) -> Any:
    """Σ a·conj(b), for complex64 rows. It is quick where both are contiguous."""
    whole = len(a) - len(a) % 12 if a.strides[0] == b.strides[0] == 8 else 0
    total = np.complex64(0)
    if whole:
        total = _inner(a[whole - 1] + b[whole - 1], a.ctypes.data, b.ctypes.data, whole // 12)
    for k in range(whole, len(a)):
        total += a[k] * b[k].conjugate()
    return total


class _Vectors:
    """Writes LLVM for a block of sums, each kept in two parts that `results` puts together."""

    def __init__(self, builder: Any, word: Any) -> None:
        from llvmlite import ir
        from numba.core import cgutils

        self._ir, self._builder, self._word = ir, builder, word
        self._type = ir.VectorType(ir.FloatType(), _LANES)
        self._zero = ir.Constant(self._type, None)
        self.sums = [
            [cgutils.alloca_once_value(builder, self._zero) for _ in range(2)]
            for _ in range(_VECTORS)
        ]
        self.loop = functools.partial(cgutils.for_range, builder)

    def _at(self, address: Any, floats: int, element: Any) -> Any:
        address = self._builder.add(address, self._word(4 * floats))
        return self._builder.inttoptr(address, element.as_pointer())

    def row(self, address: Any, index: Any, stride: Any) -> Any:
        return self._builder.add(address, self._builder.mul(index, stride))

    def load(self, address: Any, n: int) -> Any:
        return self._builder.load(self._at(address, _LANES * n, self._type), align=4)

    def spread(self, address: Any, part: int) -> Any:
        """One float in every lane."""
        scalar = self._builder.load(self._at(address, part, self._ir.FloatType()))
        first = self._builder.insert_element(self._zero, scalar, self._word(0))
        return self.shuffled(first, lambda lane: 0)

    def shuffled(self, values: Any, source: Callable[[int], int]) -> Any:
        lanes = self._ir.VectorType(self._ir.IntType(32), _LANES)
        mask = self._ir.Constant(lanes, [source(lane) for lane in range(_LANES)])
        return self._builder.shuffle_vector(values, values, mask)

    def add(self, total: Any, a: Any, b: Any) -> None:
        builder, fast = self._builder, ("fast",)
        term = builder.fmul(a, b, flags=fast)
        builder.store(builder.fadd(builder.load(total), term, flags=fast), total)

    def add_products(self, a: Any, b: Any, stride: Any, count: Any) -> None:
        """Of `count` rows at a, with the real and the imaginary parts of those at b."""
        with self.loop(count) as loop:
            lines = [self.row(address, loop.index, stride) for address in (a, b)]
            for n, (real, imaginary) in enumerate(self.sums):
                values, others = (self.load(line, n) for line in lines)
                self.add(real, values, self.shuffled(others, lambda lane: lane & ~1))
                self.add(imaginary, values, self.shuffled(others, lambda lane: lane | 1))

    def results(self, sign: float) -> list[Any]:
        """The first part, plus sign·i times the second."""
        for first, second in self.sums if sign else ():
            swapped = self.shuffled(self._builder.load(second), lambda lane: lane ^ 1)
            self.add(first, swapped, self._ir.Constant(self._type, [-sign, sign] * (_LANES // 2)))
        return [self._builder.load(first) for first, _ in self.sums]

    def store(self, address: Any, sign: float) -> None:
        for n, result in enumerate(self.results(sign)):
            self._builder.store(result, self._at(address, _LANES * n, self._type), align=4)


@intrinsic
def _block(builder: Any, kind: Any, row: Any, b: Any, stride: Any, count: Any, out: Any) -> None:
    """out[0:24] = Σ row[k]·b[k, 0:24], given their addresses. `kind` is any value of their type."""
    parts = 1 if str(kind.type) == "float" else 2  # real, imaginary
    vectors = _Vectors(builder, count.type)
    with vectors.loop(count) as loop:
        line = vectors.row(b, loop.index, stride)
        for part in range(parts):
            factor = vectors.spread(vectors.row(row, loop.index, count.type(4 * parts)), part)
            for n, sums in enumerate(vectors.sums):
                vectors.add(sums[part], factor, vectors.load(line, n))
    vectors.store(out, parts - 1.0)


@intrinsic
def _columns(builder: Any, kind: Any, a: Any, b: Any, stride: Any, count: Any, out: Any) -> None:
    """The first 12 of `column_products`, given their addresses."""
    vectors = _Vectors(builder, count.type)
    vectors.add_products(a, b, stride, count)
    vectors.store(out, -1.0)


@intrinsic
def _inner(builder: Any, kind: Any, a: Any, b: Any, blocks: Any) -> Any:
    """`inner` over so many blocks of 12, given their addresses."""
    vectors = _Vectors(builder, blocks.type)
    vectors.add_products(a, b, blocks.type(_BLOCK_BYTES), blocks)
    total = functools.reduce(builder.fadd, vectors.results(-1.0))
    for apart in 4, 2:
        total = builder.fadd(total, vectors.shuffled(total, apart.__xor__))
    for part in range(2):
        kind = builder.insert_value(kind, builder.extract_element(total, blocks.type(part)), part)
    return kind
