"""Confirm: whether a candidate is our preamble. reference.py has each test's equation."""

import math
from typing import NamedTuple

import numpy as np

from ...detection.kernels.misfit import LEFT, TOTALS, misfit, rb_energies
from ...detection.model.constants import MISFIT_TOLERATED, SLOPE
from ...jit.kernels import contiguous, inlined, power, step
from ...jit.lanes import conjugate_product, filled, load, store, times
from ...jit.matrices import best_of, energy_of, inner
from ...waveform.interlace import RB_SUBCARRIERS
from ...waveform.link import Link
from ..model import (
    CONFIRMED,
    CUT,
    DELAYS,
    DISPLACED_PRIOR,
    FIT_DEVIATIONS,
    GAINS,
    MARGIN,
    MISFIT,
    NOISE,
    NOISE_RATIO,
    PERIODS,
    RIVAL,
    delayed_patterns,
    rb_kinds,
    rivals,
    thresholds,
)
from .estimation import Estimator
from .shares import planar, rb_shares

_SURE_SHARE = 0.8  # no rival explains so much of our preamble, so they need not be tried
_FLAT = np.full(RB_SUBCARRIERS, RB_SUBCARRIERS**-0.5, np.complex64)
_SLOPE = SLOPE / np.linalg.norm(SLOPE)


class Confirmer(NamedTuple):
    threshold: float  # of the mean share
    span_threshold: float
    kinds: np.ndarray  # (RB,)
    rivals: np.ndarray  # (preamble, kind, 12, 2 x delay): ours first
    rival_kinds: np.ndarray  # (preamble, RB)
    shares: np.ndarray  # (RB, 2): of its own kind, and of the other; to work in, as the rest
    ratios: np.ndarray  # the same shape
    rows: np.ndarray  # (antenna, RB, 12)
    residual: np.ndarray
    energies: np.ndarray  # (3, RB)
    last: np.ndarray  # (RB,)
    by_delay: np.ndarray


def confirmer_of(link: Link, antennas: int, reach: int) -> Confirmer:
    rbs, kinds = link.rb_count, rb_kinds(link)
    patterns, rival_kinds = zip(*rivals(link, reach), strict=True)
    filters = np.array([delayed_patterns(pattern).conj() for pattern in patterns])
    return Confirmer(
        *thresholds(rbs, antennas),
        kinds,
        planar(filters / math.sqrt(RB_SUBCARRIERS)),
        contiguous(rival_kinds, np.int64),
        np.zeros((rbs, 2)),
        np.zeros((rbs, 2)),
        np.zeros((antennas, rbs, RB_SUBCARRIERS), np.complex64),
        np.zeros((antennas, rbs, RB_SUBCARRIERS), np.complex64),
        np.zeros((3, rbs)),
        np.zeros(rbs),
        np.zeros(DELAYS, np.float32),
    )


@inlined
def confirm(confirmer: Confirmer, estimator: Estimator, periods: np.ndarray) -> int:
    """The outcome, for the preamble's last four (period, antenna, RB, column)."""
    share = _own_shares(confirmer, estimator)
    if share < confirmer.threshold and _spanned(confirmer, estimator) < confirmer.span_threshold:
        return NOISE
    if _is_displaced(confirmer) or (
        share < _SURE_SHARE and _best_rival(confirmer, estimator) > share
    ):
        return RIVAL
    if not _fits(confirmer, estimator.wide, estimator.word):
        return MISFIT
    if not _ends_whole(confirmer, periods, estimator.word):
        return CUT
    return CONFIRMED if _fits(confirmer, periods[PERIODS - 1], estimator.word) else MISFIT


@step
def _own_shares(confirmer: Confirmer, estimator: Estimator) -> float:
    total, rbs = 0.0, len(confirmer.kinds)
    for rb in range(rbs):
        own = other = 0.0
        for row in estimator.mean[rb]:
            even = odd = np.complex64(0)
            for k in range(0, RB_SUBCARRIERS, 2):
                even += row[k]
                odd += row[k + 1]
            own += power(np.complex128(even + odd))
            other += power(np.complex128(even - odd))
        confirmer.shares[rb, 0] = own / (RB_SUBCARRIERS * estimator.energies[rb])
        confirmer.shares[rb, 1] = other / (RB_SUBCARRIERS * estimator.energies[rb])
        total += confirmer.shares[rb, 0]
    return total / rbs


@step
def _spanned(confirmer: Confirmer, estimator: Estimator) -> float:
    """The mean share of the preamble that lies in the span of the antennas' rows.

    In noise it is Beta(antennas, 12 - antennas), whatever the antennas have in common.
    """
    rbs, antennas, _ = estimator.mean.shape
    basis, total = confirmer.rows.reshape(-1, RB_SUBCARRIERS), 0.0
    for rb in range(rbs):
        gain = np.float32(1 / math.sqrt(estimator.energies[rb]))
        for a in range(antennas):  # by Gram and Schmidt
            for k in range(RB_SUBCARRIERS):
                basis[a, k] = estimator.mean[rb, a, k] * gain
            for b in range(a):
                shared = inner(basis[a], basis[b])
                for k in range(RB_SUBCARRIERS):
                    basis[a, k] -= shared * basis[b, k]
            norm, along = np.float32(math.sqrt(energy_of(basis[a]) + 1e-2)), 0j
            for k in range(RB_SUBCARRIERS):
                basis[a, k] /= norm
                along += basis[a, k]
            total += power(along) / RB_SUBCARRIERS
    return total / rbs


@step
def _take_out(confirmer: Confirmer, period: np.ndarray, word: np.ndarray) -> None:
    """`residual` is what the word and its slope leave of (antenna, RB, column), with free gains."""
    for a in range(len(period)):
        for rb in range(len(word)):
            row = confirmer.rows[a, rb]
            store(conjugate_product(load(period, a, rb, MARGIN), load(word, rb, 0)), row, 0)
            left = load(row, 0) - times(load(_FLAT, 0), inner(row, _FLAT))
            store(left - times(load(_SLOPE, 0), inner(row, _SLOPE)), confirmer.residual, a, rb, 0)
    rb_energies(confirmer.rows, confirmer.energies[TOTALS])
    rb_energies(confirmer.residual, confirmer.energies[LEFT])


@step
def _fits(confirmer: Confirmer, period: np.ndarray, word: np.ndarray) -> bool:
    """Whether the word outweighs any other signal in (antenna, RB, column)."""
    _take_out(confirmer, period, word)
    kinds, energies, explained = confirmer.kinds, confirmer.energies, 0.0
    for rb in range(len(kinds)):
        explained += 1 - energies[LEFT, rb] / energies[TOTALS, rb]
    unknown = misfit(
        confirmer.rows, confirmer.residual, kinds, RB_SUBCARRIERS - 2.0, FIT_DEVIATIONS, energies
    )
    return unknown <= MISFIT_TOLERATED * explained


@inlined
def _ends_whole(confirmer: Confirmer, periods: np.ndarray, word: np.ndarray) -> bool:
    """Whether the last period leaves little more than the best one does, which is the noise."""
    energies, last, own, least = confirmer.energies, confirmer.last, 0.0, 1e30
    for back in range(PERIODS):
        _take_out(confirmer, periods[PERIODS - 1 - back], word)
        left = 0.0
        for rb in range(len(word)):
            last[rb] = last[rb] if back else energies[TOTALS, rb]
            left += energies[LEFT, rb] / min(energies[TOTALS, rb], last[rb])
        own, least = own if back else left, min(least, left)
    return own <= NOISE_RATIO * least + MISFIT_TOLERATED * (len(word) - own)


@step
def _is_displaced(confirmer: Confirmer) -> bool:
    """Whether a comb that lies whole RBs higher or lower is likelier than ours."""
    kinds, ratios, rbs = confirmer.kinds, confirmer.ratios, len(confirmer.kinds)
    ours = theirs = -1e30
    for gain in GAINS:
        for rb in range(rbs):
            for other in range(2):
                left = 1 - confirmer.shares[rb, other] * gain / (1 + gain)
                ratios[rb, other] = -RB_SUBCARRIERS * math.log(left) - math.log1p(gain)
        for moved in range(1 - rbs, rbs):
            for flipped in range(2 if moved else 1):
                total = 0.0
                for rb in range(max(moved, 0), rbs + min(moved, 0)):
                    total += ratios[rb, kinds[rb] ^ kinds[rb - moved] ^ flipped]
                ours, theirs = (ours, max(theirs, total)) if moved else (max(ours, total), theirs)
    return len(confirmer.rows) * (theirs - ours) + math.log(DISPLACED_PRIOR) > 0


@step
def _best_rival(confirmer: Confirmer, estimator: Estimator) -> float:
    """The largest share of another preamble near this offset, or of ours at another."""
    shares, best = confirmer.by_delay, 0.0
    for rival, kinds in enumerate(confirmer.rival_kinds):
        for first in range(2 * MARGIN + 1):
            if rival == 0 and first == MARGIN:
                continue
            sums = filled(0)
            for rb, kind in enumerate(kinds):
                sums += rb_shares(estimator.wide, rb, first, confirmer.rivals[rival, kind])
            store(sums, shares, 0)
            best = max(best, shares[best_of(shares)] / len(kinds))
    return best
