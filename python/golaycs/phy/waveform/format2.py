"""NR-U's interlaced PUCCH format 2, the baseline for 3 to 11 bits.

It follows TS 38.211 §6.3.2.5 and §6.4.1.3.2, for one symbol and no orthogonal cover code. The slot,
the symbol and the cell's identity are all 0 and the RNTI is 1, so the scrambling never changes.
"""

import numpy as np

from .codebook import Codebook
from .interlace import RB_SUBCARRIERS
from .schemes import WIDE_BITS, Recipe, Scheme, fits_interleaved, qpsk

# TS 38.212 Table 5.3.3.3-1: row i holds M(i, 0) to M(i, 10).
_BASIS = (
    "11000000001 11100000011 10010010111 10110000101 11110001001 11001011101 10101010111 "
    "10011001101 11011001011 10111010011 10100111011 11100110101 10010101111 11010101011 "
    "10001101001 11001111011 11101110010 10011100100 11011111000 10000110000 10100010001 "
    "11010000011 10001001101 11101000111 11111011110 11000111001 10110100110 11110101110 "
    "10101110100 10111111100 11111111111 10000000000"
)
_IS_REFERENCE = np.arange(RB_SUBCARRIERS) % 3 == 1
_DATA_SEED, _REFERENCE_SEED = 1 << 15, 1 << 17  # c_init


def gold_sequence(seed: int, count: int) -> np.ndarray:
    """The bits c(n) of TS 38.211 §5.2.1."""
    first, second = [1] + [0] * 30, [seed >> n & 1 for n in range(31)]
    for n in range(1600 + count):
        first.append(first[n + 3] ^ first[n])
        second.append(second[n + 3] ^ second[n + 2] ^ second[n + 1] ^ second[n])
    return (np.array(first) ^ np.array(second))[1600 : 1600 + count]


def coded_bits(bits: int) -> np.ndarray:
    """(value, 32). A value's highest bit is the standard's first."""
    basis = np.array([[int(bit) for bit in row] for row in _BASIS.split()])
    messages = np.arange(2**bits)[:, None] >> np.arange(bits)[::-1] & 1
    return messages @ basis[:, :bits].T % 2


def _modulated(bits: np.ndarray) -> np.ndarray:
    return qpsk(2)[2 * bits[..., 0::2] + bits[..., 1::2]]


def _format2(recipe: Recipe) -> Codebook:
    rbs = recipe.grid.rb_count
    count = 2 * 8 * rbs  # the code is repeated to fill them
    scrambled = coded_bits(recipe.bits)[:, np.arange(count) % 32] ^ gold_sequence(_DATA_SEED, count)
    # References are numbered through the whole carrier, four to an RB.
    places = (recipe.subcarriers[:, 0] + recipe.grid.width // 2) // RB_SUBCARRIERS
    references = _modulated(gold_sequence(_REFERENCE_SEED, 8 * (int(places[-1]) + 1)))
    words = np.empty((2**recipe.bits, rbs, RB_SUBCARRIERS), complex)
    words[..., _IS_REFERENCE] = references.reshape(-1, 4)[places]
    words[..., ~_IS_REFERENCE] = _modulated(scrambled).reshape(-1, rbs, 8)
    return Codebook(recipe.subcarriers, words[None], wide=True)


FORMAT2 = Scheme(_format2, fits_interleaved, "multibit", WIDE_BITS)
