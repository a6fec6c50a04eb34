"""A codebook as the kernels see it.

Divided by the first word, every word is one pattern of 12 subcarriers, its *direction*, in all
RBs and symbols. Only a phase differs. Correlating with each direction thus serves all the words.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import contiguous, inlined, step
from ..jit.lanes import load, product, store
from ..jit.matrices import peak_bits
from ..waveform.codebook import Codebook
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.schemes import ramp

_DEAD = 1e-10  # an antenna's share of the energy


class Words(NamedTuple):
    unspread: np.ndarray  # (RB x 12 x symbols,): the first word's conjugate
    directions: np.ndarray  # (direction, 12), of unit norm; they span the RB
    filters: np.ndarray  # (12, direction): their conjugates
    apart: np.ndarray  # (direction, direction): whether two are orthogonal
    direction_of: np.ndarray  # (user, value)
    mix: np.ndarray  # (user, value, RB, symbol): what adds a word's symbols in phase
    step: int  # subcarriers from one RB to the next


def words_of(codebook: Codebook) -> Words:
    unspread = codebook.words[0, 0].conj()
    patterns = (codebook.words * unspread).reshape(*codebook.words.shape[:3], -1, RB_SUBCARRIERS)
    firsts = patterns[:, :, 0, 0].reshape(-1, RB_SUBCARRIERS)
    found: list[np.ndarray] = []
    for n, pattern in enumerate([*firsts, *ramp(np.arange(RB_SUBCARRIERS))]):
        wanted = n < len(firsts) or len(found) < RB_SUBCARRIERS  # shifts that no user takes
        if wanted and all(abs(np.vdot(known, pattern)) < RB_SUBCARRIERS - 1e-3 for known in found):
            found.append(pattern / pattern[0])
    directions = np.array(found) / math.sqrt(RB_SUBCARRIERS)
    filters = directions.conj().T
    direction_of = np.abs(firsts @ filters).argmax(axis=1).reshape(patterns.shape[:2])
    return Words(
        contiguous(unspread.ravel()),
        contiguous(directions),
        contiguous(filters),
        contiguous(np.abs(directions @ filters) < 1e-3, bool),
        contiguous(direction_of, np.int64),
        contiguous(patterns[..., 0].conj() / math.sqrt(patterns.shape[3])),
        int(np.diff(codebook.subcarriers[:, 0]).min(initial=1 << 20)),
    )


@step
def levelling(values: np.ndarray) -> float:
    """The power of 2 that brings (antenna, n) to a level whose squares fit a float.

    It is 0 if there are only zeros, or any NaN or infinity. It goes by the bits, since kernels
    assume that no number is NaN.
    """
    peak = np.uint32(0)
    for antenna in range(len(values)):
        peak = max(peak, peak_bits(values[antenna]))
    exponent = int(peak >> np.uint32(23))
    return 0.0 if peak == 0 or exponent == 255 else math.ldexp(1.0, 127 - min(exponent, 253))


@step
def despread(received: np.ndarray, unspread: np.ndarray, out: np.ndarray) -> bool:
    """out = received·unspread, levelled, for (antenna, subcarrier). False if it cannot be."""
    gain = levelling(received)
    if not gain:
        return False
    for antenna in range(len(received)):
        for k in range(0, len(unspread), RB_SUBCARRIERS):
            values = load(received, antenna, k) * gain
            store(product(values, load(unspread, k)), out, antenna, k)
    return True


@step
def dead_antennas(scatter: np.ndarray) -> tuple[float, int]:
    """The energy in (RB, antenna, antenna), and a bit for each antenna that has none of it."""
    total, dead = 0.0, 0
    for a in range(scatter.shape[1]):
        for rb in range(len(scatter)):
            total += scatter[rb, a, a].real
    for a in range(scatter.shape[1]):
        own = 0.0
        for rb in range(len(scatter)):
            own += scatter[rb, a, a].real
        dead |= (own < _DEAD * total) << a
    return total, dead


@step
def standing(
    energies: np.ndarray,
    total: float,
    dimensions: float,
    rows: float,
    least: float,
    out: np.ndarray,
) -> None:
    """Marks the users whose energy stands out from the noise. One with none is not considered.

    `total` is the energy in all `dimensions` of so many independent `rows`, and a user takes one
    dimension of each. The noise in one is at `least` this much.
    All users start as marked. The weakest then rejoins the noise, for as long as it is like it.
    """
    for user in range(len(energies)):
        out[user] = energies[user] > 0
        total -= energies[user]
        dimensions -= out[user]
    while True:
        weakest = -1
        for user in range(len(energies)):
            if out[user] and (weakest < 0 or energies[user] < energies[weakest]):
                weakest = user
        noise = max(total / max(dimensions, 0.5), least)
        if weakest < 0 or energies[weakest] > standing_ratio(rows) * noise:
            return
        out[weakest] = False
        total += energies[weakest]
        dimensions += 1


@inlined
def standing_ratio(rows: float) -> float:
    """By how much noise in this many rows exceeds its mean about once in a thousand."""
    return 1 + 3.8 / math.sqrt(rows)
