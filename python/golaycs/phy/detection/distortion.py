"""Noticing that a burst's own symbol is no word, as when samples were lost inside it.

What is left beside every user's likeliest word is noise or interference, unless it came through the
preamble's channel. Then the RBs that carry one sequence add it up in phase, and the sum over pairs
of them shows it, whatever else they hold. A symbol that is stronger than its preamble has company,
and is left to the detector.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import maker, power, step
from ..jit.matrices import energy_of, multiply
from ..waveform.interlace import RB_SUBCARRIERS
from .noise import median
from .words import Words

_TOLERATED = 0.04  # of the signal; amplifiers and timing errors leave less
_DEVIATIONS = 3.5
_LOUDER = 1.15


class Residual(NamedTuple):
    """Arrays to work in."""

    rows: np.ndarray  # (RB, 12)
    along: np.ndarray  # (RB, direction)
    total: np.ndarray  # (12,)
    ratios: np.ndarray  # (RB,)


@maker
def blank_residual(words: Words) -> Residual:
    rbs = words.mix.shape[2]
    return Residual(
        np.empty((rbs, RB_SUBCARRIERS), np.complex64),
        np.empty((rbs, len(words.directions)), np.complex64),
        np.empty(RB_SUBCARRIERS, np.complex64),
        np.empty(rbs),
    )


@step
def is_distorted(
    received: np.ndarray, channel: np.ndarray, words: Words, kind_of: np.ndarray, work: Residual
) -> bool:
    """`received` (antenna, subcarrier) and `channel` (antenna, RB) are finite, and in one unit."""
    rows, along, total, ratios = work
    for symbol in range(words.mix.shape[3]):
        _combine(received, channel, words, symbol, rows, ratios)
        signal, pairs, _ = _in_phase(rows, kind_of, total)
        multiply(rows, words.filters, along)
        _take_out_words(rows, along, words)
        left, _, variance = _in_phase(rows, kind_of, total)
        tolerated = _TOLERATED * signal + _DEVIATIONS * math.sqrt(variance) + 1e-3
        if left > tolerated and signal * median(ratios) < _LOUDER * pairs:
            return True
    return False


@step
def _combine(
    received: np.ndarray,
    channel: np.ndarray,
    words: Words,
    symbol: int,
    rows: np.ndarray,
    ratios: np.ndarray,
) -> None:
    """The antennas by the channel, at unit energy in each RB; and its energy over the channel's."""
    for rb, row in enumerate(rows):
        first = (rb * words.mix.shape[3] + symbol) * RB_SUBCARRIERS
        level = energy = 1e-100
        for a in range(len(channel)):
            level += power(np.complex128(channel[a, rb]))
        for k in range(RB_SUBCARRIERS):
            value = complex(0, 0)
            for a in range(len(channel)):
                value += np.complex128(received[a, first + k]) * channel[a, rb].conjugate()
            row[k] = value / level * words.unspread[first + k]
            energy += power(np.complex128(row[k]))
        ratios[rb] = energy / RB_SUBCARRIERS
        for k in range(RB_SUBCARRIERS):
            row[k] /= math.sqrt(energy)


@step
def _in_phase(rows: np.ndarray, kind_of: np.ndarray, total: np.ndarray) -> tuple[float, int, float]:
    """The sum of products over pairs of RBs of a kind, their number, and its variance in noise."""
    shared, pairs, variance = 0.0, 0, 0.0
    for kind in range(2):
        own, count = 0.0, 0
        for k in range(RB_SUBCARRIERS):
            total[k] = 0
        for rb in range(len(rows)):
            if kind_of[rb] == kind:
                own, count = own + energy_of(rows[rb]), count + 1
                for k in range(RB_SUBCARRIERS):
                    total[k] += rows[rb, k]
        products = energy_of(total) - own
        shared, pairs = shared + products, pairs + count * (count - 1)
        unshared = own - max(products, 0.0) / max(count - 1, 1)
        variance += unshared**2 / (RB_SUBCARRIERS // 2)
    return shared, pairs, variance


@step
def _take_out_words(rows: np.ndarray, along: np.ndarray, words: Words) -> None:
    for directions in words.direction_of:
        best, most = 0, -1.0
        for direction in directions:
            energy = 0.0
            for rb in range(len(rows)):
                energy += power(along[rb, direction])
            if energy > most:
                best, most = direction, energy
        for rb in range(len(rows)):
            for k in range(RB_SUBCARRIERS):
                rows[rb, k] -= along[rb, best] * words.directions[best, k]
