"""Match: a matched filter over delay, on the scanner's own spectra.

With y_r as RB r of the four frames added in phase, and w as the preamble at some delay and offset,
the candidate is the w with the largest mean over the RBs of |wᴴ·y_r|²/(‖w‖²·‖y_r‖²).
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit.kernels import inlined, step, turn, variable
from ...jit.lanes import filled, store
from ...jit.matrices import best_of, multiply_row
from ...waveform.interlace import RB_SUBCARRIERS
from ...waveform.link import Link
from ..model import DELAYS, PERIODS, PHASES, delayed_patterns, rb_kinds, share_threshold
from ..preamble import preamble_word
from .scanner import SKIRT, Scanner, frame_size, mark_candidates, rb_bins
from .shares import planar, rb_shares, vertex

_WIDTH = RB_SUBCARRIERS + 2 * SKIRT
_FRACTIONS = 8  # of a bin; the nearest loses at most 0.06 dB
_PASSED = 1e-6  # of noise, per delay and offset; each costs a dozen FFTs in the next stage
# A preamble is still coming in while the newer two frames have this many times the share of the
# older two. Its offset is then a guess, and taking it loses up to 0.7 % of strong bursts.
_RISING = 2


class Matcher(NamedTuple):
    reach: int  # in subcarriers
    ratio: float  # bins per subcarrier
    threshold: float
    starts: np.ndarray  # (RB,): the column of its first subcarrier, without any offset
    kinds: np.ndarray  # (RB,)
    filters: np.ndarray  # (fraction, kind, bin, 2 x delay), of unit norm
    added: np.ndarray  # (antenna, RB, column): the frames in phase; to work in, as are the rest
    weights: np.ndarray
    marks: np.ndarray
    shares: np.ndarray


def matcher_of(link: Link, scanner: Scanner, period: float, centre: float, reach: int) -> Matcher:
    ratio, antennas = frame_size(period) / period, scanner.spectra.shape[1] // link.rb_count
    # A subcarrier between two bins spreads over them as a sinc.
    places = np.add.outer(np.arange(_FRACTIONS) / _FRACTIONS, np.arange(RB_SUBCARRIERS) * ratio)
    apart = places[:, None] + SKIRT - 0.5 - np.arange(_WIDTH)[:, None]
    spread = np.sinc(apart) * np.exp(1j * np.pi * apart)
    filters = (spread[:, None] @ delayed_patterns(preamble_word(link, link.interlace)[0])).conj()
    return Matcher(
        reach,
        ratio,
        share_threshold(link.rb_count, antennas, antennas * _WIDTH, _PASSED),
        rb_bins(link, period, centre, reach)[1],
        rb_kinds(link),
        planar(filters / np.linalg.norm(filters, axis=2, keepdims=True)),
        np.zeros((antennas, link.rb_count, scanner.steady.shape[1]), np.complex64),
        np.zeros(PERIODS, np.complex64),
        np.zeros(scanner.scores.shape[1] + scanner.box + 12, bool),
        np.zeros(DELAYS, np.float32),
    )


@inlined
def match(matcher: Matcher, scanner: Scanner, frame: int) -> tuple[float, float, float]:
    """The best candidate's share or else 0, its offset in subcarriers, and its delay in periods.

    The delay counts from the start of any of the four frames.
    """
    shares, rbs = matcher.shares, len(matcher.starts)
    middle = 0.0
    for start in matcher.starts:
        middle += start / rbs
    best, best_offset, best_delay = 0.0, 0.0, 0.0
    for phase in range(PHASES):
        if not mark_candidates(scanner, phase, matcher.marks):
            continue
        fraction = (phase / PHASES + 0.5) % 1 - 0.5
        _add_frames(matcher, scanner.spectra, frame, fraction, variable(0), variable(PERIODS))
        for whole in range(-matcher.reach, matcher.reach + 1):
            offset = whole + fraction
            if matcher.marks[math.floor(middle + offset * matcher.ratio + 0.5)]:
                _find_shares(matcher, offset)
                top = best_of(shares)
                if shares[top] > best:
                    fine = vertex(shares[top - 1], shares[top], shares[(top + 1) % DELAYS])
                    best, best_offset, best_delay = shares[top], offset, top + fine
    if best < matcher.threshold * rbs:
        return 0.0, 0.0, 0.0
    rise, top = 0.0, math.floor(best_delay + 0.5) % DELAYS
    for back in range(0, PERIODS, 2):
        _add_frames(matcher, scanner.spectra, frame, best_offset, back, back + 2)
        _find_shares(matcher, best_offset)
        rise += shares[top] * (-_RISING if back else 1)
    return best / rbs * (rise < 0), best_offset, best_delay / DELAYS


@step
def _add_frames(
    matcher: Matcher, spectra: np.ndarray, frame: int, offset: float, first: int, stop: int
) -> None:
    """`added` is the sum of the frames from `first` to `stop` before this one, in phase."""
    for back in range(PERIODS):
        matcher.weights[(frame - back) % PERIODS] = turn(back * offset) * (first <= back < stop)
    multiply_row(matcher.weights, spectra.reshape(PERIODS, -1), matcher.added.reshape(-1))


@step
def _find_shares(matcher: Matcher, offset: float) -> None:
    shares = filled(0)
    for rb, start in enumerate(matcher.starts):
        steps = math.floor((start + offset * matcher.ratio + 0.5) * _FRACTIONS + 0.5)
        column, fraction = divmod(steps, _FRACTIONS)
        filters = matcher.filters[fraction, matcher.kinds[rb]]
        shares += rb_shares(matcher.added, rb, column - SKIRT, filters)
    store(shares, matcher.shares, 0)
