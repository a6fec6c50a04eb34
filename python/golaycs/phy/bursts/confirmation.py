"""Whether an estimate is of our preamble: more than noise, and no other signal that is like it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..jit.kernels import contiguous, power, step
from ..jit.lanes import filled, store
from ..jit.matrices import energy_of, inner
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .analyser import MARGIN
from .estimation import Estimator
from .preamble import preamble_word
from .scanner import FRAMES
from .shares import DELAYS, best_of, delayed_patterns, planar, rb_kinds, rb_shares, share_threshold

# Per delay and frequency. Noise offers about 10⁵ of them a second, so a false burst takes a day.
FALSE_ALARM = 1e-10
_MAX_SPANNED = 4  # antennas
_SURE_SHARE = 0.8  # another preamble explains less of ours; below this, they compete
_UNEXPLAINED = 0.3  # what may repeat beside the preamble, relative to it
_ONE_RB = 0.55  # the most of an RB's energy that counts there, since it may be a tone's
_DISTORTION = 0.12  # what may follow the channel beside the preamble, relative to it
_PRESENT = 0.85  # of the mean amplitude, in each period
_DEVIATIONS = 3.5
_RAMP = np.arange(RB_SUBCARRIERS) - (RB_SUBCARRIERS - 1) / 2
_SLOPE = contiguous(_RAMP / np.linalg.norm(_RAMP))


class Confirmer(NamedTuple):
    threshold: float  # of the mean share
    span_threshold: float
    kinds: np.ndarray  # (RB,)
    rivals: np.ndarray  # (preamble, kind, 12, 2 x delay): ours first
    rival_kinds: np.ndarray  # (preamble, RB)
    shares: np.ndarray  # (RB, 2): of its own kind, and of the other; to work in, as the rest
    rows: np.ndarray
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
        np.zeros((rbs, 2)),
        np.zeros((max(antennas, 3), RB_SUBCARRIERS), np.complex64),
        np.zeros(DELAYS, np.float32),
    )


@step
def confirm(confirmer: Confirmer, estimator: Estimator, periods: np.ndarray) -> bool:
    share = _own_shares(confirmer, estimator)
    # More antennas make a large share rarer in noise, but not if they hear the same interference.
    if share < confirmer.threshold and _spanned(confirmer, estimator) < confirmer.span_threshold:
        return False
    if not (_repeats(estimator, confirmer.shares, share) and _is_pure(confirmer, estimator)):
        return False
    if _is_off_centre(confirmer, share) or not _is_whole(estimator, periods):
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
            norm, along = np.float32(math.sqrt(energy_of(basis[a]) + 1e-2)), 0j
            for k in range(RB_SUBCARRIERS):
                basis[a, k] /= norm
                along += basis[a, k]
            total += power(along) / RB_SUBCARRIERS
    return total / rbs


@step
def _repeats(estimator: Estimator, shares: np.ndarray, share: float) -> bool:
    """Whether about as much energy repeats from period to period as the preamble explains."""
    noise = unexplained = 0.0
    for rb, energy in enumerate(estimator.energies):
        own = min((RB_SUBCARRIERS - 1) * estimator.noises[rb] / (FRAMES * energy), 1.2)
        noise += own / len(shares)
        sloped = 0.0  # what a long channel moves from the preamble to its slope
        for row in estimator.mean[rb]:
            sloped += power(np.complex128(inner(row, _SLOPE))) / energy
        unexplained += min(1 - own - shares[rb, 0] - sloped, _ONE_RB) / len(shares)
    scatter = 0.35 * noise / math.sqrt(len(shares))
    return 2 * (1 - noise) > share and unexplained < _UNEXPLAINED * share + _DEVIATIONS * scatter


@step
def _is_whole(estimator: Estimator, periods: np.ndarray) -> bool:
    """Whether each of the four periods holds all of the preamble. Lost samples leave a part."""
    antennas, rbs, _ = estimator.wide.shape
    for n in range(FRAMES):
        along, norm, variance = complex(0, 0), 0.0, 0.0
        for rb in range(rbs):
            weight = 1 / (estimator.energies[rb] + RB_SUBCARRIERS * estimator.noises[rb])
            for a in range(antennas):
                row = periods[n, a, rb, MARGIN : MARGIN + RB_SUBCARRIERS]
                mean = estimator.wide[a, rb, MARGIN : MARGIN + RB_SUBCARRIERS]
                product, energy = np.complex128(inner(row, mean)), energy_of(mean) + 1e-30
                left = max(energy_of(row) - power(product) / energy, 0.0)
                along, norm = along + weight * product, norm + weight * energy
                variance += weight**2 * energy * left / (2 * (RB_SUBCARRIERS - 1))
        if abs(along) < _PRESENT * norm - _DEVIATIONS * math.sqrt(variance):
            return False
    return True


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
            residuals += energy_of(own)
            gains += confirmer.shares[rb, 0]
            gain_squares += confirmer.shares[rb, 0] ** 2
        impurity += energy_of(total) - residuals
        strength += gains**2 - gain_squares
        variance += residuals**2 / (RB_SUBCARRIERS - 1)
    return impurity <= _DISTORTION * strength + _DEVIATIONS * math.sqrt(variance) + 1e-9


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
            sums = filled(0)
            for rb, kind in enumerate(kinds):
                sums += rb_shares(estimator.wide, rb, first, confirmer.rivals[rival, kind])
            store(sums, shares, 0)
            best = max(best, shares[best_of(shares)] / len(kinds))
    return best
