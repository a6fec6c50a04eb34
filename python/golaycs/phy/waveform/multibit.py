"""Our own extension: the value chooses the pair (c, d), so one symbol carries 3 to 11 bits.

Any Golay pair, with any ramp and any phase between c and d, keeps Theorem 1's bound. The table is a
format, which `study/sets/codebook.py` made. Its first 2^bits rows serve each size.
"""

from functools import cache
from pathlib import Path

import numpy as np

from . import golay
from .codebook import Codebook
from .schemes import WIDE_BITS, Recipe, Scheme, fits_side_by_side, ramp, spread

CODEBOOK_FORMAT = 1
TABLE = Path(__file__).with_name(f"multibit{CODEBOOK_FORMAT}.txt")
SHIFT_STEPS = 2  # to a cyclic shift of the non-coherent scheme


def sequences(pairs: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """(word, 2, 12): pairs with their ramps, for shifts in half steps."""
    return pairs * ramp(shifts / SHIFT_STEPS)[:, None]


@cache
def _table() -> np.ndarray:
    lines = TABLE.read_text("ascii").splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    pairs = np.array([[golay.parse(c), golay.parse(d)] for c, d, _ in rows])
    return sequences(pairs, np.array([int(shift) for _, _, shift in rows]))


def _multibit(recipe: Recipe) -> Codebook:
    # Theorem 1 is linear in c and d, so it is needed only for where each goes, and with what phase.
    ones, zeros = np.ones(12), np.zeros(12)
    of_c, of_d = spread(recipe, ones, zeros), spread(recipe, zeros, ones)
    c, d = _table()[: 2**recipe.bits, :, None].swapaxes(0, 1)
    return Codebook(recipe.subcarriers, (of_c * c + of_d * d)[None], wide=True)


MULTIBIT = Scheme(_multibit, fits_side_by_side, "multibit", WIDE_BITS, complementary=True)
