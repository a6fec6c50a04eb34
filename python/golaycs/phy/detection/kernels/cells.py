"""The search for another cell's user among all pairs and delays.

A shift and a delay both only tilt the phase across an RB. A quadratic form a·M·aᴴ is therefore a
Fourier series over the delay, whose coefficients are sums along the diagonals of M.
"""

from typing import NamedTuple

import numpy as np

from ...jit.kernels import inlined, step
from ...jit.lanes import FLOATS, Lanes, filled, load, store
from ...jit.matrices import multiply_row, widened
from ...waveform.interlace import RB_SUBCARRIERS
from ..model.constants import CELL_DELAYS

assert CELL_DELAYS == 2 * FLOATS  # each half of the delays fills the lanes


class Cells(NamedTuple):
    patterns: np.ndarray  # (cell, kind, 12)
    lags: np.ndarray  # (lag, subcarrier x kind, cell): pattern[k]·conj(pattern[k + lag])
    turns: np.ndarray  # (lag x real and imaginary, the first half of the delays)


def cells_of(patterns: np.ndarray) -> Cells:
    count, kinds, size = patterns.shape
    lags = np.arange(size)
    products = np.array([patterns * np.roll(patterns, -lag, axis=2).conj() for lag in lags])
    products = products.transpose(0, 3, 2, 1).reshape(size, size * kinds, count)
    # Each lag but 0 stands for its negative too.
    turns = (2 - (lags == 0))[:, None] * np.exp(
        2j * np.pi * np.outer(lags, range(FLOATS)) / CELL_DELAYS
    )
    turns = np.stack([turns.real, -turns.imag], axis=1).reshape(-1, FLOATS)
    return Cells(patterns, widened(products), widened(turns))


class Search(NamedTuple):
    """Arrays to work in."""

    diagonal: np.ndarray  # (subcarrier x kind,)
    sums: np.ndarray  # (lag, cell)
    spectra: np.ndarray  # (energy and norm, cell, delay)


def blank_search(cells: Cells) -> Search:
    count, kinds, size = cells.patterns.shape
    return Search(
        np.zeros(size * kinds, np.complex64),
        np.zeros((size, cells.lags.shape[2]), np.complex64),
        np.zeros((2, count, CELL_DELAYS), np.float32),
    )


@step
def strongest_cell(
    seen: np.ndarray, inverse: np.ndarray, cells: Cells, work: Search
) -> tuple[float, int, float]:
    """(ratio, cell, delay) of the pattern a with the largest a·seen·aᴴ / a·inverse·aᴴ.

    Both matrices are (kind, 12, 12). An empty `inverse` stands for the identity.
    """
    count = len(cells.patterns)
    _find_forms(seen, cells, work.diagonal, work.sums, work.spectra[0])
    ratios, norms = work.spectra[0].reshape(-1), work.spectra[1].reshape(-1)
    if len(inverse):
        _find_forms(inverse, cells, work.diagonal, work.sums, work.spectra[1])
    least = np.float32(0.05 * len(seen))  # a pattern that is already taken out shows only rounding
    for n in range(len(ratios)):
        ratios[n] /= max(norms[n], least) if len(inverse) else np.float32(len(seen))
    ranks, top, cell = work.spectra[0].view(np.int32), np.int32(-1), 0
    for n in range(count):  # positive floats rank like their bits
        own = np.int32(0)
        for delay in range(CELL_DELAYS):
            own = max(own, ranks[n, delay])
        if own > top:
            top, cell = own, n
    for delay in range(CELL_DELAYS):
        if ranks[cell, delay] == top:
            return float(work.spectra[0, cell, delay]), cell, delay * RB_SUBCARRIERS / CELL_DELAYS
    return 0.0, 0, 0.0


@step
def _find_forms(
    matrix: np.ndarray, cells: Cells, diagonal: np.ndarray, sums: np.ndarray, out: np.ndarray
) -> None:
    """out (cell, delay) = a·matrix·a^H, as a sum over the matrix's diagonals.

    A delay only turns each diagonal's sum, and half a period more changes the sign of the odd ones.
    """
    kinds = len(matrix)
    for lag in range(RB_SUBCARRIERS):
        for kind in range(kinds):
            for k in range(RB_SUBCARRIERS - lag):
                diagonal[np.uint64(k * kinds + kind)] = matrix[kind, k, np.uint64(k + lag)]
        multiply_row(diagonal, cells.lags[lag, : (RB_SUBCARRIERS - lag) * kinds], sums[lag])
    for cell in range(len(out)):
        even = odd = filled(0)
        for lag in range(0, RB_SUBCARRIERS, 2):
            even += _turned(sums[lag, cell], cells.turns, lag)
            odd += _turned(sums[lag + 1, cell], cells.turns, lag + 1)
        store(even + odd, out, cell, 0)
        store(even - odd, out, cell, FLOATS)


@inlined
def _turned(value: complex, turns: np.ndarray, lag: int) -> Lanes:
    return load(turns, 2 * lag, 0) * value.real + load(turns, 2 * lag + 1, 0) * value.imag
