"""One model of everyone who is on the interlace: this cell's users, and those of other cells.

A *source* has a pattern a across the RB, with its own amplitude in each row (RB, symbol, antenna).
Its channel's delay spread adds two weaker patterns: the slope of a, and an echo of it. With K the
covariance of all that and the noise, `keep` = noise·K⁻¹ passes what no source explains. Each
pattern is one rank-one step on it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import maker, step
from ..jit.lanes import filled, load, store, times
from ..jit.matrices import inner, multiply_row
from ..waveform.interlace import RB_SUBCARRIERS
from .noise import trace
from .spread import LEAST_SLOPE

MAX_SOURCES = 9  # six users, two of other cells, and one for `keep_for`
FOREIGN, NOBODY = -1, -2  # in place of a user
LEAKAGE = 0.15  # the most of a source's power that its delay spread moves; 1.2 µs rms

_ECHO_SHIFTS = 0.45  # how late the echo is: 2.5 µs at 15 kHz
_ECHO_POWER = 2.0  # relative to the slope
_SHARED_SLOPE = 0.8  # the least of the mean that each user's is taken to be
# A slope that is measured beside an answer is rough. A little is put down to noise, in deviations,
# and the rest is enlarged, since too small a slope gives false answers.
_SLOPE_DEVIATIONS, _SLOPE_CAUTION = 0.25, 1.6
_SLOPE_DOUBT = 0.7  # a slope is halved where this times its deviation is the usual slope
_DELAY_SHIFTS = 0.1  # the standard deviation that a delay is taken to have before it is measured
_WHOLLY = 5e-4  # the noise over a power that takes a pattern out altogether

_OFFSETS = np.arange(RB_SUBCARRIERS) - (RB_SUBCARRIERS - 1) / 2
_SLOPE = (_OFFSETS / _OFFSETS.std()).astype(np.float32)
_ECHO = np.exp(-2j * np.pi * _ECHO_SHIFTS * _OFFSETS / RB_SUBCARRIERS).astype(np.complex64)
_SLOPE_PER_SHIFT = float(2 * np.pi * _OFFSETS.std() / RB_SUBCARRIERS)


class Sources(NamedTuple):
    user: np.ndarray  # (source,): whose it is, FOREIGN or NOBODY
    pattern: np.ndarray  # (source, kind, 12), of unit norm, with its delay
    delay: np.ndarray  # (source,), in shifts
    power: np.ndarray  # (source,), in a row
    slope: np.ndarray  # (source,): the power of its slope
    saved: np.ndarray  # (4, source): those three and the user, while `keep_for` changes them
    usual: np.ndarray  # (source,): the share of its power that its slope is expected to have


class Model(NamedTuple):
    scatter: np.ndarray  # (kind, 12, 12): the sum of y^H·y over the rows y
    keep: np.ndarray  # (kind, 12, 12)
    left: np.ndarray  # (kind, 12, 12): the scatter of y·keep
    rows: np.ndarray  # (12, 12), to work in
    energy: np.ndarray  # (user,), to work in, as are the next two
    direction: np.ndarray
    stands: np.ndarray


@maker
def blank_sources(kinds: int) -> Sources:
    return Sources(
        np.empty(MAX_SOURCES, np.int64),
        np.empty((MAX_SOURCES, kinds, RB_SUBCARRIERS), np.complex64),
        np.empty(MAX_SOURCES, np.float64),
        np.empty(MAX_SOURCES, np.float64),
        np.empty(MAX_SOURCES, np.float64),
        np.empty((4, MAX_SOURCES), np.float64),
        np.empty(MAX_SOURCES, np.float64),
    )


@maker
def blank_model(kinds: int, users: int) -> Model:
    shape = kinds, RB_SUBCARRIERS, RB_SUBCARRIERS
    return Model(
        np.empty(shape, np.complex64),
        np.empty(shape, np.complex64),
        np.empty(shape, np.complex64),
        np.empty(shape[1:], np.complex64),
        np.empty(users, np.float32),
        np.empty(users, np.int64),
        np.empty(users, np.bool_),
    )


@step
def delayed(pattern: np.ndarray, shifts: float, out: np.ndarray) -> None:
    angle = -2 * math.pi * shifts / RB_SUBCARRIERS
    turn, phase = complex(math.cos(angle), math.sin(angle)), complex(1, 0)
    for k in range(RB_SUBCARRIERS):
        out[k] = pattern[k] * phase
        phase *= turn


@step
def take_out(keep: np.ndarray, pattern: np.ndarray, passed: np.ndarray, softness: float) -> None:
    """Adds a pattern to K, whose power is the noise's over `softness`. `passed` is to work in."""
    multiply_row(pattern, keep, passed)
    gain = 1 / (max(inner(passed, pattern).real, 0.0) + max(softness, _WHOLLY))
    scaled = load(passed, 0) * gain
    for k in range(RB_SUBCARRIERS):
        store(load(keep, k, 0) - times(scaled, passed[k].conjugate()), keep, k, 0)


@step
def rebuild(sources: Sources, without: int, noise: float, model: Model) -> None:
    """`keep` for all sources but one. With infinite noise, only their main patterns count."""
    keep, row, passed = model.keep, model.rows[0], model.rows[1]
    for k in range(RB_SUBCARRIERS):
        store(filled(0), keep, 0, k, 0)
        keep[0, k, k] = 1
    for turn in range(1 + len(keep)):
        kind = max(turn - 1, 0)  # our own users come first, being the same in every kind of RB
        for n in range(MAX_SOURCES):
            if n == without or (sources.user[n] != FOREIGN if turn else sources.user[n] < 0):
                continue
            pattern = sources.pattern[n, kind]
            take_out(keep[kind], pattern, passed, 0.0)
            if sources.slope[n] > 0.01 * noise:
                for k in range(RB_SUBCARRIERS):
                    row[k] = pattern[k] * _SLOPE[k]
                take_out(keep[kind], row, passed, noise / sources.slope[n])
                for k in range(RB_SUBCARRIERS):
                    row[k] = pattern[k] * _ECHO[k]
                take_out(keep[kind], row, passed, noise / (_ECHO_POWER * sources.slope[n]))
        for other in range(1, 1 if turn else len(keep)):
            for k in range(RB_SUBCARRIERS):
                store(load(keep, 0, k, 0), keep, other, k, 0)


@step
def dimensions(keep: np.ndarray) -> float:
    """How many of a row's 12 are left."""
    total = 0.0
    for kind in range(len(keep)):
        total += trace(keep[kind])
    return max(total / len(keep), 0.05)


@step
def form(matrix: np.ndarray, pattern: np.ndarray, work: np.ndarray) -> float:
    """pattern·matrix·pattern^H."""
    multiply_row(pattern, matrix, work)
    return float(inner(work, pattern).real)


@step
def fit(sources: Sources, n: int, noise: float, rows: int, moves: bool, model: Model) -> float:
    """Fits a source's power, slope and, if it `moves`, delay beside the others; gives its energy.

    A small delay ε adds -i·ε·_SLOPE_PER_SHIFT times the slope, in step with the source itself.
    The slope that is not in step is delay spread.
    """
    rebuild(sources, n, noise, model)
    kinds = len(model.keep)
    passed, slope, beyond, work = model.rows[0], model.rows[1], model.rows[2], model.rows[3]
    energy = 0.0
    for _ in range(3):
        norm = slope_norm = energy = slope_energy = in_step = 0.0
        for kind in range(kinds):
            pattern = sources.pattern[n, kind]
            for k in range(RB_SUBCARRIERS):
                slope[k] = pattern[k] * _SLOPE[k]
            multiply_row(pattern, model.keep[kind], passed)
            multiply_row(slope, model.keep[kind], beyond)
            own_norm = max(inner(passed, pattern).real, 1e-4)
            common = inner(beyond, pattern) * np.float32(1 / own_norm)
            for k in range(RB_SUBCARRIERS):
                beyond[k] -= common * passed[k]
            norm += own_norm / kinds
            slope_norm += max(inner(beyond, slope).real, 1e-4) / kinds
            slope_energy += form(model.scatter[kind], beyond, work)
            energy += form(model.scatter[kind], passed, work) / own_norm
            in_step -= inner(work, beyond).imag / own_norm
        power = max(energy / (rows * norm), 1e-30)
        spread = (slope_energy / (rows * slope_norm) - noise) / slope_norm
        deviation, usual = (
            noise / (math.sqrt(rows) * slope_norm),
            sources.usual[n] * power,
        )
        if not moves:
            spread = _SLOPE_CAUTION * (spread - _SLOPE_DEVIATIONS * deviation)
        # Between neighbours on both sides there is hardly room to measure it.
        spread *= usual**2 / (usual**2 + (_SLOPE_DOUBT * deviation) ** 2)
        sources.power[n] = power
        sources.slope[n] = min(max(spread, LEAST_SLOPE * power), LEAKAGE * power)
        if not moves:
            break

        weight = _SLOPE_PER_SHIFT**2 * slope_norm * rows * power  # the data's, against the prior's
        prior = noise / (2 * _DELAY_SHIFTS**2)
        change = (_SLOPE_PER_SHIFT * in_step - prior * sources.delay[n]) / (weight + prior)
        change = min(max(sources.delay[n] + change, -0.5), 0.5) - sources.delay[n]
        move(sources, n, change)
        if weight * change**2 < 0.2 * rows * noise:
            break
    return energy


@step
def move(sources: Sources, n: int, shifts: float) -> None:
    sources.delay[n] += shifts
    for kind in range(sources.pattern.shape[1]):
        delayed(sources.pattern[n, kind], shifts, sources.pattern[n, kind])


@step
def index_of(sources: Sources, user: int) -> int:
    for n in range(MAX_SOURCES):
        if sources.user[n] == user:
            return n
    return -1


@step
def share_slopes(sources: Sources) -> None:
    """Neighbours' slopes are hard to tell apart, so none is taken for much less than the mean."""
    slopes = powers = 1e-30
    for n in range(MAX_SOURCES):
        if sources.user[n] >= 0:
            slopes, powers = slopes + sources.slope[n], powers + sources.power[n]
    for n in range(MAX_SOURCES):
        if sources.user[n] >= 0:
            least = _SHARED_SLOPE * slopes / powers * sources.power[n]
            sources.slope[n] = max(sources.slope[n], least)
