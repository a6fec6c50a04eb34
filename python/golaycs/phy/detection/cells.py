"""Users of other cells: what they look like here, and the search for one.

Another cell sends another pair of the link's set, with any shift and at any time. Both only tilt
the phase across an RB, so the search is over pair and delay.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import contiguous, inlined, maker, step
from ..jit.lanes import FLOATS, Lanes, filled, load, store
from ..jit.matrices import multiply_row, widened
from ..waveform import golay, pair_sets
from ..waveform.baselines import BASELINES, SEQUENCE_COUNT, nr_sequence
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link

MAX_CELLS = 96  # the search's time grows with their number
DELAYS = 2 * FLOATS  # a quarter of a shift apart


class Cells(NamedTuple):
    """RBs of one *kind* carry the same sequence: c, or d."""

    kind_of: np.ndarray  # (RB,)
    patterns: np.ndarray  # (cell, kind, 12): the other sequences over ours, of unit norm
    lags: np.ndarray  # (lag, subcarrier x kind, cell): pattern[k]·conj(pattern[k + lag])
    turns: np.ndarray  # (lag x real and imaginary, the first half of the delays)


def cells_of(link: Link, searched: bool) -> Cells:
    sequences = _sequences(link)
    own = sequences[link.pair - 1] if len(sequences) > 1 else sequences[0]
    kind_of = np.abs(link.codebook.words[0, 0, :, :RB_SUBCARRIERS] @ own.conj().T).argmax(axis=1)
    others = np.delete(sequences, link.pair - 1, 0) if searched and len(sequences) > 1 else own[:0]
    patterns = others[:MAX_CELLS].reshape(-1, *own.shape) * own.conj() / math.sqrt(RB_SUBCARRIERS)
    lags = np.arange(RB_SUBCARRIERS)
    products = np.array([patterns * np.roll(patterns, -lag, axis=2).conj() for lag in lags])
    products = products.transpose(0, 3, 2, 1).reshape(len(lags), own.size, len(patterns))
    # Each lag but 0 stands for its negative too.
    turns = (2 - (lags == 0))[:, None] * np.exp(2j * np.pi * np.outer(lags, range(FLOATS)) / DELAYS)
    return Cells(
        contiguous(kind_of, np.int64),
        contiguous(patterns),
        widened(products),
        widened(np.stack([turns.real, -turns.imag], axis=1).reshape(-1, FLOATS)),
    )


def _sequences(link: Link) -> np.ndarray:
    """(pair, kind, 12); a single row where cells cannot be told apart by a short sequence."""
    if link.scheme in ("noncoherent", "two-symbol"):
        pairs = pair_sets.pairs_of(link.pair_set)
        return np.array([[golay.parse(text) for text in pair] for pair in pairs])
    if link.scheme in BASELINES and link.scheme != "zc":
        return np.array([[nr_sequence(pair + 1)] for pair in range(SEQUENCE_COUNT)])
    return np.ones((1, 1, RB_SUBCARRIERS), complex)


class Search(NamedTuple):
    """Arrays to work in."""

    diagonal: np.ndarray  # (subcarrier x kind,)
    sums: np.ndarray  # (lag, cell)
    spectra: np.ndarray  # (energy and norm, cell, delay)


@maker
def blank_search(cells: Cells) -> Search:
    count, kinds, size = cells.patterns.shape
    return Search(
        np.empty(size * kinds, np.complex64),
        np.empty((size, cells.lags.shape[2]), np.complex64),
        np.empty((2, count, DELAYS), np.float32),
    )


@step
def strongest(
    left: np.ndarray, keep: np.ndarray, whole: bool, cells: Cells, work: Search
) -> tuple[float, int, float]:
    """(energy, cell, delay in shifts) of the pattern a that explains most of what is left.

    The energy is a·left·a^H / a·keep·a^H, where both matrices are (kind, 12, 12). If `keep` is
    `whole`, the identity, its form need not be computed.
    """
    kinds, count = len(keep), len(cells.patterns)
    _find_forms(left, cells, work.diagonal, work.sums, work.spectra[0])
    if not whole:
        _find_forms(keep, cells, work.diagonal, work.sums, work.spectra[1])

    energies, norms = work.spectra[0].reshape(-1), work.spectra[1].reshape(-1)
    least = np.float32(0.05 * kinds)  # a pattern that is already taken out shows only rounding
    for n in range(0 if whole else len(energies)):
        energies[n] = np.float32(kinds) * energies[n] / max(norms[n], least)
    ranks, top, cell = work.spectra[0].view(np.int32), np.int32(-1), 0
    for n in range(count):  # positive floats rank like their bits
        own = np.int32(0)
        for delay in range(DELAYS):
            own = max(own, ranks[n, delay])
        if own > top:
            top, cell = own, n
    for delay in range(DELAYS):
        if ranks[cell, delay] == top:
            return float(work.spectra[0, cell, delay]), cell, delay * RB_SUBCARRIERS / DELAYS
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
