"""Users of other cells: what they look like here, and the search for one.

Another cell sends another pair of the link's set, with any shift and at any time. Both only tilt
the phase across an RB, so the search is over pair and delay.
"""

import math
from typing import NamedTuple

import numpy as np

from ..dsp.kernels import maker, plain, step
from ..dsp.matrices import multiply, multiply_row, widened
from ..waveform import golay, pair_sets
from ..waveform.baselines import BASELINES, SEQUENCE_COUNT, nr_sequence
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link

MAX_CELLS = 96  # the search's time grows with their number
DELAYS = 4 * RB_SUBCARRIERS  # a quarter of a shift apart


class Cells(NamedTuple):
    """RBs of one *kind* carry the same sequence: c, or d."""

    kind_of: np.ndarray  # (RB,)
    patterns: np.ndarray  # (cell, kind, 12): the other sequences over ours, of unit norm
    lags: np.ndarray  # (lag, subcarrier x kind, cell): pattern[k]·conj(pattern[k + lag])
    turns: np.ndarray  # (lag x real and imaginary, delay)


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
    turns = (2 - (lags == 0))[:, None] * np.exp(2j * np.pi * np.outer(lags, range(DELAYS)) / DELAYS)
    return Cells(
        plain(kind_of, np.int64),
        plain(patterns),
        widened(products),
        widened(np.stack([turns.real, -turns.imag], axis=1).reshape(-1, DELAYS)),
    )


def _sequences(link: Link) -> np.ndarray:
    """(pair, kind, 12); a single row where cells cannot be told apart by a short sequence."""
    if link.scheme in ("noncoherent", "two-symbol"):
        pairs = pair_sets.pairs_of(link.pair_set)
        return np.array([[golay.parse(text) for text in pair] for pair in pairs])
    if link.scheme in BASELINES and link.scheme != "zc":
        return np.array([[nr_sequence(pair + 1)] for pair in range(SEQUENCE_COUNT)])
    return np.ones((1, 1, RB_SUBCARRIERS))


class Search(NamedTuple):
    """Arrays to work in. The first axis of each is: the energy, then the norm."""

    diagonal: np.ndarray  # (2, subcarrier x kind)
    sums: np.ndarray  # (2, cell)
    by_cell: np.ndarray  # (2, cell, lag)
    spectra: np.ndarray  # (2, cell, delay)


@maker
def blank_search(cells: Cells) -> Search:
    count, kinds, size = cells.patterns.shape
    return Search(
        np.empty((2, size * kinds), np.complex64),
        np.empty((2, cells.lags.shape[2]), np.complex64),
        np.empty((2, count, size), np.complex64),
        np.empty((2, count, DELAYS), np.float32),
    )


@step
def strongest(
    left: np.ndarray, keep: np.ndarray, whole: bool, cells: Cells, work: Search
) -> tuple[float, int, float]:
    """(energy, cell, delay in shifts) of the pattern a that explains most of what is left.

    The energy is a·left·a^H / a·keep·a^H, where both matrices are (kind, 12, 12). Either form is a
    sum over the matrix's diagonals, and a delay only turns each diagonal's sum. If `keep` is
    `whole`, the identity, its form need not be computed.
    """
    kinds, count, forms = len(keep), len(cells.patterns), 1 if whole else 2
    for lag in range(RB_SUBCARRIERS):
        for k in range(RB_SUBCARRIERS - lag):
            for kind in range(kinds):
                work.diagonal[0, k * kinds + kind] = left[kind, k, k + lag]
                work.diagonal[1, k * kinds + kind] = keep[kind, k, k + lag]
        products = cells.lags[lag, : (RB_SUBCARRIERS - lag) * kinds]
        for form in range(forms):
            sums, by_cell = work.sums[form], work.by_cell[form]
            multiply_row(work.diagonal[form], products, sums)
            for cell in range(count):
                by_cell[cell, lag] = sums[cell]
    for form in range(forms):
        multiply(work.by_cell[form].view(np.float32), cells.turns, work.spectra[form])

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
