"""The second stage of acquisition: a matched filter over delay, on the scanner's own spectra."""

import math
from typing import NamedTuple

import numpy as np

from ..dsp.kernels import plain, step, turn
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .preamble import preamble_word
from .scanner import FRAMES, PHASES, SKIRT, Scanner, frame_size, is_candidate, rb_bins
from .shares import (
    DELAYS,
    add_shares,
    best_of,
    delayed_patterns,
    rb_kinds,
    share_threshold,
    vertex,
)

_WIDTH = RB_SUBCARRIERS + 2 * SKIRT
_FRACTIONS = 8  # of a bin
_PASSED = 1e-6  # of noise, per delay and offset; each costs a dozen FFTs in the next stage


class Matcher(NamedTuple):
    reach: int  # in subcarriers
    ratio: float  # bins per subcarrier
    threshold: float
    starts: np.ndarray  # (RB,): the column of its first subcarrier, without any offset
    kinds: np.ndarray  # (RB,)
    filters: np.ndarray  # (fraction, kind, bin, delay), of unit norm
    added: np.ndarray  # (RB, antenna, column): the four frames in phase; to work in, as the rest
    work: np.ndarray
    shares: np.ndarray


def matcher_of(link: Link, scanner: Scanner, period: float, centre: float, reach: int) -> Matcher:
    ratio, antennas = frame_size(period) / period, scanner.spectra.shape[1]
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
        plain(filters / np.linalg.norm(filters, axis=2, keepdims=True)),
        np.zeros((link.rb_count, antennas, scanner.steady.shape[1]), np.complex64),
        np.zeros((antennas, DELAYS), np.complex64),
        np.zeros(DELAYS, np.float32),
    )


@step
def match(matcher: Matcher, scanner: Scanner, frame: int) -> tuple[bool, float, float]:
    """Whether a candidate passes, the best one's offset in subcarriers, and its delay in periods.

    The delay counts from the start of any of the four frames.
    """
    shares, rbs = matcher.shares, len(matcher.starts)
    middle = 0.0
    for start in matcher.starts:
        middle += start / rbs
    best, best_offset, best_delay = 0.0, 0.0, 0.0
    for phase in range(PHASES):
        fraction, is_added = (phase / PHASES + 0.5) % 1 - 0.5, False
        for whole in range(-matcher.reach, matcher.reach + 1):
            offset, wanted = whole + fraction, False
            column = math.floor(middle + offset * matcher.ratio + 0.5)
            for near in range(column - 1, column + 2):
                wanted = wanted or is_candidate(scanner, frame, phase, near)
            if not wanted:
                continue
            if not is_added:
                _add_frames(scanner, frame, fraction, matcher.added)
                is_added = True
            _find_shares(matcher, offset)
            top = best_of(shares)
            if shares[top] > best:
                fine = vertex(shares[top - 1], shares[top], shares[(top + 1) % DELAYS])
                best, best_offset, best_delay = shares[top], offset, (top + fine) / DELAYS
    return best > matcher.threshold * rbs, best_offset, best_delay


@step
def _add_frames(scanner: Scanner, frame: int, fraction: float, out: np.ndarray) -> None:
    rbs, antennas, columns = out.shape
    total, spectra = scanner.products.reshape(-1), scanner.spectra
    one, two = np.complex64(turn(fraction)), np.complex64(turn(2 * fraction))
    for antenna in range(antennas):
        a, b = spectra[frame % FRAMES, antenna], spectra[(frame - 1) % FRAMES, antenna]
        c, d = spectra[(frame - 2) % FRAMES, antenna], spectra[(frame - 3) % FRAMES, antenna]
        for k in range(len(total)):
            total[k] = a[k] + one * b[k] + two * (c[k] + one * d[k])
        for rb in range(rbs):
            for k in range(columns):
                out[rb, antenna, k] = scanner.products[rb, k]


@step
def _find_shares(matcher: Matcher, offset: float) -> None:
    for delay in range(DELAYS):
        matcher.shares[delay] = 0
    for rb, start in enumerate(matcher.starts):
        steps = math.floor((start + offset * matcher.ratio + 0.5) * _FRACTIONS + 0.5)
        column, fraction = divmod(steps, _FRACTIONS)
        filters = matcher.filters[fraction, matcher.kinds[rb]]
        add_shares(matcher.added[rb], column - SKIRT, filters, matcher.work, matcher.shares)
