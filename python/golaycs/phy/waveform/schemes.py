"""The paper's schemes. Each is a choice of the arguments of Theorem 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import golay
from .codebook import Codebook
from .interlace import RB_SUBCARRIERS, Grid
from .pair_tables import PairSet

LAYOUTS = ("halves", "adjacent")
WIDE_BITS = tuple(range(3, 12))
REFERENCE = np.exp(1j * np.pi / 4)


@dataclass(frozen=True)
class Recipe:
    """What a scheme needs to know of a link."""

    grid: Grid
    interlace: int
    bits: int
    layout: str
    pair: int  # from 1
    pairs: PairSet

    @property
    def subcarriers(self) -> np.ndarray:
        return self.grid.subcarriers(self.interlace)


@dataclass(frozen=True)
class Scheme:
    """A way to build a codebook, and the links on which it works."""

    build: Callable[[Recipe], Codebook]
    fits: Callable[[Grid, str], bool]  # given the layout
    family: str  # whose mapper and detector blocks carry it
    bits: tuple[int, ...] = (1, 2)
    complementary: bool = False


def ramp(shift: np.ndarray | int, length: int = RB_SUBCARRIERS) -> np.ndarray:
    """exp(2πi·shift·n/length) along a new last axis: a cyclic shift in time."""
    return np.exp(2j * np.pi * np.multiply.outer(shift, np.arange(length)) / length)


def format0_shifts(bits: int) -> np.ndarray:
    """(user, value): the cyclic shifts of NR format 0."""
    if bits == 1:
        return np.add.outer(np.arange(6), [0, 6])
    return np.add.outer(np.arange(3), [0, 3, 9, 6])


def qpsk(bits: int) -> np.ndarray:
    """(value,): ((1 - 2·b0) + i(1 - 2·b1))/√2, where b0 = b1 for one bit."""
    points = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)
    return points[[0, 3]] if bits == 1 else points


def _side_by_side(grid: Grid, layout: str) -> tuple[np.ndarray, np.ndarray, int, int] | None:
    """(a, b, k, m) that give c and d RBs of their own."""
    if layout == "adjacent":
        spreading = grid.spreading(2)
        return None if spreading is None else (*spreading, grid.step)
    half, odd = divmod(grid.rb_count, 2)
    pair = None if odd else golay.pair_of_length(half)
    return None if pair is None else (*pair, grid.step, half * grid.step + grid.gap_subcarriers)


def spread(
    recipe: Recipe, c: np.ndarray, d: np.ndarray, w1: complex = REFERENCE, w2: complex = REFERENCE
) -> np.ndarray:
    """(RB, 12): f, where c and d have RBs of their own."""
    arguments = _side_by_side(recipe.grid, recipe.layout)
    assert arguments is not None  # the link has checked `fits`
    a, b, k, m = arguments
    f, _ = golay.theorem1(a, b, c, d, k=k, l=1, m=m, w1=w1, w2=w2)
    return f[recipe.grid.offsets()]


def _spread(recipe: Recipe, shift: int, w1: complex, w2: complex) -> np.ndarray:
    """The same with the link's pair, cyclically shifted."""
    c, d = (golay.parse(text) * ramp(shift) for text in recipe.pairs[recipe.pair - 1])
    return spread(recipe, c, d, w1, w2)


def _noncoherent(recipe: Recipe) -> Codebook:
    words = [
        [_spread(recipe, shift, REFERENCE, REFERENCE) for shift in shifts]
        for shifts in format0_shifts(recipe.bits)
    ]
    return Codebook(recipe.subcarriers, np.array(words))


def _coherent(recipe: Recipe) -> Codebook:
    spreading = recipe.grid.spreading(1)
    assert spreading is not None  # the link has checked `fits`
    a, b, k = spreading
    c, d = golay.parse("+++i-+"), golay.parse("++j-+-")

    def word(code: np.ndarray, w2: complex) -> np.ndarray:
        f, _ = golay.theorem1(a, b, c * code, d * code, k=k, l=2, m=1, w1=REFERENCE, w2=w2)
        return f[recipe.grid.offsets()]

    words = [[word(code, w2) for w2 in qpsk(recipe.bits)] for code in ramp(np.arange(6), 6)]
    return Codebook(recipe.subcarriers, np.array(words), np.arange(RB_SUBCARRIERS) % 2 == 0, 1)


def _two_symbol(recipe: Recipe) -> Codebook:
    # Users take every other shift, which keeps a strong one's leakage off its neighbours.
    words = [
        [
            np.hstack(
                [_spread(recipe, shift, REFERENCE, REFERENCE), _spread(recipe, shift, w1, w2)]
            )
            for w1 in qpsk(2)
            for w2 in qpsk(2)
        ]
        for shift in range(0, RB_SUBCARRIERS, 2)
    ]
    rbs = np.arange(recipe.grid.rb_count)
    order = np.r_[rbs[::2], rbs[1::2]] if recipe.layout == "adjacent" else None
    is_reference = np.arange(2 * RB_SUBCARRIERS) < RB_SUBCARRIERS
    return Codebook(recipe.subcarriers, np.array(words), is_reference, 2, order)


def fits_side_by_side(grid: Grid, layout: str) -> bool:
    return _side_by_side(grid, layout) is not None


def fits_interleaved(grid: Grid, layout: str) -> bool:
    """Whether a Golay pair spans all the RBs, as the coherent scheme and the preamble need."""
    return grid.spreading(1) is not None


GOLAY_SCHEMES = {
    "noncoherent": Scheme(_noncoherent, fits_side_by_side, "noncoherent", complementary=True),
    "coherent": Scheme(_coherent, fits_interleaved, "coherent", complementary=True),
    "two-symbol": Scheme(_two_symbol, fits_side_by_side, "two-symbol", (4,), complementary=True),
}
