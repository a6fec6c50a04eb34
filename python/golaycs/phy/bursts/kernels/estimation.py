"""Estimate: the fine offset and delay, the SNR and the channel, from four periods of a preamble."""

import math
from typing import NamedTuple

import numpy as np

from ...jit.kernels import contiguous, power, step, turn, turns_of
from ...jit.matrices import best_of, energy_of, inner, median, multiply_row, widened
from ...waveform.interlace import RB_SUBCARRIERS
from ...waveform.link import Link
from ..model import (
    COLUMNS,
    COMB_DELAYS,
    LOUD,
    MARGIN,
    PERIODS,
    comb_delays,
    delay_per_offset,
    window_of,
)
from ..preamble import preamble_word
from .shares import vertex

_TINY = 1e-30


class Estimator(NamedTuple):
    word: np.ndarray  # (RB, 12): the preamble
    firsts: np.ndarray  # (RB,): each one's first subcarrier
    comb: np.ndarray  # (RB, delay): one period of the comb, and a neighbour on each side
    comb_step: float  # in periods
    delay_per_offset: float  # the periods of delay that an offset of one subcarrier feigns
    # The results:
    wide: np.ndarray  # (antenna, RB, column): the mean period
    mean: np.ndarray  # (RB, antenna, 12): its middle, less the preamble and the delay
    channel: np.ndarray  # (antenna, RB)
    energies: np.ndarray  # (RB,): of `mean`
    noises: np.ndarray  # (RB,): per subcarrier, summed over the antennas
    row: np.ndarray  # to work in, as are the rest
    spectrum: np.ndarray
    powers: np.ndarray


def estimator_of(link: Link, period: float, antennas: int) -> Estimator:
    subcarriers, rbs = link.grid.subcarriers(link.interlace), link.rb_count
    delays = comb_delays(link)
    comb = widened(np.exp(2j * np.pi * np.outer(subcarriers.mean(axis=1), delays)))
    return Estimator(
        contiguous(preamble_word(link, link.interlace)),
        contiguous(subcarriers[:, 0], np.int64),
        comb,
        float(delays[1] - delays[0]),
        delay_per_offset(link, 2 * window_of(link, period).early / period),
        np.zeros((antennas, rbs, COLUMNS), np.complex64),
        np.zeros((rbs, antennas, RB_SUBCARRIERS), np.complex64),
        np.zeros((antennas, rbs), np.complex64),
        np.zeros(rbs),
        np.zeros(rbs),
        np.zeros(rbs, np.complex64),
        np.zeros(comb.shape[1], np.complex64),
        np.zeros(comb.shape[1], np.float32),
    )


@step
def correlate(estimator: Estimator, period: np.ndarray, out: np.ndarray) -> None:
    """out (antenna, RB) with the preamble. It has unit power in noise of any level."""
    for rb in range(period.shape[1]):
        energy = _TINY
        for antenna in range(len(period)):
            row = period[antenna, rb, MARGIN : MARGIN + RB_SUBCARRIERS]
            out[antenna, rb] = inner(row, estimator.word[rb])
            energy += energy_of(row)
        for antenna in range(len(period)):
            out[antenna, rb] *= np.float32(math.sqrt(len(period) / energy))


@step
def remaining_offset(correlations: np.ndarray) -> float:
    """In subcarriers: the mean turn from one of four (period, antenna, RB) to the next."""
    later, earlier = correlations[1:PERIODS], correlations[: PERIODS - 1]
    return turns_of(complex(0, 0) + inner(later.reshape(-1), earlier.reshape(-1)))


@step
def average(estimator: Estimator, periods: np.ndarray, offset: float) -> float:
    """Adds (period, antenna, RB, column) in phase. Returns the SNR.

    Noise is what does not repeat. A gain per RB and period is left free, or clock error and phase
    noise would count as noise.
    """
    antennas, rbs, _ = estimator.wide.shape
    one, two = np.complex64(turn(-offset)), np.complex64(turn(-2 * offset))
    for rb in range(rbs):
        energy = left = 0.0
        for a in range(antennas):
            p, wide = periods[:, a, rb], estimator.wide[a, rb]
            for k in range(COLUMNS):
                total = p[0, k] + one * p[1, k] + two * (p[2, k] + one * p[3, k])
                wide[k] = total * np.float32(1 / PERIODS)
            own = _TINY
            for k in range(RB_SUBCARRIERS):
                estimator.mean[rb, a, k] = wide[MARGIN + k] * estimator.word[rb, k].conjugate()
                own += power(np.complex128(wide[MARGIN + k]))
            for n in range(PERIODS):
                along = complex(0, 0)
                for k in range(MARGIN, MARGIN + RB_SUBCARRIERS):
                    along += np.complex128(p[n, k]) * wide[k].conjugate()
                    left += power(np.complex128(p[n, k]))
                left -= power(along) / own
            energy += own
        estimator.energies[rb] = energy
        estimator.noises[rb] = max(left, 1e-7 * energy) / ((PERIODS - 1) * (RB_SUBCARRIERS - 1))

    limit, noise, energy = LOUD * median(estimator.noises), 0.0, 0.0
    for rb in range(rbs):
        if estimator.noises[rb] <= limit:
            noise += estimator.noises[rb]
            energy += estimator.energies[rb]
    return max(energy / (RB_SUBCARRIERS * noise) - 1 / PERIODS, 1e-3)


@step
def remaining_delay(estimator: Estimator, snr: float, offset: float) -> float:
    """In periods. The tilt across each RB gives the mean delay, but for the remaining `offset`.

    The phases between the RBs give it far more finely, but only modulo the comb's period, and only
    if one path dominates. Several stations need that precision to answer a poll together.
    """
    rbs, antennas, half = len(estimator.mean), len(estimator.channel), RB_SUBCARRIERS // 2
    tilt = complex(0, 0)
    for rb in range(rbs):
        for a in range(antennas):
            lower = upper = np.complex64(0)
            for k in range(half):
                lower += estimator.mean[rb, a, k]
                upper += estimator.mean[rb, a, half + k]
            tilt += upper * lower.conjugate() / estimator.energies[rb]
    coarse = -turns_of(tilt) / half - estimator.delay_per_offset * offset
    take_out_delay(estimator, coarse)

    powers = estimator.powers
    for n in range(len(powers)):
        powers[n] = 0
    for a in range(antennas):
        for rb in range(rbs):
            estimator.row[rb] = estimator.channel[a, rb] / math.sqrt(estimator.energies[rb])
        multiply_row(estimator.row, estimator.comb, estimator.spectrum)
        for n in range(len(powers)):
            powers[n] += power(estimator.spectrum[n])
    top = 1 + best_of(powers[1 : COMB_DELAYS + 1])
    place = top + min(max(vertex(powers[top - 1], powers[top], powers[top + 1]), -1.0), 1.0)
    fine = (place - COMB_DELAYS / 2 - 1) * estimator.comb_step
    scatter = 1 / (math.sqrt(2 * estimator.mean.size * snr) * math.pi * RB_SUBCARRIERS)
    if abs(fine) > 3 * scatter + 2 * estimator.comb_step:
        return coarse
    take_out_delay(estimator, fine)
    return coarse + fine


@step
def take_out_delay(estimator: Estimator, delay: float) -> None:
    """From `mean`, and brings `channel` up to date."""
    stride = turn(delay)
    for rb, first in enumerate(estimator.firsts):
        start = turn(delay * first)
        for a in range(len(estimator.channel)):
            row, phase, total = estimator.mean[rb, a], start, complex(0, 0)
            for k in range(RB_SUBCARRIERS):
                row[k] *= phase
                total += row[k]
                phase *= stride
            estimator.channel[a, rb] = total / RB_SUBCARRIERS
