"""Whether an estimate is of our preamble: more than noise, and no other signal that is like it."""

import math
from typing import NamedTuple

import numpy as np

from ..dsp.kernels import plain, power, step
from ..dsp.matrices import inner
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .analyser import MARGIN
from .estimation import Estimator
from .preamble import PAIRS, preamble_word
from .scanner import FRAMES
from .shares import DELAYS, add_shares, best_of, delayed_patterns, rb_kinds, share_threshold

# Per delay and frequency. Noise offers about 10⁵ of them a second, so a false burst takes a day.
FALSE_ALARM = 1e-10
_MAX_SPANNED = 4  # antennas
_SURE_SHARE = 0.65  # another preamble explains less of ours; below this, they compete
_DISTORTION = 0.12  # what may follow the channel beside the preamble, relative to it
_PURITY_DEVIATIONS = 3.5


class Confirmer(NamedTuple):
    threshold: float  # of the mean share
    span_threshold: float
    kinds: np.ndarray  # (RB,)
    rivals: np.ndarray  # (preamble, kind, 12, delay): ours first
    rival_kinds: np.ndarray  # (preamble, RB)
    shares: np.ndarray  # (RB, 2): of its own kind, and of the other; to work in, as the rest
    rows: np.ndarray
    work: np.ndarray
    by_delay: np.ndarray


def confirmer_of(link: Link, antennas: int) -> Confirmer:
    rbs, kinds = link.rb_count, rb_kinds(link)
    spans = 1 < antennas <= _MAX_SPANNED
    each = FALSE_ALARM / (1 + spans)
    count = min(link.grid.interlace_count, len(PAIRS))
    words = [
        preamble_word(link, (link.interlace + n) % link.grid.interlace_count) for n in range(count)
    ]
    patterns = [word[0] for word in words] + [words[0][0, ::-1].conj()]  # and with I and Q swapped
    filters = np.array([delayed_patterns(pattern).conj() for pattern in patterns])
    return Confirmer(
        share_threshold(rbs, 1, RB_SUBCARRIERS, each),
        share_threshold(rbs, antennas, RB_SUBCARRIERS, each) if spans else 2.0,
        kinds,
        plain(filters / math.sqrt(RB_SUBCARRIERS)),
        plain([kinds] * count + [kinds[::-1]], np.int64),
        np.zeros((rbs, 2)),
        np.zeros((max(antennas, 3), RB_SUBCARRIERS), np.complex64),
        np.zeros((antennas, DELAYS), np.complex64),
        np.zeros(DELAYS, np.float32),
    )


@step
def confirm(confirmer: Confirmer, estimator: Estimator) -> bool:
    share = _own_shares(confirmer, estimator)
    # More antennas make a large share rarer in noise, but not if they hear the same interference.
    if share < confirmer.threshold and _spanned(confirmer, estimator) < confirmer.span_threshold:
        return False
    if not (_repeats(estimator, share) and _is_pure(confirmer, estimator)):
        return False
    if _is_off_centre(confirmer, share):
        return False
    return share > _SURE_SHARE or _best_rival(confirmer, estimator) < share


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
    basis, total = confirmer.rows, 0.0
    for rb in range(rbs):
        gain = np.float32(1 / math.sqrt(estimator.energies[rb]))
        for a in range(antennas):  # by Gram and Schmidt
            for k in range(RB_SUBCARRIERS):
                basis[a, k] = estimator.mean[rb, a, k] * gain
            for b in range(a):
                shared = inner(basis[a], basis[b])
                for k in range(RB_SUBCARRIERS):
                    basis[a, k] -= shared * basis[b, k]
            norm, along = np.float32(math.sqrt(inner(basis[a], basis[a]).real + 1e-2)), 0j
            for k in range(RB_SUBCARRIERS):
                basis[a, k] /= norm
                along += basis[a, k]
            total += power(along) / RB_SUBCARRIERS
    return total / rbs


@step
def _repeats(estimator: Estimator, share: float) -> bool:
    """Whether at least half as much energy repeats from period to period as is explained."""
    repeating = 0.0
    for rb, energy in enumerate(estimator.energies):
        repeating += max(1 - (RB_SUBCARRIERS - 1) * estimator.noises[rb] / (FRAMES * energy), -0.2)
    return 2 * repeating > share * len(estimator.energies)


@step
def _is_pure(confirmer: Confirmer, estimator: Estimator) -> bool:
    """Whether the preamble is all that came through this channel.

    A signal that only resembles it leaves the same residual in every RB of a kind, times the
    channel. Noise does not, so the sum over pairs of RBs of their residuals' product shows it.
    """
    rbs, antennas, _ = estimator.mean.shape
    own, total = confirmer.rows[0], confirmer.rows[1]
    impurity = strength = variance = 0.0
    for kind in range(2):
        gains = gain_squares = residuals = 0.0
        for k in range(RB_SUBCARRIERS):
            total[k] = 0
        for rb in range(rbs):
            if confirmer.kinds[rb] != kind:
                continue
            for k in range(RB_SUBCARRIERS):
                own[k] = 0
            for a in range(antennas):
                channel = estimator.channel[a, rb]
                factor = channel.conjugate() * math.sqrt(RB_SUBCARRIERS) / estimator.energies[rb]
                for k in range(RB_SUBCARRIERS):
                    own[k] += factor * (estimator.mean[rb, a, k] - channel)
            for k in range(RB_SUBCARRIERS):
                total[k] += own[k]
            residuals += inner(own, own).real
            gains += confirmer.shares[rb, 0]
            gain_squares += confirmer.shares[rb, 0] ** 2
        impurity += inner(total, total).real - residuals
        strength += gains**2 - gain_squares
        variance += residuals**2 / (RB_SUBCARRIERS - 1)
    return impurity <= _DISTORTION * strength + _PURITY_DEVIATIONS * math.sqrt(variance) + 1e-9


@step
def _is_off_centre(confirmer: Confirmer, share: float) -> bool:
    """Whether the RBs' kinds fit as well if the comb lies some whole RBs higher or lower.

    RBs that would then lie outside count as noise. Where the rest is clear, a tie is not enough.
    """
    kinds, rbs = confirmer.kinds, len(confirmer.kinds)
    for moved in range(1 - rbs, rbs):
        overlap = rbs - abs(moved)
        for flipped in range(2 if moved else 0):
            inside = 0.0
            for rb in range(max(moved, 0), max(moved, 0) + overlap):
                inside += confirmer.shares[rb, kinds[rb] ^ kinds[rb - moved] ^ flipped]
            doubt = min(max(3 * (inside / overlap - 0.45), 0.0), 0.5 * abs(moved))
            if inside + abs(moved) / RB_SUBCARRIERS + min(doubt, 1.0) > share * rbs:
                return True
    return False


@step
def _best_rival(confirmer: Confirmer, estimator: Estimator) -> float:
    """The largest share of another preamble near this offset, or of ours at another."""
    shares, best = confirmer.by_delay, 0.0
    for rival, kinds in enumerate(confirmer.rival_kinds):
        for first in range(2 * MARGIN + 1):
            if rival == 0 and first == MARGIN:
                continue
            for delay in range(DELAYS):
                shares[delay] = 0
            for rb, kind in enumerate(kinds):
                filters = confirmer.rivals[rival, kind]
                add_shares(estimator.wide, rb, first, filters, confirmer.work, shares)
            best = max(best, shares[best_of(shares)] / len(kinds))
    return best
