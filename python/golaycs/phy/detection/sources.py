"""One model of everyone who is on the interlace: this cell's users, and those of other cells.

A *source* has a pattern a across the RB, with its own amplitude in each row (RB, symbol, antenna).
Its channel's delay spread adds two weaker patterns: the slope of a, and an echo of it. With K the
covariance of all that and the noise, `keep` = noise·K⁻¹ passes what no source explains. Each
pattern is one rank-one step on it. Sources are added while they explain enough, and each is then
fitted anew beside the others.
"""

import math
from typing import NamedTuple

import numpy as np

from ..dsp.kernels import maker, step
from ..dsp.lanes import filled, load, store, times
from ..dsp.matrices import inner, multiply, multiply_row
from ..waveform.interlace import RB_SUBCARRIERS
from .cells import DELAYS, Cells, Search, strongest
from .noise import trace
from .words import Words, standing, standing_ratio

MAX_SOURCES = 9  # six users, two of other cells, and one for `keep_for`
FOREIGN, NOBODY = -1, -2  # in place of a user
LEAKAGE = 0.15  # the most of a source's power that its delay spread moves; 1.2 µs rms

_MAX_FOREIGN = 2
_FIRST_SLOPE = 0.02  # assumed until it is measured; 430 ns
# Too little to measure in one symbol, yet enough to raise a neighbour's false alarms; 70 ns.
_LEAST_SLOPE = 5e-4
_ECHO_SHIFTS = 0.45  # how late the echo is: 2.5 µs at 15 kHz
_ECHO_POWER = 2.0  # relative to the slope
_SHARED_SLOPE = 0.8  # the least of the mean that each user's is taken to be
# A slope that is measured beside an answer is rough. A little is put down to noise, in deviations,
# and the rest is enlarged, since too small a slope gives false answers.
_SLOPE_DEVIATIONS, _SLOPE_CAUTION = 0.25, 1.6
_SLOPE_DOUBT = 0.7  # a slope is halved where this times its deviation is the usual slope
# Log-likelihood ratios: what a source costs when it is chosen, and what it must keep to stay.
_OWN_PENALTY, _FOREIGN_PENALTY, _OWN_EVIDENCE, _STILL_FOREIGN = 2.0, 1.0, 3.0, 6.0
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
    saved: np.ndarray  # (3, source): those two and the user, while `keep_for` changes them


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
        np.empty((3, MAX_SOURCES), np.float64),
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
def _remainder(model: Model) -> float:
    """Brings `left` up to date, and returns its energy."""
    total = 0.0
    for kind in range(len(model.keep)):
        multiply(model.keep[kind], model.scatter[kind], model.rows)
        multiply(model.rows, model.keep[kind], model.left[kind])
        total += trace(model.left[kind])
    return max(total, 0.0)


@step
def _form(matrix: np.ndarray, pattern: np.ndarray, work: np.ndarray) -> float:
    """pattern·matrix·pattern^H."""
    multiply_row(pattern, matrix, work)
    return float(inner(work, pattern).real)


@step
def _evidence(ratio: float, rows: float) -> float:
    """The log-likelihood ratio for a source with this ratio to the noise in so many rows."""
    ratio = max(ratio, 1.0)
    return rows * (ratio - 1 - math.log(ratio))


@step
def _explained(energy: float, count: int, total: float, size: float, rows: float) -> float:
    """The same where the noise is not known: `count` of `size` dimensions hold `energy`."""
    rest = max(total - energy, 1e-4 * total) / max(size - count, 0.5)
    if count == 0 or energy <= rest * count:
        return 0.0
    level = total / size
    return rows * (
        (size - count) * math.log(level / rest) - count * math.log(energy / count / level)
    )


@step
def _fit(sources: Sources, n: int, noise: float, rows: int, moves: bool, model: Model) -> float:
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
            slope_energy += _form(model.scatter[kind], beyond, work)
            energy += _form(model.scatter[kind], passed, work) / own_norm
            in_step -= inner(work, beyond).imag / own_norm
        power = max(energy / (rows * norm), 1e-30)
        spread = (slope_energy / (rows * slope_norm) - noise) / slope_norm
        deviation, usual = noise / (math.sqrt(rows) * slope_norm), _FIRST_SLOPE * power
        if not moves:
            spread = _SLOPE_CAUTION * (spread - _SLOPE_DEVIATIONS * deviation)
        # Between neighbours on both sides there is hardly room to measure it.
        spread *= usual**2 / (usual**2 + (_SLOPE_DOUBT * deviation) ** 2)
        sources.power[n] = power
        sources.slope[n] = min(max(spread, _LEAST_SLOPE * power), LEAKAGE * power)
        if not moves:
            break

        weight = _SLOPE_PER_SHIFT**2 * slope_norm * rows * power  # the data's, against the prior's
        prior = noise / (2 * _DELAY_SHIFTS**2)
        change = (_SLOPE_PER_SHIFT * in_step - prior * sources.delay[n]) / (weight + prior)
        change = min(max(sources.delay[n] + change, -0.5), 0.5) - sources.delay[n]
        sources.delay[n] += change
        for kind in range(kinds):
            delayed(sources.pattern[n, kind], change, sources.pattern[n, kind])
        if weight * change**2 < 0.2 * rows * noise:
            break
    return energy


@step
def index_of(sources: Sources, user: int) -> int:
    for n in range(MAX_SOURCES):
        if sources.user[n] == user:
            return n
    return -1


@step
def _add(sources: Sources, user: int, power: float) -> int:
    n = index_of(sources, NOBODY)
    sources.user[n], sources.delay[n] = user, 0.0
    sources.power[n], sources.slope[n] = power, _FIRST_SLOPE * power
    return n


@step
def _propose(
    sources: Sources, words: Words, total: float, least: float, rows: float, model: Model
) -> tuple[int, float]:
    """Marks the users that stand out, but for those that may be the others' leakage.

    Returns their number and energy.
    """
    work, top = model.rows[0], 0.0
    for user in range(len(words.direction_of)):
        model.energy[user], last = 0.0, -1
        for direction in words.direction_of[user]:
            if direction == last or index_of(sources, user) >= 0:
                continue
            energy, last = 0.0, direction
            for kind in range(len(model.keep)):
                norm = _form(model.keep[kind], words.directions[direction], work)
                energy += _form(model.left[kind], words.directions[direction], work) / max(
                    norm, 0.02
                )
            if energy > model.energy[user]:
                model.energy[user], model.direction[user] = energy, direction
        top = max(top, model.energy[user])
    standing(model.energy, total, dimensions(model.keep), rows, least, model.stands)
    count, energy = 0, 0.0
    for user in range(len(model.stands)):
        model.stands[user] &= model.energy[user] > LEAKAGE * top
        count += model.stands[user]
        energy += model.stands[user] * model.energy[user]
    return count, energy


@step
def _penalty(cells: Cells) -> float:
    """Another cell's user must explain more than the best of so many candidates would in noise."""
    return math.log(max(len(cells.patterns), 1) * DELAYS) + _FOREIGN_PENALTY


@step
def has_rival(energy: float, cells: Cells, rows: float, model: Model, search: Search) -> bool:
    """Whether another cell's user explains the scatter better than a word with this share of it."""
    if not len(cells.patterns):
        return False
    total, size = len(model.scatter) * dimensions(model.scatter), float(RB_SUBCARRIERS)
    theirs = strongest(model.scatter, model.keep, True, cells, search)[0]
    ours = _explained(energy * total, 1, total, size, rows) - _OWN_PENALTY
    return _explained(theirs, 1, total, size, rows) - _penalty(cells) > max(ours, 0.0)


@step
def pursue(
    sources: Sources,
    words: Words,
    cells: Cells,
    rows: int,
    independent: float,
    floor: float,
    model: Model,
    search: Search,
) -> float:
    """Finds the sources in `model.scatter`, and leaves `keep` for all of them. Returns the noise.

    As evidence for a source, the `rows` count as only so many `independent` ones.
    """
    penalty, least = _penalty(cells), floor * rows
    for n in range(MAX_SOURCES):
        sources.user[n] = NOBODY
    noise, foreign = 1.0, 0
    rebuild(sources, -1, noise, model)
    for turn in range(6):
        total, size = _remainder(model), dimensions(model.keep)
        noise = max(total / (rows * size), floor)
        if turn == 5 or total < least:
            break
        count, energy = _propose(sources, words, total, least, independent, model)
        ours = _explained(energy, count, total, size, independent) - _OWN_PENALTY * count
        theirs, cell, delay = 0.0, 0, 0.0
        if len(cells.patterns) and foreign < _MAX_FOREIGN and size > 2:
            energy, cell, delay = strongest(model.left, model.keep, turn == 0, cells, search)
            if energy > standing_ratio(independent) * least:
                theirs = _explained(energy, 1, total, size, independent) - penalty
        if theirs > max(ours, 0.0):
            n = _add(sources, FOREIGN, energy / rows)
            for kind in range(len(model.keep)):
                delayed(cells.patterns[cell, kind], delay, sources.pattern[n, kind])
        elif count:
            for user in range(len(model.stands)):
                if model.stands[user]:
                    n = _add(sources, user, model.energy[user] / rows)
                    for kind in range(len(model.keep)):
                        direction = words.directions[model.direction[user]]
                        delayed(direction, 0.0, sources.pattern[n, kind])
        else:
            break

        rebuild(sources, -1, noise, model)
        for _ in range(2):
            noise = max(_remainder(model) / (rows * dimensions(model.keep)), floor)
            rebuild(sources, -1, noise, model)
        foreign = 0
        for n in range(MAX_SOURCES):
            if sources.user[n] != NOBODY:
                ratio = _fit(sources, n, noise, rows, True, model) / (rows * noise)
                needed = penalty - 1 if sources.user[n] == FOREIGN else _OWN_EVIDENCE
                if _evidence(ratio, independent) < needed:
                    sources.user[n] = NOBODY
                foreign += sources.user[n] == FOREIGN
        _share_slopes(sources)
        rebuild(sources, -1, noise, model)
    return noise


@step
def is_overshadowed(sources: Sources, source: int) -> bool:
    """Whether it was found only after a far stronger user, whose slope may hold its answer."""
    for n in range(MAX_SOURCES):
        if sources.user[n] >= 0 and sources.power[source] < LEAKAGE * sources.power[n]:
            return True
    return False


@step
def keep_for(
    sources: Sources, user: int, direction: np.ndarray, noise: float, rows: int, model: Model
) -> None:
    """`keep` for judging a user that is no source, or an overshadowed one.

    Its answer may have been taken for slopes, or for another cell's user. They are therefore
    measured again without the answer's direction.
    """
    for n in range(MAX_SOURCES):
        sources.saved[0, n], sources.saved[1, n] = sources.power[n], sources.slope[n]
        sources.saved[2, n] = sources.user[n]
        if sources.user[n] == user:
            sources.user[n] = NOBODY
    own = MAX_SOURCES - 1  # which no source ever takes
    sources.user[own], sources.power[own], sources.slope[own] = user, 0.0, 0.0
    for kind in range(len(model.keep)):
        delayed(direction, 0.0, sources.pattern[own, kind])
    for n in range(MAX_SOURCES):
        if n != own and sources.user[n] != NOBODY:
            ratio = _fit(sources, n, noise, rows, False, model) / (rows * noise)
            if sources.user[n] == FOREIGN and _evidence(ratio, float(rows)) < _STILL_FOREIGN:
                sources.user[n] = NOBODY
    sources.user[own] = NOBODY
    _share_slopes(sources)
    rebuild(sources, -1, noise, model)
    for n in range(MAX_SOURCES):
        sources.power[n], sources.slope[n] = sources.saved[0, n], sources.saved[1, n]
        sources.user[n] = sources.saved[2, n]


@step
def _share_slopes(sources: Sources) -> None:
    """Neighbours' slopes are hard to tell apart, so none is taken for much less than the mean."""
    slopes = powers = 1e-30
    for n in range(MAX_SOURCES):
        if sources.user[n] >= 0:
            slopes, powers = slopes + sources.slope[n], powers + sources.power[n]
    for n in range(MAX_SOURCES):
        if sources.user[n] >= 0:
            least = _SHARED_SLOPE * slopes / powers * sources.power[n]
            sources.slope[n] = max(sources.slope[n], least)
