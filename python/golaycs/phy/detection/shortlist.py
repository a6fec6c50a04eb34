"""Deciding among hundreds of words of one user: by energy first, then the best few with care.

Another cell's pair may be a word here, so there is no search for other cells.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import contiguous, kernel, power, step
from ..jit.matrices import energy_of, inner, multiply_row, scale, widened
from ..waveform.codebook import Codebook
from ..waveform.interlace import RB_SUBCARRIERS
from . import misfit, noise
from .hypotheses import Likelihood, blank_room, log_likelihood, set_guide
from .noise import Colour
from .verdicts import NOISE_FLOOR, NOTHING, Verdicts, log_add
from .words import dead_antennas, despread

_LISTED = 12  # words
_PIECE = 192  # words whose correlations stay in the cache
_CAP = 1.5  # until the noise is known, no RB counts for more than this many times the usual one
_TRUSTED = 1.35  # a pooled RB whose residual is more than this times the mean counts for less
_MISFIT = 1.6  # times the residual that the RBs share, the word may owe to something else


class Lexicon(NamedTuple):
    words: np.ndarray  # (word, RB, 12), of unit norm in each RB
    filters: np.ndarray  # (RB, 12, word): their conjugates, padded
    groups: np.ndarray  # (RB,): those of a group carry the same sequence
    ones: np.ndarray  # (RB x 12,)


def lexicon_of(codebook: Codebook) -> Lexicon:
    words = contiguous(codebook.words[0] / math.sqrt(RB_SUBCARRIERS))
    filters = widened(words.conj().transpose(1, 2, 0))
    return Lexicon(words, filters, codebook.rb_groups, np.ones(words[0].size, np.complex64))


class _Symbol(NamedTuple):
    rows: np.ndarray  # (antenna, RB, 12)
    changed: np.ndarray  # the same, weighted or with a word taken out
    scatter: np.ndarray  # (RB, antenna, antenna)
    floors: np.ndarray  # (antenna,): the least noise that is believed
    unexplained: np.ndarray  # (RB,)
    z: np.ndarray  # (antenna, RB)
    correlations: np.ndarray  # (word of a piece,)
    energies: np.ndarray  # (word,)
    listed: np.ndarray  # the best words, in order


@kernel
def shortlist(
    received: np.ndarray,
    guides: np.ndarray,
    lexicon: Lexicon,
    likelihood: Likelihood,
    adaptive: bool,
    verdicts: Verdicts,
) -> None:
    """The arguments are those of `glance`."""
    antennas, (count, rbs, size) = received.shape[1], lexicon.words.shape
    flat = np.empty((antennas, rbs * size), np.complex64)
    symbol = _Symbol(
        flat.reshape(antennas, rbs, size),
        np.empty((antennas, rbs, size), np.complex64),
        np.empty((rbs, antennas, antennas), np.complex64),
        np.empty(antennas, np.float64),
        np.zeros(rbs, np.float64),
        np.empty((antennas, rbs), np.complex64),
        np.empty(_PIECE, np.complex64),
        np.empty(lexicon.filters.shape[2], np.float32),
        np.empty(min(count, _LISTED), np.int64),
    )
    colour = noise.blank_colour(rbs, antennas)
    room = blank_room(likelihood, antennas, rbs, len(guides) > 0)
    for n in range(len(received)):
        if not despread(received[n], lexicon.ones, flat):
            continue
        noise.measure(symbol.rows, symbol.scatter)
        total, dead = dead_antennas(symbol.scatter)
        if adaptive and dead:
            verdicts.dead[n] = dead
            continue
        for a in range(antennas):
            symbol.floors[a] = NOISE_FLOOR * _usual(symbol, a, colour.levels) + 1e-20
        coloured = _list_words(symbol, lexicon, adaptive, colour)
        if coloured:
            out = verdicts.interference[n]
            noise.interference(symbol.scatter, size - 1.0, symbol.floors, colour, out)
        if adaptive:
            _find_unexplained(symbol, lexicon, colour.levels)
        best = any_value = NOTHING
        for word in symbol.listed:
            snr = _correlate(symbol, lexicon.words[word], adaptive, colour)
            if len(guides):
                noise.whiten_all(guides[min(n, len(guides) - 1)], colour, symbol.changed[:, :, 0])
                set_guide(symbol.changed[:, :, 0], room)
            statistic = log_likelihood(symbol.z, 1.0, likelihood, room)
            any_value = log_add(any_value, statistic)
            if statistic > best:
                best, verdicts.value[0, n], verdicts.snr[0, n] = statistic, word, snr
        verdicts.statistic[0, n], verdicts.any_value[0, n] = best, any_value


@step
def _usual(symbol: _Symbol, antenna: int, work: np.ndarray) -> float:
    """One antenna's energy in its median RB."""
    for rb in range(len(work)):
        work[rb] = symbol.scatter[rb, antenna, antenna].real
    return noise.median(work)


@step
def _list_words(symbol: _Symbol, lexicon: Lexicon, adaptive: bool, colour: Colour) -> bool:
    """Fills `listed`, and surveys the noise beside its first word. True if that is coloured."""
    antennas, rbs, size = symbol.rows.shape
    for a in range(antennas):
        limit = _CAP * _usual(symbol, a, colour.levels)
        for rb in range(rbs):
            own = symbol.scatter[rb, a, a].real
            gain = math.sqrt(limit / own) if adaptive and own > limit else 1.0
            scale(symbol.rows[a, rb], gain, symbol.changed[a, rb])
    noise.assume_white(colour)
    for turn in range(2):
        _rank(symbol, lexicon)
        _take_out(symbol, lexicon.words[symbol.listed[0]])
        if not (adaptive and noise.survey(symbol.scatter, size - 1.0, symbol.floors, colour)):
            return False
        noise.fit(symbol.scatter, size - 1.0, symbol.floors, colour)
        for k in range(0 if turn else size):
            noise.whiten_all(symbol.rows[:, :, k], colour, symbol.changed[:, :, k])
    return True


@step
def _rank(symbol: _Symbol, lexicon: Lexicon) -> None:
    """Lists the words with the most energy in `changed`."""
    energies = symbol.energies
    for word in range(len(energies)):
        energies[word] = 0
    for rb, filters in enumerate(lexicon.filters):
        for first in range(0, len(energies), _PIECE):
            part = energies[first : first + _PIECE]
            correlations = symbol.correlations[: len(part)]
            for a in range(len(symbol.changed)):
                multiply_row(symbol.changed[a, rb], filters[:, first:], correlations)
                for word in range(len(part)):
                    part[word] += power(correlations[word])
    listed, count = symbol.listed, 0
    for word in range(len(lexicon.words)):
        if count == len(listed) and energies[word] <= energies[listed[-1]]:
            continue
        count = min(count + 1, len(listed))
        place = count - 1
        while place and energies[listed[place - 1]] < energies[word]:
            listed[place] = listed[place - 1]
            place -= 1
        listed[place] = word


@step
def _take_out(symbol: _Symbol, word: np.ndarray) -> None:
    """`z` is the word's correlation, `changed` what it leaves, and `scatter` that one's scatter."""
    for a in range(len(symbol.z)):
        for rb in range(len(word)):
            row, pattern, left = symbol.rows[a, rb], word[rb], symbol.changed[a, rb]
            symbol.z[a, rb] = along = inner(row, pattern)
            for k in range(RB_SUBCARRIERS):
                left[k] = row[k] - along * pattern[k]
    noise.measure(symbol.changed, symbol.scatter)
    noise.raise_to(symbol.scatter, symbol.floors, RB_SUBCARRIERS - 1.0)


@step
def _find_unexplained(symbol: _Symbol, lexicon: Lexicon, energies: np.ndarray) -> None:
    """From the residual of the first word."""
    for rb in range(len(energies)):
        energies[rb] = noise.trace(symbol.scatter[rb])
    shares, rank = symbol.unexplained, RB_SUBCARRIERS - 1.0
    found = misfit.shared_parts(symbol.changed, energies, lexicon.groups, rank, shares)
    for rb in range(len(energies)):
        shares[rb] *= found * _MISFIT * energies[rb]


@step
def _correlate(symbol: _Symbol, word: np.ndarray, adaptive: bool, colour: Colour) -> float:
    """`z` for one word, in which noise is white and Gaussian. Returns its SNR."""
    _take_out(symbol, word)
    noise.fit(symbol.scatter, RB_SUBCARRIERS - 1.0, symbol.floors, colour)
    misfit.deduct(symbol.z, symbol.unexplained)
    noise.whiten_all(symbol.z, colour, symbol.z)
    energy = 0.0
    for row in symbol.z:
        energy += energy_of(row)
    if adaptive:
        _distrust_loud(symbol, colour)
    noise.gaussianise(symbol.z, colour)
    return energy / symbol.z.size - 1


@step
def _distrust_loud(symbol: _Symbol, colour: Colour) -> None:
    """The best of so many words lies far out in the noise's tail, where a mildly loud RB tells."""
    pooled = max(colour.samples[-1], 1.0) / (RB_SUBCARRIERS - 1)
    limit = _TRUSTED * noise.trace(colour.pool) / pooled
    for rb in range(len(symbol.scatter)):
        own = noise.trace(symbol.scatter[rb])
        for a in range(len(symbol.z) if own > limit and not colour.odd[rb] else 0):
            symbol.z[a, rb] *= np.float32(limit / own)
