"""By how much each symbol of a burst is longer than this receiver expects.

Besides clock error, a sender at another rate rounds its prefix differently, by up to half a sample.
Whatever was sent, RBs that carry the same sequence add up in phase only at the right drift d. With
y as symbol n's RB r, equalised and at subcarrier k_r, the estimate is the d with the largest

    Σ_n ‖Σ_r y·exp(2πi·n·d·k_r)‖²

Without it, seven times as many values are lost at -7 dB from a sender at 18 MS/s, 14 to a burst.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import contiguous, power, step, turn
from ..jit.matrices import best_of, multiply_row
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .shares import vertex

_MAX_CLOCK_ERROR = 100e-6  # two HackRFs differ by up to 40 ppm
# Drift is corrected only if it gains this many deviations of the noise. Fitted to noise alone, it
# would raise the DTX-to-ACK rate from 1 % to 1.6 %.
_DEVIATIONS = 4.5


class Drift(NamedTuple):
    every: int  # OFDM symbols per value; the first of each is used
    stride: float  # between the drifts that are tried, in periods per symbol
    firsts: np.ndarray  # (RB,): each one's first subcarrier
    unspread: np.ndarray  # (RB, 12): the first word's conjugate
    groups: np.ndarray  # (RB,): those of a group differ by the same pattern from the first word
    combined: np.ndarray  # (RB, 12), to work in, as are the rest
    phases: np.ndarray  # (3, RB)
    row: np.ndarray
    scores: np.ndarray  # (drift,), with none in the middle


def drift_of(link: Link) -> Drift:
    book = link.codebook
    count = link.burst_symbols * book.symbols_per_value
    span = int(np.ptp(link.grid.offsets())) + 1
    rounding = abs(link.prefix_samples / link.fft_size - 9 / 128)
    stride = 0.12 / (span * count)  # so that the nearest turns the outer RBs by 0.03 at most
    steps = math.ceil((0.5 / span + rounding + _MAX_CLOCK_ERROR) / stride)
    return Drift(
        book.symbols_per_value,
        stride,
        contiguous(book.subcarriers[:, 0], np.int64),
        contiguous(book.words[0, 0, :, :RB_SUBCARRIERS].conj()),
        contiguous(book.rb_groups, np.int64),
        np.zeros((book.rb_count, RB_SUBCARRIERS), np.complex64),
        np.zeros((3, book.rb_count), np.complex64),
        np.zeros(RB_SUBCARRIERS, np.complex64),
        np.zeros(2 * steps + 1),
    )


@step
def correct_drift(drift: Drift, symbols: np.ndarray, channel: np.ndarray) -> float:
    """Corrects (symbol, antenna, RB, 12) in place, and returns the drift in periods per symbol."""
    scores, zero, variance = drift.scores, len(drift.scores) // 2, 0.0
    for n in range(len(scores)):
        scores[n] = 0
    for symbol in range(0, len(symbols), drift.every):
        _combine(drift, symbols[symbol], channel)
        variance += _add_scores(drift, symbol + 1)
    top = best_of(scores)
    if scores[top] - scores[zero] <= _DEVIATIONS * math.sqrt(variance):
        return 0.0
    place = float(top - zero)
    if 0 < top < len(scores) - 1:
        place += vertex(scores[top - 1], scores[top], scores[top + 1])
    for symbol in range(len(symbols)):
        _delay(drift, place * drift.stride * (symbol + 1), symbols[symbol])
    return place * drift.stride


@step
def _combine(drift: Drift, symbol: np.ndarray, channel: np.ndarray) -> None:
    """The antennas, by the preamble's channel. Each RB gets unit energy, unless it is silent."""
    for rb, row in enumerate(drift.combined):
        level = 1e-30
        for a in range(len(channel)):
            level += power(np.complex128(channel[a, rb]))
        energy = 1e-30
        for k in range(RB_SUBCARRIERS):
            total = complex(0, 0)
            for a in range(len(channel)):
                total += np.complex128(symbol[a, rb, k]) * channel[a, rb].conjugate()
            row[k] = total / level * drift.unspread[rb, k]
            energy += power(total / level)
        for k in range(RB_SUBCARRIERS):
            row[k] *= np.float32(1 / math.sqrt(energy))


@step
def _add_scores(drift: Drift, lengths: int) -> float:
    """For a symbol that has drifted so many times. Returns the variance that noise adds."""
    phases, strides, chosen = drift.phases[0], drift.phases[1], drift.phases[2]
    zero, variance = len(drift.scores) // 2, 0.0
    for group in range(2):
        count = 0
        for rb, first in enumerate(drift.firsts):
            turns = lengths * drift.stride * (first + (RB_SUBCARRIERS - 1) / 2)
            chosen[rb] = drift.groups[rb] == group
            phases[rb], strides[rb] = chosen[rb] * turn(-zero * turns), turn(turns)
            count += drift.groups[rb] == group
        for n in range(len(drift.scores) if count else 0):
            multiply_row(phases, drift.combined, drift.row)
            for k in range(RB_SUBCARRIERS):
                drift.scores[n] += power(drift.row[k])
            for rb in range(len(phases)):
                phases[rb] *= strides[rb]
        variance += 2 * count * (count - 1) / RB_SUBCARRIERS
    return variance


@step
def _delay(drift: Drift, periods: float, symbol: np.ndarray) -> None:
    stride = turn(periods)
    for rb, first in enumerate(drift.firsts):
        phase = turn(periods * first)
        for k in range(RB_SUBCARRIERS):
            for a in range(len(symbol)):
                symbol[a, rb, k] *= phase
            phase *= stride
