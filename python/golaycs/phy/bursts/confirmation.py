"""The fourth stage of acquisition: whether a candidate is our preamble w. There are four tests.

Each RB has a free gain in all of them, so a level or a phase that moves does no harm.

1. Detection. The mean over the RBs of the share |wᴴ·y|²/(‖w‖²·‖y‖²) must exceed what noise reaches.
   In noise each share is Beta(1, 11), whatever the level in that RB, so the false-alarm rate is
   constant.
2. Rivals. No other preamble, and no other place of ours, may have a larger share. That matters for
   weak signals, whose misfit the noise hides.
3. Fit. What w leaves must be noise, or a signal of less than 0.4 of w's energy. This is the
   detector's own test of fit. It is made on the mean period, which has the least noise, and on the
   last, since a neighbour's data averages into something like noise.
4. Lost samples. With E_t as the energy that w leaves of period t, the last period must have
   E ≤ 1.5·min E_t + 0.4·(w's energy). The symbols' timing comes from there.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..detection.kernels.misfit import LEFT, TOTALS, misfit, rb_energies
from ..detection.model.constants import MISFIT_TOLERATED, SLOPE
from ..jit.kernels import contiguous, inlined, power, step
from ..jit.lanes import conjugate_product, filled, load, store, times
from ..jit.matrices import best_of, energy_of, inner
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .analyser import MARGIN
from .estimation import Estimator
from .preamble import preamble_word
from .scanner import FRAMES
from .shares import DELAYS, delayed_patterns, planar, rb_kinds, rb_shares, share_threshold

# Per delay and frequency. Noise offers about 10⁵ of them a second, so a false burst takes a day.
FALSE_ALARM = 1e-10
CONFIRMED, NOISE, RIVAL, MISFIT, CUT = OUTCOMES = range(5)
_MAX_SPANNED = 4  # antennas; more of them span so much of an RB that the test says little
_SURE_SHARE = 0.8  # no rival explains so much of our preamble, so they need not be tried
# One period's noise has 100 degrees of freedom, and so a deviation of 10 %. This is 3.5 deviations
# of the difference of two. Without the test, twice as many cut bursts read wrong.
_NOISE_RATIO = 1.5
_DEVIATIONS = 4.5  # for the test of fit; the detector's 3.5 would refuse one weak burst in 1,000
_FLAT = np.full(RB_SUBCARRIERS, RB_SUBCARRIERS**-0.5, np.complex64)
_SLOPE = SLOPE / np.linalg.norm(SLOPE)


class Confirmer(NamedTuple):
    threshold: float  # of the mean share
    span_threshold: float
    kinds: np.ndarray  # (RB,)
    rivals: np.ndarray  # (preamble, kind, 12, 2 x delay): ours first
    rival_kinds: np.ndarray  # (preamble, RB)
    outcomes: np.ndarray  # how many candidates have had each
    shares: np.ndarray  # (RB, 2): of its own kind, and of the other; to work in, as the rest
    rows: np.ndarray  # (antenna, RB, 12)
    residual: np.ndarray
    energies: np.ndarray  # (3, RB)
    last: np.ndarray  # (RB,)
    by_delay: np.ndarray


def _rivals(link: Link, reach: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(first RB's pattern, kinds) of each preamble that can fall on our RBs, starting with ours.

    With I and Q swapped a preamble is mirrored, which can make it much like another. A twin
    cannot be told from ours, as on interlaces 1 and 7, and is left to the detector.
    """
    grid, kinds = link.grid, rb_kinds(link)
    ours = delayed_patterns(preamble_word(link, link.interlace)[0])[0]
    own = grid.subcarriers(link.interlace)[0, 0]
    for interlace in sorted(range(grid.interlace_count), key=lambda i: i != link.interlace):
        subcarriers, pattern = grid.subcarriers(interlace), preamble_word(link, interlace)[0]
        for first, its_pattern, its_kinds in (
            (subcarriers[0, 0], pattern, kinds),
            (-subcarriers[-1, -1], pattern[::-1].conj(), kinds[::-1]),
        ):
            moved = round((first - own) / grid.step)
            if abs(first - own - moved * grid.step) > min(reach + MARGIN, grid.step / 2):
                continue
            its_kinds = np.roll(its_kinds, moved)
            likeness = np.abs(its_pattern.conj() @ ours).max() / RB_SUBCARRIERS
            is_twin = likeness > 0.99 and len(set(its_kinds ^ kinds)) == 1
            if first == own or not is_twin:
                yield its_pattern, its_kinds


def confirmer_of(link: Link, antennas: int, reach: int) -> Confirmer:
    rbs, kinds = link.rb_count, rb_kinds(link)
    spans = 1 < antennas <= _MAX_SPANNED
    each = FALSE_ALARM / (1 + spans)
    patterns, rival_kinds = zip(*_rivals(link, reach), strict=True)
    filters = np.array([delayed_patterns(pattern).conj() for pattern in patterns])
    return Confirmer(
        share_threshold(rbs, 1, RB_SUBCARRIERS, each),
        share_threshold(rbs, antennas, RB_SUBCARRIERS, each) if spans else 2.0,
        kinds,
        planar(filters / math.sqrt(RB_SUBCARRIERS)),
        contiguous(rival_kinds, np.int64),
        np.zeros(len(OUTCOMES), np.int64),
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
    # More antennas make a large share rarer in noise, but not if they hear the same interference.
    if share < confirmer.threshold and _spanned(confirmer, estimator) < confirmer.span_threshold:
        return NOISE
    if _best_other_place(confirmer) > share or (
        share < _SURE_SHARE and _best_rival(confirmer, estimator) > share
    ):
        return RIVAL
    if not _fits(confirmer, estimator.wide, estimator.word):
        return MISFIT
    if not _ends_whole(confirmer, periods, estimator.word):
        return CUT
    return CONFIRMED if _fits(confirmer, periods[FRAMES - 1], estimator.word) else MISFIT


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
        confirmer.rows, confirmer.residual, kinds, RB_SUBCARRIERS - 2.0, _DEVIATIONS, energies
    )
    return unknown <= MISFIT_TOLERATED * explained


@inlined
def _ends_whole(confirmer: Confirmer, periods: np.ndarray, word: np.ndarray) -> bool:
    """Whether the last period leaves little more than the best one does, which is the noise.

    The noise is taken as it is or as a share, whichever is more, since a gain that moves may be
    the sender's or the receiver's.
    """
    energies, last, own, least = confirmer.energies, confirmer.last, 0.0, 1e30
    for back in range(FRAMES):
        _take_out(confirmer, periods[FRAMES - 1 - back], word)
        left = 0.0
        for rb in range(len(word)):
            last[rb] = last[rb] if back else energies[TOTALS, rb]
            left += energies[LEFT, rb] / min(energies[TOTALS, rb], last[rb])
        own, least = own if back else left, min(least, left)
    return own <= _NOISE_RATIO * least + MISFIT_TOLERATED * (len(word) - own)


@step
def _best_other_place(confirmer: Confirmer) -> float:
    """The largest share of our preamble if its comb lay some whole RBs higher or lower.

    RBs that would then lie outside count as noise. Some places fit the remaining RBs exactly as
    well as ours, so where those are strong, the other place gets a bonus of up to one RB. Without
    it, half of the bursts that lie six RBs off are taken for ours.
    """
    kinds, rbs, best = confirmer.kinds, len(confirmer.kinds), 0.0
    for moved in range(1 - rbs, rbs):
        overlap = rbs - abs(moved)
        for flipped in range(2 if moved else 0):
            inside = 0.0
            for rb in range(max(moved, 0), max(moved, 0) + overlap):
                inside += confirmer.shares[rb, kinds[rb] ^ kinds[rb - moved] ^ flipped]
            bonus = min(max(3 * (inside / overlap - 0.45), 0.0), 0.5 * abs(moved), 1.0)
            best = max(best, inside + abs(moved) / RB_SUBCARRIERS + bonus)
    return best / rbs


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
