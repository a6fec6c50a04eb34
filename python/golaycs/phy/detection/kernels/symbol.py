"""One received symbol, and the steps on it that every codebook needs."""

import math
from typing import NamedTuple

import numpy as np

from ...jit.kernels import inlined, step
from ...jit.lanes import FLOATS, conjugate_product, filled, float_total, load, store, times, total
from ...jit.matrices import VALUES, best_of, inner, median, peak_bits, weighted
from .noise import Noise

_DEAD = 1e-10  # an antenna's share of the energy, below which float32 cannot whiten it


class Symbol(NamedTuple):
    rows: np.ndarray  # (antenna, RB, 12 x symbols): levelled, and divided by the first word
    residual: np.ndarray  # the same, filtered or with words taken out
    energies: np.ndarray  # (user x value,), padded to whole lanes
    shares: np.ndarray  # (3, RB), to work in, as are the rest
    passed: np.ndarray  # (RB,)
    squares: np.ndarray  # (24,)


def filters_of(words: np.ndarray) -> np.ndarray:
    """(words/12, RB, 12 x symbols, 12): the conjugates of (..., RB, 12 x symbols)."""
    flat = words.reshape(-1, *words.shape[-2:]).conj()
    padded = np.pad(flat, [(0, -len(flat) % VALUES), (0, 0), (0, 0)])
    return np.ascontiguousarray(np.moveaxis(padded.reshape(-1, VALUES, *flat.shape[1:]), 1, 3))


def blank_symbol(antennas: int, rbs: int, length: int, words: int) -> Symbol:
    return Symbol(
        np.zeros((antennas, rbs, length), np.complex64),
        np.zeros((antennas, rbs, length), np.complex64),
        np.zeros(words, np.float32),
        np.zeros((3, rbs), np.float64),
        np.zeros(rbs, np.float64),
        np.zeros(FLOATS, np.float32),
    )


@step
def levelling(values: np.ndarray) -> float:
    """The power of 2 that brings a row to a level whose squares fit a float.

    It is 0 if there are only zeros, or any NaN or infinity. It goes by the bits, since kernels
    assume that no number is NaN.
    """
    peak = peak_bits(values)
    exponent = int(peak >> np.uint32(23))
    return 0.0 if peak == 0 or exponent == 255 else math.ldexp(1.0, 127 - min(exponent, 253))


@inlined
def despread(received: np.ndarray, first_word: np.ndarray, symbol: Symbol, noise: Noise) -> int:
    """Fills `rows` and `noise.usual`. Returns a bit for each antenna that gives nothing."""
    gain, rows = levelling(received.reshape(-1)), symbol.rows
    if not gain:
        return (1 << len(rows)) - 1
    dead, loudest = 0, 0.0
    for a in range(len(rows)):
        noise.levels[a] = 0
        for rb in range(len(first_word)):
            squares = filled(0)
            for n in range(rows.shape[2] // VALUES):
                k = n * VALUES
                values = conjugate_product(load(received, a, rb, k) * gain, load(first_word, rb, k))
                store(values, rows, a, rb, k)
                squares += values * values
            noise.work[rb] = float_total(squares)
            noise.levels[a] += noise.work[rb]
        noise.usual[a] = median(noise.work) + 1e-15
        loudest = max(loudest, noise.levels[a])
    for a in range(len(rows)):
        dead |= (noise.levels[a] < _DEAD * loudest) << a
    return dead


@step
def word_energies(rows: np.ndarray, filters: np.ndarray, symbol: Symbol) -> float:
    """The paper's non-coherent statistic for every word. Returns the largest."""
    top = 0.0
    for block in range(len(filters)):
        sums = filled(0)
        for rb in range(rows.shape[1]):
            for a in range(len(rows)):
                z = weighted(rows[a, rb], filters[block, rb], 0)
                sums += z * z
        store(sums, symbol.squares, 0)
        for k in range(VALUES):
            energy = symbol.squares[2 * k] + symbol.squares[2 * k + 1]
            symbol.energies[block * VALUES + k], top = energy, max(top, energy)
    return top


@inlined
def strongest(symbol: Symbol, user: int, values: int) -> float:
    """The energy of a user's likeliest word, after `word_energies`."""
    energies = symbol.energies[user * values : (user + 1) * values]
    return energies[best_of(energies)]


@step
def correlate(rows: np.ndarray, word: np.ndarray, z: np.ndarray) -> None:
    """z (antenna, RB), with a word (RB, 12 x symbols)."""
    for a in range(len(rows)):
        for rb in range(len(word)):
            z[a, rb] = inner(rows[a, rb], word[rb])


@inlined
def subtract(rows: np.ndarray, word: np.ndarray, z: np.ndarray, out: np.ndarray) -> None:
    """Fills z as `correlate` does, and out = rows - z·word."""
    for a in range(len(rows)):
        for rb in range(len(word)):
            sums = filled(0)
            for n in range(rows.shape[2] // VALUES):
                sums += conjugate_product(load(rows, a, rb, n * VALUES), load(word, rb, n * VALUES))
            z[a, rb] = gain = total(sums)
            for n in range(rows.shape[2] // VALUES):
                k = n * VALUES
                store(load(rows, a, rb, k) - times(load(word, rb, k), gain), out, a, rb, k)


@step
def whiten_rows(rows: np.ndarray, noise: Noise, out: np.ndarray) -> None:
    for rb in range(rows.shape[1]):
        for a in range(len(rows)):
            for k in range(0, rows.shape[2], VALUES):
                sums = filled(0)
                for b in range(a + 1):
                    sums += times(load(rows, b, rb, k), noise.whitener[rb, a, b])
                store(sums, out, a, rb, k)
