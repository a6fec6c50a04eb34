"""Products of small matrices, for kernels. Their rows are contiguous."""

import math
from typing import Any

import numpy as np

from .kernels import inlined, step
from .lanes import (
    FLOATS,
    Lanes,
    conjugate_product,
    filled,
    float_total,
    imaginary_parts,
    load,
    real_parts,
    store,
    times,
    times_i,
    total,
    width_in,
)

VALUES = FLOATS // 2  # complex ones, in lanes


def widened(matrix: np.ndarray) -> np.ndarray:
    """As float32 or complex64, with columns of zeros that bring it to a width for `multiply`."""
    dtype, width = (np.complex64, VALUES) if np.iscomplexobj(matrix) else (np.float32, FLOATS)
    padding = [(0, 0)] * (matrix.ndim - 1) + [(0, -matrix.shape[-1] % width)]
    return np.ascontiguousarray(np.pad(matrix.astype(dtype), padding))


@inlined
def weighted(weights: np.ndarray, rows: np.ndarray, column: int) -> Lanes:
    """Σ weights[k]·rows[k], from this column on. Both are float32, or both complex64."""
    real = imaginary = filled(0)
    for k in range(len(rows)):
        row = load(rows, k, column)
        real += row * weights[k].real
        imaginary += row * weights[k].imag
    return real + times_i(imaginary)


@step
def multiply(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out = a @ b, row by row as in `multiply_row`."""
    for row in range(len(out)):
        multiply_row(a[row], b, out[row])


@inlined
def multiply_row(row: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out = row[:len(b)] @ b[:, :len(out)], where `out` is whole lanes long and stands apart."""
    width = width_in(out)
    for n in range(len(out) // width):
        store(weighted(row, b, n * width), out, n * width)


@step
def column_products(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out[k] = Σ a[row, k]·conj(b[row, k]), for complex64 of one shape, whole lanes wide."""
    for n in range(len(out) // VALUES):
        real = imaginary = filled(0)
        for row in range(len(a)):
            values, others = load(a, row, n * VALUES), load(b, row, n * VALUES)
            real += values * real_parts(others)
            imaginary += values * imaginary_parts(others)
        store(real - times_i(imaginary), out, n * VALUES)


@step
def products(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """out = a·conj(b), for complex64 rows at least as long as `out`."""
    for n in range(len(out) // VALUES):
        store(conjugate_product(load(a, n * VALUES), load(b, n * VALUES)), out, n * VALUES)
    for k in range(len(out) - len(out) % VALUES, len(out)):
        out[k] = a[k] * b[k].conjugate()


@inlined
def inner(a: np.ndarray, b: np.ndarray) -> Any:
    """Σ a·conj(b), for complex64 rows of one length."""
    sums, rest = filled(0), np.complex64(0)
    for n in range(len(a) // VALUES):
        sums += conjugate_product(load(a, n * VALUES), load(b, n * VALUES))
    for k in range(len(a) - len(a) % VALUES, len(a)):
        rest += a[k] * b[k].conjugate()
    return total(sums) + rest


@inlined
def energy_of(row: np.ndarray) -> Any:
    """Σ |row|², for a complex64 row."""
    sums, rest = filled(0), np.float32(0)
    for n in range(len(row) // VALUES):
        values = load(row, n * VALUES)
        sums += values * values
    for k in range(len(row) - len(row) % VALUES, len(row)):
        rest += row[k].real * row[k].real + row[k].imag * row[k].imag
    return float_total(sums) + rest


@step
def scale(source: np.ndarray, gain: float, target: np.ndarray) -> None:
    """target = gain·source, for complex64 rows of one length."""
    for n in range(len(source) // VALUES):
        store(load(source, n * VALUES) * gain, target, n * VALUES)
    factor = np.float32(gain)
    for k in range(len(source) - len(source) % VALUES, len(source)):
        target[k] = complex(source[k].real * factor, source[k].imag * factor)


@step
def peak_bits(row: np.ndarray) -> Any:
    """The bits of the largest part in a complex64 row, less its sign. NaN's are the highest."""
    bits, peak = row.view(np.uint32), np.uint32(0)
    for n in range(len(bits)):
        peak = max(peak, np.uint32(bits[n] & np.uint32(0x7FFFFFFF)))
    return peak


@inlined
def trace(matrix: np.ndarray) -> float:
    total = 0.0
    for k in range(len(matrix)):
        total += matrix[k, k].real
    return total


@step
def form(matrix: np.ndarray, row: np.ndarray, work: np.ndarray) -> Any:
    """row·matrix·rowᴴ, for a Hermitian (12, 12). `work` is left as row·matrix."""
    passed = weighted(row, matrix, 0)
    store(passed, work, 0)
    return np.float64(float_total(passed * load(row, 0)))


@step
def identity(matrix: np.ndarray, diagonal: float) -> None:
    """Sets a (12, 12) to a multiple of I."""
    for k in range(VALUES):
        store(filled(0), matrix, k, 0)
        matrix[k, k] = diagonal


@step
def invert(matrix: np.ndarray) -> float:
    """A positive definite (12, 12) in place, by Gauss and Jordan. Returns ln det of the old."""
    determinant: Any = 1.0
    for k in range(VALUES):
        pivot = max(matrix[k, k].real, np.float32(1e-3))
        determinant *= pivot
        matrix[k, k] = 1
        row = load(matrix, k, 0) * (np.float32(1) / pivot)
        for other in range(VALUES):
            factor = matrix[other, k]
            matrix[other, k] = 0
            store(load(matrix, other, 0) - times(row, factor), matrix, other, 0)
        store(row, matrix, k, 0)
    return math.log(determinant)


@step
def median(values: np.ndarray) -> float:
    """The lower one."""
    best = 1e38
    for value in values:
        rank = 0
        for other in values:
            rank += other <= value
        if 2 * rank >= len(values):
            best = min(best, value)
    return best


@step
def best_of(values: np.ndarray) -> int:
    """The index of the largest."""
    best, top = 0, values[0]
    for n in range(len(values)):
        if values[n] > top:
            best, top = n, values[n]
    return best
