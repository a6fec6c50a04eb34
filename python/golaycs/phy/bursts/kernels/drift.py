"""By how much each symbol of a burst is longer than this receiver expects.

`reference.find_drift` has the equation. Without it, seven times as many values are lost at -7 dB
from a sender at 18 MS/s, 14 to a burst.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit.kernels import contiguous, inlined, step, turn, variable
from ...jit.lanes import conjugate_product, filled, store, times
from ...jit.matrices import best_of, energy_of, multiply_row, scale, weighted
from ...waveform.interlace import RB_SUBCARRIERS
from ...waveform.link import Link
from ..model import drift_scales, drifts
from .shares import vertex


class Drift(NamedTuple):
    drifts: np.ndarray
    most: np.ndarray  # (comparison,): what a score reaches if all is in phase
    threshold: float
    firsts: np.ndarray  # (RB,): each one's first subcarrier
    by_shift: np.ndarray  # (RB, 12, 12): the DFT of an RB that is divided by the first word
    groups: np.ndarray  # (comparison, RB)
    scores: np.ndarray  # (comparison, drift): with the preamble, and with a reference symbol
    products: np.ndarray  # (RB, 12), to work in, as are the rest
    evidence: np.ndarray
    phases: np.ndarray  # (2, RB)
    row: np.ndarray


def drift_of(link: Link) -> Drift:
    book, tried = link.codebook, drifts(link)
    dft = np.fft.fft(np.eye(RB_SUBCARRIERS), norm="ortho")
    return Drift(
        tried,
        *drift_scales(link),
        contiguous(book.subcarriers[:, 0], np.int64),
        contiguous(book.words[0, 0, :, :RB_SUBCARRIERS, None].conj() * dft),
        contiguous(book.rb_groups, np.int64),
        np.zeros((book.symbols_per_value, len(tried))),
        np.zeros((book.rb_count, RB_SUBCARRIERS), np.complex64),
        np.zeros(len(tried)),
        np.zeros((2, book.rb_count), np.complex64),
        np.zeros(RB_SUBCARRIERS, np.complex64),
    )


@inlined
def correct_drift(drift: Drift, symbols: np.ndarray, channel: np.ndarray) -> float:
    """Corrects (symbol, antenna, RB, 12) in place, and returns the drift in periods per symbol."""
    scores, evidence, every = drift.scores, drift.evidence, len(drift.scores)
    for n in range(scores.size):
        scores.reshape(-1)[n] = 0
    for n in range(len(symbols)):
        _multiply(drift, symbols, n, channel)
        _add_scores(drift, variable(1) if n % every else n + 1, n % every)
    for n in range(len(evidence)):
        evidence[n] = 0
        for comparison in range(every):
            evidence[n] -= math.log(max(1 - scores[comparison, n] / drift.most[comparison], 1e-4))
    top = best_of(evidence)
    if evidence[top] - evidence[len(evidence) // 2] <= drift.threshold:
        return 0.0
    found = drift.drifts[top]
    if 0 < top < len(evidence) - 1:
        stride = drift.drifts[1] - drift.drifts[0]
        found += stride * vertex(evidence[top - 1], evidence[top], evidence[top + 1])
    for n in range(len(symbols)):
        _delay(drift, found * (n + 1), symbols[n])
    return found


@inlined
def _multiply(drift: Drift, symbols: np.ndarray, n: int, channel: np.ndarray) -> None:
    """Symbol n with its channel's conjugate, by shift. Each RB gets unit energy, if it has any."""
    for rb, row in enumerate(drift.products):
        level = 1e-30
        for a in range(len(channel)):
            level += abs(channel[a, rb])
        sums, gain = filled(0), np.float32(1 / level)  # which keeps the squares within a float
        for a in range(len(channel)):
            shifts = weighted(symbols[n, a, rb], drift.by_shift[rb], 0) * gain
            if n % len(drift.scores):
                earlier = weighted(symbols[n - 1, a, rb], drift.by_shift[rb], 0) * gain
                sums += conjugate_product(shifts, earlier)
            else:
                sums += times(shifts, channel[a, rb].conjugate() * gain)
        store(sums, row, 0)
        scale(row, 1 / math.sqrt(energy_of(row) + 1e-30), row)


@step
def _add_scores(drift: Drift, lengths: int, comparison: int) -> None:
    """For products that have drifted so many times."""
    scores, groups = drift.scores[comparison], drift.groups[comparison]
    phases, strides, drifts = drift.phases[0], drift.phases[1], drift.drifts
    for group in range(2):
        count = 0
        for rb, first in enumerate(drift.firsts):
            turns = lengths * (first + (RB_SUBCARRIERS - 1) / 2)
            phases[rb] = (groups[rb] == group) * turn(turns * drifts[0])
            strides[rb] = turn(turns * (drifts[1] - drifts[0]))
            count += groups[rb] == group
        for n in range(len(scores) if count else 0):
            multiply_row(phases, drift.products, drift.row)
            scores[n] += energy_of(drift.row)
            for rb in range(len(phases)):
                phases[rb] *= strides[rb]


@inlined
def _delay(drift: Drift, periods: float, symbol: np.ndarray) -> None:
    stride = turn(periods)
    for rb, first in enumerate(drift.firsts):
        phase = turn(periods * first)
        for k in range(RB_SUBCARRIERS):
            for a in range(len(symbol)):
                symbol[a, rb, k] *= phase
            phase *= stride
