"""The quick decision, which assumes white noise, and notes where that is in doubt."""

from typing import NamedTuple

import numpy as np

from ..jit.kernels import inlined, kernel, power, step
from ..jit.lanes import filled, store
from ..jit.matrices import weighted
from ..waveform.interlace import RB_SUBCARRIERS
from . import noise
from .hypotheses import Likelihood, Room, blank_room, log_likelihood, set_guide
from .sources import LEAKAGE
from .verdicts import CONFIRM, NOISE_FLOOR, NOTHING, REDO, SEARCH, Verdicts, log_add
from .words import Words, dead_antennas, despread, standing, standing_ratio

# A foreign signal lifts the empty directions unevenly. An answer is clear of it if it exceeds the
# noise by this many times as much as the highest of them does.
_CLEAR = 5.0
_NEGLIGIBLE = 0.1  # an RB's residual over the answers' mean energy in an RB
_SPILL = 15.0  # leakage puts less than this many times as much on one word as beside all answers
_UNLIKELY = 12.0  # a value whose log-likelihood is this far below another's is passed over
_CERTAIN = 20.0  # a log-likelihood ratio above every threshold


class _Heard(NamedTuple):
    along: np.ndarray  # (antenna, RB, symbol, direction): the correlations
    squares: np.ndarray  # (direction x real and imaginary,): their energy in one symbol
    by_direction: np.ndarray  # (direction,): the same, of both parts
    by_word: np.ndarray  # (user, value): energy
    likeliest: np.ndarray  # (user,): the value with the most
    strongest: np.ndarray  # (user,): its energy
    stands: np.ndarray  # (user,): whether that stands out from the noise


@kernel
def glance(
    received: np.ndarray,
    guides: np.ndarray,
    users: np.ndarray,
    words: Words,
    likelihood: Likelihood,
    adaptive: bool,
    threshold: float,
    verdicts: Verdicts,
) -> bool:
    """Decides on `received` (n, antenna, subcarrier). True if anything is in doubt.

    `guides` is (0, 1 or n, antenna, RB).
    """
    antennas = received.shape[1]
    user_count, values, rbs, symbols = words.mix.shape
    rows, length = antennas * rbs, symbols * RB_SUBCARRIERS
    flat = np.empty((antennas, rbs * length), np.complex64)
    by_rb, by_row = flat.reshape(antennas, rbs, length), flat.reshape(-1, RB_SUBCARRIERS)
    along = np.empty((rows * symbols, len(words.directions)), np.complex64)
    heard = _Heard(
        along.reshape(antennas, rbs, symbols, -1),
        np.empty(2 * len(words.directions), np.float32),
        np.empty(len(words.directions), np.float32),
        np.empty((user_count, values), np.float32),
        np.empty(user_count, np.int64),
        np.empty(user_count, np.float32),
        np.empty(user_count, np.bool_),
    )
    z, pool = np.empty((antennas, rbs), np.complex64), np.empty((antennas, antennas), np.complex64)
    scatter = np.empty((rbs, antennas, antennas), np.complex64)
    room = blank_room(likelihood, antennas, rbs, len(guides) > 0)

    for n in range(len(received)):
        if not despread(received[n], words.unspread, flat):
            continue
        noise.measure(by_rb, scatter)
        total, dead = dead_antennas(scatter)
        if adaptive and dead:
            verdicts.dead[n] = dead
            continue
        _energies(by_row, along, words, heard, z)
        top = likeliest = 0.0
        for energy in heard.strongest:
            top, likeliest = max(top, energy), likeliest + energy
        floor = NOISE_FLOOR * top / rows
        # What is left after each possible user's likeliest word is noise, whoever is there.
        measured = max((total - likeliest) / (rows * (length - user_count)), 1e-30)

        standing(heard.strongest, total, float(length), float(rows), floor * rows, heard.stands)
        left, answers = _leave(words, heard, total, z, scatter)
        size = length - answers
        mean = max(left / size, floor * rows)  # the energy of noise in one direction
        loudest = _raise_to(scatter, floor * size)
        negligible = loudest < _NEGLIGIBLE * (total - left) / rbs
        unevenness, white = -1.0, False  # found when first needed
        if len(guides):
            set_guide(guides[min(n, len(guides) - 1)], room)

        for row, user in enumerate(users):
            energy, level = float(heard.strongest[user]), max(measured, floor)
            if adaptive:  # the noise is all but this word and those that stand out
                own = 0 if heard.stands[user] else 1
                degrees = rows * (size - own)
                level = noise.wilks(
                    energy, rows, max(left - own * energy, floor * degrees), degrees
                )
            value, statistic, any_value = _choose(words, heard, user, level, likelihood, z, room)
            verdicts.value[row, n], verdicts.statistic[row, n] = value, statistic
            verdicts.any_value[row, n] = any_value
            verdicts.snr[row, n] = heard.by_word[user, value] / (rows * measured) - 1

            present, leaked = statistic > threshold, energy < min(LEAKAGE * top, _SPILL * left)
            if not adaptive or (negligible and energy > left and not leaked):
                verdicts.doubt[row, n] = CONFIRM * (present and leaked)
                continue
            if unevenness < 0:
                unevenness = _unevenness(words, heard, -1, mean)
                white = unevenness < (standing_ratio(float(rows * symbols)) - 1) * mean
                white = white and noise.looks_white(scatter, float(size), pool)
            if not white or _any_unclear(heard, user, mean + _CLEAR * unevenness):
                verdicts.doubt[row, n] = REDO
            elif present and (
                leaked or energy < mean + _CLEAR * _unevenness(words, heard, user, mean)
            ):
                verdicts.doubt[row, n] = CONFIRM if answers > heard.stands[user] else SEARCH
    return _any_doubt(verdicts.doubt)


@step
def _any_doubt(doubt: np.ndarray) -> bool:
    found = 0
    for row in range(len(doubt)):
        for n in range(doubt.shape[1]):
            found |= doubt[row, n]
    return found > 0


@inlined
def _correlate(words: Words, heard: _Heard, user: int, value: int, z: np.ndarray) -> None:
    """z (antenna, RB) with one word."""
    direction, mix = np.uint64(words.direction_of[user, value]), words.mix[user, value]
    for a in range(len(z)):
        for rb in range(len(mix)):
            z[a, rb] = mix[rb, 0] * heard.along[a, rb, 0, direction]
        for symbol in range(1, mix.shape[1]):
            for rb in range(len(mix)):
                z[a, rb] += mix[rb, symbol] * heard.along[a, rb, symbol, direction]


@inlined
def _energies(
    rows: np.ndarray, along: np.ndarray, words: Words, heard: _Heard, z: np.ndarray
) -> None:
    """Fills `heard` from the despread `rows`. `along` is its correlations, as (row, direction)."""
    user_count, values, rbs, symbols = words.mix.shape
    for first in range(0, along.shape[1], RB_SUBCARRIERS):
        squares = filled(0)
        for row in range(len(rows)):
            sums = weighted(rows[row], words.filters, first)
            store(sums, along, row, first)
            squares += sums * sums
        store(squares * (1 / symbols), heard.squares, 2 * first)
    for direction in range(along.shape[1]):
        parts = heard.squares[2 * direction :]
        heard.by_direction[direction] = parts[0] + parts[1]
    for user in range(user_count):
        best = 0
        for value in range(values):
            energy = heard.by_direction[words.direction_of[user, value]]
            if symbols > 1:
                _correlate(words, heard, user, value, z)
                energy = np.float32(0)
                for a in range(len(z)):
                    for rb in range(rbs):
                        energy += power(z[a, rb])
            heard.by_word[user, value] = energy
            best = value if energy > heard.by_word[user, best] else best
        heard.likeliest[user], heard.strongest[user] = best, heard.by_word[user, best]


@inlined
def _leave(
    words: Words, heard: _Heard, total: float, z: np.ndarray, scatter: np.ndarray
) -> tuple[float, int]:
    """Takes the words that stand out from `scatter`. Returns the energy left, and their number."""
    count = 0
    for user in range(len(heard.stands)):
        if heard.stands[user]:
            total, count = total - heard.strongest[user], count + 1
            _correlate(words, heard, user, heard.likeliest[user], z)
            for a in range(len(z)):
                for b in range(a + 1):
                    for rb in range(len(scatter)):
                        scatter[rb, a, b] -= z[a, rb] * z[b, rb].conjugate()
    return total, count


@step
def _raise_to(scatter: np.ndarray, floor: float) -> float:
    """Lifts the residual to the floor, and returns its energy in the loudest RB."""
    least, loudest = np.float32(floor), 0.0
    for a in range(scatter.shape[1]):
        for rb in range(len(scatter)):
            scatter[rb, a, a] = max(scatter[rb, a, a].real, least)
    for rb in range(len(scatter)):
        loudest = max(loudest, noise.trace(scatter[rb]))
    return loudest


@inlined
def _unevenness(words: Words, heard: _Heard, tested: int, mean: float) -> float:
    """By how much the highest direction in which nobody answers exceeds the `mean`."""
    highest = mean
    for direction, energy in enumerate(heard.by_direction):
        free = energy > highest
        for user in range(len(heard.stands) if free else 0):
            if heard.stands[user] or user == tested:
                free &= words.apart[direction, words.direction_of[user, heard.likeliest[user]]]
        highest = energy if free else highest
    return highest - mean


@inlined
def _any_unclear(heard: _Heard, tested: int, clear: float) -> bool:
    """Whether another word that stands out may be something else than its user's answer."""
    for user in range(len(heard.stands)):
        if heard.stands[user] and user != tested and heard.strongest[user] < clear:
            return True
    return False


@inlined
def _choose(
    words: Words,
    heard: _Heard,
    user: int,
    level: float,
    likelihood: Likelihood,
    z: np.ndarray,
    room: Room,
) -> tuple[int, float, float]:
    """A user's likeliest value, its statistic, and that of any value.

    Energy alone bounds a statistic, and often settles the matter.
    """
    energies, first = heard.by_word[user], heard.likeliest[user]
    second = 0.0
    for value in range(len(energies)):
        second = second if value == first else max(second, energies[value])
    at_least = likelihood.least * energies[first] / level + likelihood.offsets[0]
    if at_least > max(_CERTAIN, likelihood.most * second / level + _UNLIKELY):
        return first, at_least, at_least
    choice, best, any_value = first, NOTHING, NOTHING
    for turn in range(len(energies)):
        value = turn ^ first
        if likelihood.most * energies[value] / level > best - _UNLIKELY:
            _correlate(words, heard, user, value, z)
            statistic = log_likelihood(z, level, likelihood, room)
            any_value = log_add(any_value, statistic)
            if statistic > best:
                choice, best = value, statistic
    return choice, best, any_value
