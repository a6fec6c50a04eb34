"""Finding a symbol's sources. They are added while they explain enough, and then fitted anew."""

import math

import numpy as np

from ..jit.kernels import step
from ..jit.matrices import multiply
from ..waveform.interlace import RB_SUBCARRIERS
from .cells import DELAYS, Cells, Search, strongest
from .noise import trace
from .sources import (
    FOREIGN,
    LEAKAGE,
    MAX_SOURCES,
    NOBODY,
    Model,
    Sources,
    delayed,
    dimensions,
    fit,
    form,
    index_of,
    move,
    rebuild,
    share_slopes,
)
from .spread import USUAL_SLOPE, expected_slope
from .words import Words, standing, standing_ratio

_MAX_FOREIGN = 2
# Log-likelihood ratios: what a source costs when it is chosen, and what it must keep to stay.
_OWN_PENALTY, _FOREIGN_PENALTY, _OWN_EVIDENCE, _STILL_FOREIGN = 2.0, 1.0, 3.0, 6.0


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
    despread: np.ndarray,
    independent: float,
    floor: float,
    model: Model,
    search: Search,
) -> float:
    """Finds the sources in `model.scatter`, and leaves `keep` for all of them. Returns the noise.

    As evidence for a source, the rows of the symbol, `despread`, count as only so many
    `independent` ones.
    """
    rows = despread.size // RB_SUBCARRIERS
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
            n = _add(sources, FOREIGN, energy / rows, USUAL_SLOPE)
            for kind in range(len(model.keep)):
                delayed(cells.patterns[cell, kind], delay, sources.pattern[n, kind])
        elif count:
            for user in range(len(model.stands)):
                if model.stands[user]:
                    usual = expected_slope(despread, words, user, model.direction[user])
                    n = _add(sources, user, model.energy[user] / rows, usual)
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
                ratio = fit(sources, n, noise, rows, True, model) / (rows * noise)
                needed = penalty - 1 if sources.user[n] == FOREIGN else _OWN_EVIDENCE
                if _evidence(ratio, independent) < needed:
                    sources.user[n] = NOBODY
                foreign += sources.user[n] == FOREIGN
        share_slopes(sources)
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

    Its answer may have been taken for slopes, for delays, or for another cell's user. They are
    therefore measured again without the answer's direction.
    """
    for n in range(MAX_SOURCES):
        sources.saved[0, n], sources.saved[1, n] = sources.power[n], sources.slope[n]
        sources.saved[2, n], sources.saved[3, n] = sources.user[n], sources.delay[n]
        if sources.user[n] == user:
            sources.user[n] = NOBODY
    own = MAX_SOURCES - 1  # which no source ever takes
    sources.user[own], sources.power[own], sources.slope[own] = user, 0.0, 0.0
    for kind in range(len(model.keep)):
        delayed(direction, 0.0, sources.pattern[own, kind])
    for n in range(MAX_SOURCES):
        if n != own and sources.user[n] >= 0:
            fit(sources, n, noise, rows, True, model)
    for n in range(MAX_SOURCES):
        if n != own and sources.user[n] != NOBODY:
            ratio = fit(sources, n, noise, rows, False, model) / (rows * noise)
            if sources.user[n] == FOREIGN and _evidence(ratio, float(rows)) < _STILL_FOREIGN:
                sources.user[n] = NOBODY
    sources.user[own] = NOBODY
    share_slopes(sources)
    rebuild(sources, -1, noise, model)
    for n in range(MAX_SOURCES):
        sources.power[n], sources.slope[n] = sources.saved[0, n], sources.saved[1, n]
        sources.user[n] = sources.saved[2, n]
        if sources.user[n] >= 0:
            move(sources, n, sources.saved[3, n] - sources.delay[n])


@step
def _add(sources: Sources, user: int, power: float, usual: float) -> int:
    n = index_of(sources, NOBODY)
    sources.user[n], sources.delay[n], sources.usual[n] = user, 0.0, usual
    sources.power[n], sources.slope[n] = power, usual * power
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
                norm = form(model.keep[kind], words.directions[direction], work)
                energy += form(model.left[kind], words.directions[direction], work) / max(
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
def _remainder(model: Model) -> float:
    """Brings `left` up to date, and returns its energy."""
    total = 0.0
    for kind in range(len(model.keep)):
        multiply(model.keep[kind], model.scatter[kind], model.rows)
        multiply(model.rows, model.keep[kind], model.left[kind])
        total += trace(model.left[kind])
    return max(total, 0.0)


@step
def _penalty(cells: Cells) -> float:
    """Another cell's user must explain more than the best of so many candidates would in noise."""
    return math.log(max(len(cells.patterns), 1) * DELAYS) + _FOREIGN_PENALTY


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
