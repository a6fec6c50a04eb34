"""The third stage of acquisition: where the preamble ends, which is where its repetition does.

With z_t as period t's correlations with the preamble, the end is the first e that is not beaten by
e + 1 in the energy of the periods before it, added in phase:

    J(e) = max over φ of Σ |z_{e-1} + z_{e-2}·exp(iφ) + … + 0.28·z_{e-5}·exp(4iφ)|²
"""

from typing import NamedTuple

import numpy as np

from ..jit.kernels import inlined, power, step, turn
from ..jit.matrices import energy_of, inner
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .analyser import COLUMNS, Analyser, measure, samples_needed
from .estimation import Estimator, correlate
from .history import History
from .scanner import FRAMES

WAITING, LOST = -1, -2  # in place of an advance
BEFORE = FRAMES + 1  # periods that are measured before the first end that is tried

_MAX_ADVANCE = 4  # periods from that end to the last
_PART = 4 * (1 + 9 / 128) - FRAMES  # of a fifth period, the preamble fills 0.28
_TURNS = 3  # values of φ on each side of 0; without them, 1,500 Hz of Doppler loses 6 %, not 3 %
_TURN_STEP = 0.05  # in turns; the nearest loses at most 0.15 dB
# Strong preambles show their end more plainly, in the share of one period that they explain. J
# alone ends one in 200 too early where the phase moves, and cannot place one that lacks a period.
_STILL_PREAMBLE = 0.5  # if the share with the last period's gains is nearer to 1 than to 0
_STRONG = 0.8  # from here on, a gain that steps down by 10 dB leaves more than a third of the share
# The last period's share over the largest. Below this it holds noise, or a burst too weak to read
# (-10 dB). That refuses a single symbol of a neighbour's that resembles the preamble.
_FADED = 0.2


class Aligner(NamedTuple):
    periods: np.ndarray  # (period, antenna, RB, column)
    correlations: np.ndarray  # (period, antenna, RB)
    measured: np.ndarray  # (1,): how many of them so far


def aligner_of(link: Link, antennas: int) -> Aligner:
    shape = BEFORE + _MAX_ADVANCE + 1, antennas, link.rb_count
    periods = np.zeros((*shape, COLUMNS), np.complex64)
    return Aligner(periods, np.zeros(shape, np.complex64), np.zeros(1, np.int64))


@step
def measure_up_to(
    aligner: Aligner,
    analyser: Analyser,
    estimator: Estimator,
    history: History,
    origin: float,
    offset: float,
    count: int,
) -> bool:
    """The first `count` periods around `origin`. False if the stream has not come so far.

    It then measures none, since a better candidate may yet replace this one.
    """
    last = origin + (count - 1 - BEFORE) * analyser.period
    if samples_needed(analyser, last, 2 * analyser.early) > history.end[0]:
        return False
    for n in range(aligner.measured[0], count):
        time = origin + (n - BEFORE) * analyser.period
        measure(analyser, history, time, 2 * analyser.early, offset, aligner.periods[n])
        correlate(estimator, aligner.periods[n], aligner.correlations[n])
        aligner.measured[0] = n + 1
    return True


@inlined
def find_end(
    aligner: Aligner,
    analyser: Analyser,
    estimator: Estimator,
    history: History,
    origin: float,
    offset: float,
) -> int:
    """How many periods after `origin` the preamble ends; its last four follow that index.

    It waits for only one period past the answer, which is still within the burst.
    """
    for advance in range(_MAX_ADVANCE + 1):
        count = advance + BEFORE + 1
        if not measure_up_to(aligner, analyser, estimator, history, origin, offset, count):
            return WAITING
        z = aligner.correlations[advance:]
        last, after = z[BEFORE - 1].reshape(-1), z[BEFORE].reshape(-1)
        whole, energy = RB_SUBCARRIERS * z.shape[2], energy_of(last)  # the first is a share of 1
        has_dropped = energy > _STRONG * whole and energy_of(after) < energy / 3
        goes_on = power(inner(after, last)) > _STILL_PREAMBLE * whole * energy
        if has_dropped or (not goes_on and _fit(z) >= _fit(z[1:])):
            most = 0.0
            for n in range(BEFORE):
                most = max(most, energy_of(z[n].reshape(-1)))
            return advance if energy > _FADED * most else LOST
    return LOST


@step
def _fit(z: np.ndarray) -> float:
    """The energy of a preamble that ends after the first five of (period, antenna, RB).

    The offset is still rough, so they are added at the best of a few turns per period.
    """
    best, part, back = 0.0, z[0].reshape(-1), turn(-_TURNS * _TURN_STEP)
    one, two, three, four = z[1].reshape(-1), z[2].reshape(-1), z[3].reshape(-1), z[4].reshape(-1)
    stride = turn(_TURN_STEP)
    for _ in range(2 * _TURNS + 1):
        total, b = np.float32(0), np.complex64(back)
        for k in range(len(part)):
            added = (np.float32(_PART) * part[k] * b + one[k]) * b + two[k]
            total += power((added * b + three[k]) * b + four[k])
        best, back = max(best, float(total)), back * stride
    return best
