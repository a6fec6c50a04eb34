"""The share of an RB's energy that a pattern explains, at all the delays at once."""

import numpy as np

from ...jit.kernels import contiguous, inlined, step
from ...jit.lanes import FLOATS, Lanes, filled, load
from ...jit.matrices import energy_of
from ..model import DELAYS

assert DELAYS == FLOATS  # they fill the lanes


def planar(filters: np.ndarray) -> np.ndarray:
    """(..., delay) as `rb_shares` takes it: the real parts, then the imaginary ones."""
    return contiguous(np.concatenate([filters.real, filters.imag], axis=-1), np.float32)


@inlined
def rb_shares(values: np.ndarray, rb: int, first: int, filters: np.ndarray) -> Lanes:
    """One RB's share at each delay, for `values` (antenna, RB, column) from `first` on."""
    explained, energy = filled(0), np.float32(1e-30)
    for antenna in range(len(values)):
        row = values[antenna, rb, first : first + len(filters)]
        real = imaginary = filled(0)
        for k in range(len(filters)):
            value, cosines, sines = row[k], load(filters, k, 0), load(filters, k, DELAYS)
            real = real + cosines * value.real - sines * value.imag
            imaginary = imaginary + cosines * value.imag + sines * value.real
        explained += real * real + imaginary * imaginary
        energy += energy_of(row)
    return explained * (np.float32(1) / energy)


@step
def vertex(before: float, top: float, after: float) -> float:
    """Where the parabola through three neighbours peaks, counted from the middle one."""
    return 0.5 * (before - after) / min(before - 2 * top + after, -1e-30)
