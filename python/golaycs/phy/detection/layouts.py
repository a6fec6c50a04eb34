"""Telling a strong word in the other layout, which has ours on some of its RBs, from our own."""

import dataclasses

import numpy as np

from ...support.checks import InputError
from ..jit.kernels import step
from ..jit.lanes import filled, store
from ..jit.matrices import VALUES, energy_of, weighted, widened
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link, unused_fields
from ..waveform.schemes import LAYOUTS

_EXPLAINS = 0.55  # of the energy; another cell's user gives a word at most half
_BETTER = 1.15


def layout_filters(link: Link) -> np.ndarray:
    """(ours and the other, RB, 12, word): the first symbols' conjugates, or empty."""
    none = np.zeros((0, 0, 0, 0), np.complex64)
    if "layout" in unused_fields(link):
        return none
    try:
        other = dataclasses.replace(link, layout=LAYOUTS[1 - LAYOUTS.index(link.layout)])
    except InputError:
        return none
    books = link.codebook, other.codebook
    values = 1 if link.codebook.symbols_per_value > 1 else None
    words = np.array([book.words[:, :values, :, :RB_SUBCARRIERS] for book in books])
    return widened(words.reshape(2, -1, *words.shape[3:]).conj().transpose(0, 2, 3, 1))


@step
def other_fits_better(rows: np.ndarray, filters: np.ndarray, squares: np.ndarray) -> bool:
    """For `rows` (antenna, RB, 12 x symbols). `squares` holds 24 floats, to work in."""
    energy = 0.0
    for a in range(len(rows)):
        for rb in range(rows.shape[1]):
            energy += energy_of(rows[a, rb, :RB_SUBCARRIERS])
    other = _best_energy(rows, filters[1], squares)
    if other <= _EXPLAINS * RB_SUBCARRIERS * energy:
        return False
    return other > _BETTER * _best_energy(rows, filters[0], squares)


@step
def _best_energy(rows: np.ndarray, filters: np.ndarray, squares: np.ndarray) -> float:
    best = 0.0
    for first in range(0, filters.shape[2], VALUES):
        sums = filled(0)
        for a in range(len(rows)):
            for rb in range(len(filters)):
                correlations = weighted(rows[a, rb], filters[rb], first)
                sums += correlations * correlations
        store(sums, squares, 0)
        for word in range(VALUES):
            best = max(best, squares[2 * word] + squares[2 * word + 1])
    return best
