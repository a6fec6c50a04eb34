"""The third stage of acquisition: where the preamble ends, which is where its repetition does."""

from typing import NamedTuple

import numpy as np

from ..jit.kernels import power, step, turn
from ..waveform.link import Link
from .analyser import COLUMNS, Analyser, measure, samples_needed
from .estimation import Estimator, correlate
from .history import History
from .scanner import FRAMES

WAITING, LOST = -1, -2  # in place of an advance
BEFORE = FRAMES + 1  # periods that are measured before the first end that is tried

_MAX_ADVANCE = 4  # periods from that end to the last
_PART = 4 * (1 + 9 / 128) - FRAMES  # of a fifth period, the preamble fills 0.28
_TURNS, _TURN_STEP = 3, 0.05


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


@step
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
        if _fit(z) >= _fit(z[1:]):
            return advance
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
