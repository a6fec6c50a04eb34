"""The careful decision, for the symbols and users that the glance has left in doubt.

It finds the other sources and the colour of the noise, each with the help of the other. A word is
then judged on what remains of it once the sources are taken out and the noise is whitened.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import kernel, power, step
from ..jit.lanes import filled, load, store, times_i
from ..jit.matrices import energy_of, inner, multiply_row, scale
from ..waveform.interlace import RB_SUBCARRIERS
from . import misfit, noise
from .cells import Cells, blank_search
from .hypotheses import Likelihood, blank_room, log_likelihood, set_guide
from .noise import Colour
from .pursuit import has_rival, is_overshadowed, keep_for, pursue
from .sources import (
    FOREIGN,
    MAX_SOURCES,
    NOBODY,
    Model,
    Sources,
    blank_model,
    blank_sources,
    delayed,
    dimensions,
    index_of,
    rebuild,
    take_out,
)
from .verdicts import CONFIRM, NOISE_FLOOR, NOTHING, REDO, SEARCH, Verdicts, log_add
from .words import Words, despread

_CAP = 2.0  # until the noise is known, no RB counts for more than this many times the usual one
_UNLIMITED = 1e30
_ANY = SEARCH | CONFIRM | REDO
_WHITENED_FLOOR = 0.3  # noise that was whitened to 1 is not believed to be less than this
_ODD_EVIDENCE = 0.25  # what an RB that is whitened by its own few samples counts for
# Factors on the noise, since what is taken out is only an estimate: with another cell's user, and
# for the share of a word that a source overlaps.
_CELL_CAUTION, _OVERLAP_CAUTION = 1.15, 0.3
# A word may owe this many times the unexplained signal to it, and more for each fitted source.
_MISFIT, _HIDDEN_BY_OWN, _HIDDEN_BY_FOREIGN = 1.6, 1.25, 1.7
_USUAL_LEAKAGE = 0.04  # of the energy, in a channel as long as tdlc300


class _Symbol(NamedTuple):
    rows: np.ndarray  # (antenna, RB, subcarrier), despread
    changed: np.ndarray  # the same, whitened or with the sources taken out
    stacked: np.ndarray  # (row, 12): those of one kind of RB
    scatter: np.ndarray  # (RB, antenna, antenna)
    floors: np.ndarray  # (antenna,): the least noise that is believed
    unexplained: np.ndarray  # (RB,): energy that a word may owe to an unknown signal
    z: np.ndarray  # (antenna, RB)
    kept: np.ndarray  # (kind, 12, 12): `keep` for all the sources


@kernel
def second_look(
    received: np.ndarray,
    guides: np.ndarray,
    users: np.ndarray,
    words: Words,
    cells: Cells,
    likelihood: Likelihood,
    adaptive: bool,
    verdicts: Verdicts,
) -> None:
    """The arguments are those of `glance`. Unless `adaptive`, it only takes out leakage."""
    antennas, size = received.shape[1], RB_SUBCARRIERS
    user_count, _, rbs, symbols = words.mix.shape
    kinds = cells.patterns.shape[1]
    rows = antennas * rbs * symbols
    flat = np.empty((antennas, rbs * symbols * size), np.complex64)
    symbol = _Symbol(
        flat.reshape(antennas, rbs, symbols * size),
        np.empty((antennas, rbs, symbols * size), np.complex64),
        np.empty((rows, size), np.complex64),
        np.empty((rbs, antennas, antennas), np.complex64),
        np.empty(antennas, np.float64),
        np.empty(rbs, np.float64),
        np.empty((antennas, rbs), np.complex64),
        np.empty((kinds, size, size), np.complex64),
    )
    colour, room = (
        noise.blank_colour(rbs, antennas),
        blank_room(likelihood, antennas, rbs, len(guides) > 0),
    )
    sources, model, search = (
        blank_sources(kinds),
        blank_model(kinds, user_count),
        blank_search(cells),
    )

    for n in range(len(received)):
        doubts = verdicts.doubt[:, n]
        if not _any(doubts, _ANY):
            continue
        despread(received[n], words.unspread, flat)
        if _any(doubts, SEARCH):
            _gather(symbol.rows, symbol, cells, model)
            for row, user in enumerate(users):
                if doubts[row] == SEARCH:
                    share = _share(words, user, verdicts.value[row, n], model)
                    doubts[row] *= has_rival(share, cells, float(rows), model, search)
            if not _any(doubts, _ANY):
                continue

        floor = _set_floors(symbol, colour.levels)
        _copy(symbol.rows, symbol.changed)
        independent = rows * _spatial_rank(symbol) if adaptive else float(rows)
        capped = adaptive and _cap(symbol.changed, colour.levels)
        noise.assume_white(colour)
        level, coloured = 1.0, False
        for turn in range(2):
            _gather(symbol.changed, symbol, cells, model)
            level = pursue(sources, words, cells, symbol.rows, independent, floor, model, search)
            samples = _residual(symbol, cells, model.keep)
            coloured = adaptive and noise.survey(symbol.scatter, samples, symbol.floors, colour)
            if turn or not (capped or coloured):
                break
            noise.fit(symbol.scatter, samples, symbol.floors, colour)
            independent, floor = rows * _whiten(symbol, colour), _WHITENED_FLOOR
        _copy(model.keep, symbol.kept)
        if coloured:
            out = verdicts.interference[n]
            noise.interference(symbol.scatter, samples, symbol.floors, colour, out)
        caution = _report_cells(sources, level, rows, verdicts.interference[n])
        _find_unexplained(symbol, cells, sources, model, colour.levels, level, adaptive)

        for row, user in enumerate(users):
            if doubts[row]:
                _own_noise(symbol, words, cells, user, model, colour)
                if len(guides):
                    noise.whiten_all(guides[min(n, len(guides) - 1)], colour, symbol.z)
                    set_guide(symbol.z, room)
                source = index_of(sources, user)
                likeliest = words.directions[words.direction_of[user, verdicts.value[row, n]]]
                delay = 0.0
                if source >= 0 and not is_overshadowed(sources, source):
                    rebuild(sources, source, level, model)
                    delay = sources.delay[source]
                elif source >= 0 or verdicts.statistic[row, n] > 0:
                    keep_for(sources, user, likeliest, level, rows, model)
                else:
                    _copy(symbol.kept, model.keep)
                top = all_values = best = NOTHING
                choice, snr = 0, 0.0
                for value in range(words.mix.shape[1]):
                    energy, overlap = _correlate(
                        symbol, words, cells, user, value, delay, model, colour
                    )
                    plain = log_likelihood(symbol.z, caution, likelihood, room)
                    all_values = log_add(all_values, plain)
                    if plain > top:  # caution must not choose between values that are alike
                        top, choice, snr = plain, value, energy / symbol.z.size - 1
                        level_here = caution * (1 + _OVERLAP_CAUTION * overlap)
                        best = log_likelihood(symbol.z, level_here, likelihood, room)
                any_value = best + all_values - top
                if doubts[row] == REDO:
                    verdicts.snr[row, n] = snr
                elif best >= verdicts.statistic[row, n]:
                    continue
                verdicts.value[row, n], verdicts.statistic[row, n] = choice, best
                verdicts.any_value[row, n] = any_value


@step
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            scale(source[i, j], 1.0, target[i, j])


@step
def _any(doubts: np.ndarray, kinds: int) -> bool:
    found = 0
    for row in range(len(doubts)):
        found |= doubts[row] & kinds
    return found > 0


@step
def _share(words: Words, user: int, value: int, model: Model) -> float:
    """Of the energy, what lies in a word's direction."""
    direction, own = words.directions[words.direction_of[user, value]], 0.0
    for scatter in model.scatter:
        multiply_row(direction, scatter, model.rows[0])
        own += inner(model.rows[0], direction).real
    return own / (len(model.scatter) * dimensions(model.scatter))


@step
def _set_floors(symbol: _Symbol, energies: np.ndarray) -> float:
    """Distortion follows the signal, but not an interferer on a few RBs. Returns their mean."""
    antennas, rbs = symbol.z.shape
    mean = 0.0
    for a in range(antennas):
        for rb in range(rbs):
            energies[rb] = energy_of(symbol.rows[a, rb])
        symbol.floors[a] = max(NOISE_FLOOR * noise.median(energies) / 2, 1e-20)
        mean += symbol.floors[a] / antennas
    return mean


@step
def _spatial_rank(symbol: _Symbol) -> float:
    """1 where the antennas hear different things, down to 1/antennas where they hear the same."""
    antennas, rbs, length = symbol.rows.shape
    noise.measure(symbol.rows, symbol.scatter)
    total = 0.0
    for scatter in symbol.scatter:
        squares = 1e-30
        for a in range(antennas):
            for b in range(a + 1):
                squares += (1 if a == b else 2) * power(np.complex128(scatter[a, b]))
        total += noise.trace(scatter) ** 2 / squares
    return min(max(total / rbs * (1 + antennas / length), 1.0) / antennas, 1.0)


@step
def _cap(rows: np.ndarray, energies: np.ndarray) -> bool:
    """Turns the loudest RBs down. True if there were any."""
    antennas, rbs, _ = rows.shape
    for rb in range(rbs):
        energies[rb] = 1e-30
        for a in range(antennas):
            energies[rb] += energy_of(rows[a, rb])
    limit, capped = _CAP * noise.median(energies), False
    for rb in range(rbs):
        for a in range(antennas if energies[rb] > limit else 0):
            scale(rows[a, rb], math.sqrt(limit / energies[rb]), rows[a, rb])
            capped = True
    return capped


@step
def _whiten(symbol: _Symbol, colour: Colour) -> float:
    """`changed` is the whitened symbol. Returns by how much its rows count as evidence."""
    for k in range(symbol.rows.shape[2]):
        noise.whiten_all(symbol.rows[:, :, k], colour, symbol.changed[:, :, k])
    rbs, weight = len(colour.odd), 0.0
    for rb in range(rbs):
        weight += (_ODD_EVIDENCE if colour.odd[rb] else 1) / rbs
    return weight


@step
def _gather(values: np.ndarray, symbol: _Symbol, cells: Cells, model: Model) -> None:
    """The model's scatter, from `values` (antenna, RB, subcarrier)."""
    antennas, rbs, length = values.shape
    for kind in range(len(model.scatter)):
        count = 0
        for a in range(antennas):
            for rb in range(rbs):
                for start in range(0, length if cells.kind_of[rb] == kind else 0, RB_SUBCARRIERS):
                    store(load(values, a, rb, start), symbol.stacked, count, 0)
                    count += 1
        rows = symbol.stacked[:count]
        for k in range(RB_SUBCARRIERS):
            real = imaginary = filled(0)
            for row in range(count):
                real += load(rows, row, 0) * rows[row, k].real
                imaginary += load(rows, row, 0) * rows[row, k].imag
            store(real - times_i(imaginary), model.scatter, kind, k, 0)


@step
def _residual(symbol: _Symbol, cells: Cells, keep: np.ndarray) -> float:
    """`changed` is what `keep` leaves, and `scatter` is its scatter. Returns an RB's samples."""
    antennas, rbs, length = symbol.rows.shape
    for a in range(antennas):
        for rb in range(rbs):
            for start in range(0, length, RB_SUBCARRIERS):
                part = slice(start, start + RB_SUBCARRIERS)
                row, out = symbol.rows[a, rb, part], symbol.changed[a, rb, part]
                multiply_row(row, keep[cells.kind_of[rb]], out)
    samples = dimensions(keep) * (length // RB_SUBCARRIERS)
    noise.measure(symbol.changed, symbol.scatter)
    noise.raise_to(symbol.scatter, symbol.floors, samples)
    return samples


@step
def _report_cells(sources: Sources, level: float, rows: int, interference: np.ndarray) -> float:
    """Adds the other cells that are beyond doubt. Returns the factor on the noise for them all."""
    caution = 1.0
    for n in range(MAX_SOURCES):
        if sources.user[n] == FOREIGN:
            caution = _CELL_CAUTION
            excess = sources.power[n] / level - 1
            for rb in range(len(interference) if excess > 10 / math.sqrt(rows) else 0):
                interference[rb] += excess / RB_SUBCARRIERS
    return caution


@step
def _find_unexplained(
    symbol: _Symbol,
    cells: Cells,
    sources: Sources,
    model: Model,
    energies: np.ndarray,
    level: float,
    wanted: bool,
) -> None:
    shares, factor, allowed, slopes = symbol.unexplained, _MISFIT, 0.0, 0.0
    for n, user in enumerate(sources.user):
        if user != NOBODY:  # each has been fitted to an unknown signal too, and hides some of it
            factor *= _HIDDEN_BY_FOREIGN if user == FOREIGN else _HIDDEN_BY_OWN
            slopes += sources.slope[n]
    found = wanted and _is_structured(symbol, cells, model.keep, energies)
    if found or (wanted and slopes > level):
        rebuild(sources, -1, _UNLIMITED, model)
        _residual(symbol, cells, model.keep)
        if not found:  # the slopes explain it, but delay spread moves only so much
            found = _is_structured(symbol, cells, model.keep, energies)
            for rb in range(len(shares)):
                energies[rb] = 0
                for a in range(len(symbol.rows)):
                    energies[rb] += energy_of(symbol.rows[a, rb])
            allowed = _USUAL_LEAKAGE * noise.median(energies)
    for rb in range(len(shares)):
        excess = shares[rb] * noise.trace(symbol.scatter[rb]) - allowed if found else 0.0
        shares[rb] = factor * max(excess, 0.0)


@step
def _is_structured(symbol: _Symbol, cells: Cells, keep: np.ndarray, energies: np.ndarray) -> bool:
    squares, symbols = 0.0, symbol.rows.shape[2] // RB_SUBCARRIERS
    for row in keep[0]:
        squares += energy_of(row)
    rank = symbols * noise.trace(keep[0]) ** 2 / max(squares, 1e-9)
    for rb in range(len(energies)):
        energies[rb] = noise.trace(symbol.scatter[rb])
    return misfit.shared_parts(symbol.changed, energies, cells.kind_of, rank, symbol.unexplained)


@step
def _own_noise(
    symbol: _Symbol, words: Words, cells: Cells, user: int, model: Model, colour: Colour
) -> None:
    """Fits the colour where neither a source nor any word of this user lies."""
    _copy(symbol.kept, model.keep)
    last = -1
    for direction in words.direction_of[user]:
        for kind in range(len(model.keep) if direction != last else 0):
            take_out(model.keep[kind], words.directions[direction], model.rows[0], 0.0)
        last = direction
    noise.fit(symbol.scatter, _residual(symbol, cells, model.keep), symbol.floors, colour)


@step
def _correlate(
    symbol: _Symbol,
    words: Words,
    cells: Cells,
    user: int,
    value: int,
    delay: float,
    model: Model,
    colour: Colour,
) -> tuple[float, float]:
    """`z` for one word, in which noise is white and Gaussian.

    Returns its energy over the noise, and the share of the word that the sources overlap.
    """
    pattern, filters, z, overlap = model.rows[0], model.rows[1:], symbol.z, 0.0
    delayed(words.directions[words.direction_of[user, value]], delay, pattern)
    for kind in range(len(model.keep)):
        multiply_row(pattern, model.keep[kind], filters[kind])
        norm = max(inner(filters[kind], pattern).real, 1e-3)
        scale(filters[kind], 1 / math.sqrt(norm), filters[kind])
        overlap += (1 - norm) / len(model.keep)
    mix = words.mix[user, value]
    for a in range(len(z)):
        for rb in range(len(mix)):
            z[a, rb] = 0
            for n in range(mix.shape[1]):
                row = symbol.rows[a, rb, n * RB_SUBCARRIERS : (n + 1) * RB_SUBCARRIERS]
                z[a, rb] += mix[rb, n] * inner(row, filters[cells.kind_of[rb]])
    misfit.deduct(z, symbol.unexplained)
    noise.whiten_all(z, colour, z)
    energy = 0.0
    for row in z:
        energy += energy_of(row)
    noise.gaussianise(z, colour)
    return energy, overlap
