"""The waveforms that the paper compares itself with, and NR-U's. `pair` picks the sequence."""

from functools import cache, partial

import numpy as np

from ..dsp.envelope import Envelope
from ..dsp.rotations import MAX_RBS, best_rotations
from .codebook import Codebook
from .interlace import RB_SUBCARRIERS, Grid
from .schemes import REFERENCE, Recipe, Scheme, fits_interleaved, format0_shifts, qpsk, ramp

SEQUENCE_COUNT = 30

# TS 38.211 Table 5.2.2.2-2: sequence u is exp(iπφ/4).
_NR_PHASES = (
    (-3, 1, -3, -3, -3, 3, -3, -1, 1, 1, 1, -3),
    (-3, 3, 1, -3, 1, 3, -1, -1, 1, 3, 3, 3),
    (-3, 3, 3, 1, -3, 3, -1, 1, 3, -3, 3, -3),
    (-3, -3, -1, 3, 3, 3, -3, 3, -3, 1, -1, -3),
    (-3, -1, -1, 1, 3, 1, 1, -1, 1, -1, -3, 1),
    (-3, -3, 3, 1, -3, -3, -3, -1, 3, -1, 1, 3),
    (1, -1, 3, -1, -1, -1, -3, -1, 1, 1, 1, -3),
    (-1, -3, 3, -1, -3, -3, -3, -1, 1, -1, 1, -3),
    (-3, -1, 3, 1, -3, -1, -3, 3, 1, 3, 3, 1),
    (-3, -1, -1, -3, -3, -1, -3, 3, 1, 3, -1, -3),
    (-3, 3, -3, 3, 3, -3, -1, -1, 3, 3, 1, -3),
    (-3, -1, -3, -1, -1, -3, 3, 3, -1, -1, 1, -3),
    (-3, -1, 3, -3, -3, -1, -3, 1, -1, -3, 3, 3),
    (-3, 1, -1, -1, 3, 3, -3, -1, -1, -3, -1, -3),
    (1, 3, -3, 1, 3, 3, 3, 1, -1, 1, -1, 3),
    (-3, 1, 3, -1, -1, -3, -3, -1, -1, 3, 1, -3),
    (-1, -1, -1, -1, 1, -3, -1, 3, 3, -1, -3, 1),
    (-1, 1, 1, -1, 1, 3, 3, -1, -1, -3, 1, -3),
    (-3, 1, 3, 3, -1, -1, -3, 3, 3, -3, 3, -3),
    (-3, -3, 3, -3, -1, 3, 3, 3, -1, -3, 1, -3),
    (3, 1, 3, 1, 3, -3, -1, 1, 3, 1, -1, -3),
    (-3, 3, 1, 3, -3, 1, 1, 1, 1, 3, -3, 3),
    (-3, 3, 3, 3, -1, -3, -3, -1, -3, 1, 3, -3),
    (3, -1, -3, 3, -3, -1, 3, 3, 3, -3, -1, -3),
    (-3, -1, 1, -3, 1, 3, 3, 3, -1, -3, 3, 3),
    (-3, 3, 1, -1, 3, 3, -3, 1, -1, 1, -1, 1),
    (-1, 1, 3, -3, 1, -1, 1, -1, -1, -3, 1, -1),
    (-3, -3, 3, 3, 3, -3, -1, 1, -3, 3, 1, -3),
    (1, -1, 3, 1, 1, -1, -1, -1, 1, 3, -3, 1),
    (-3, 3, -3, 3, -3, -3, 3, -1, -1, 1, 3, -3),
)


def nr_sequence(pair: int) -> np.ndarray:
    """NR's base sequence u = pair - 1."""
    return np.exp(1j * np.pi / 4 * np.array(_NR_PHASES[pair - 1]))


def _shifted(recipe: Recipe, rbs: np.ndarray) -> Codebook:
    """Users and values as cyclic shifts of (RB, 12)."""
    return Codebook(_placed(recipe, rbs), ramp(format0_shifts(recipe.bits))[:, :, None] * rbs)


def _modulated(recipe: Recipe, rbs: np.ndarray) -> Codebook:
    """Users as cyclic shifts of (RB, 12), and values as QPSK on every other subcarrier."""
    is_reference = np.arange(RB_SUBCARRIERS) % 2 == 0
    data = np.where(is_reference, 1, qpsk(recipe.bits)[:, None] / REFERENCE)
    words = ramp(np.arange(6))[:, None, None] * data[:, None] * rbs
    return Codebook(_placed(recipe, rbs), words, is_reference, 1)


def _placed(recipe: Recipe, rbs: np.ndarray) -> np.ndarray:
    """The whole interlace, or its middle RB."""
    first = (recipe.grid.rb_count - len(rbs)) // 2
    return recipe.subcarriers[first : first + len(rbs)]


def _cycled(recipe: Recipe, step: int) -> np.ndarray:
    return nr_sequence(recipe.pair) * ramp(step * np.arange(recipe.grid.rb_count))


def _pts(metric: str, recipe: Recipe) -> Codebook:
    sequence, grid = nr_sequence(recipe.pair), recipe.grid
    rotations = best_rotations(sequence, grid.rb_count, grid.step, metric)
    return _shifted(recipe, np.outer(rotations, sequence))


@cache
def _zadoff_chu(grid: Grid) -> np.ndarray:
    """(sequence, RB, 12): the 30 with the lowest PAPR on this grid, in the order of their roots."""
    size = grid.rb_count * RB_SUBCARRIERS
    length = next(n for n in range(size, 1, -1) if all(n % d for d in range(2, n)))
    n = np.arange(size) % length
    sequences = np.exp(-1j * np.pi * np.outer(np.arange(1, length), n * (n + 1)) / length)
    # Roots q and length - q are conjugates, with the same PAPR.
    envelope = Envelope(grid.offsets(), 64)
    paprs_db = [envelope.papr_db(sequence) for sequence in sequences[: length // 2]]
    best = np.sort(np.argsort(paprs_db)[: SEQUENCE_COUNT // 2])
    return sequences[np.r_[best, length - 2 - best[::-1]]].reshape(
        SEQUENCE_COUNT, grid.rb_count, -1
    )


def _fits_pts(grid: Grid, layout: str) -> bool:
    return grid.rb_count <= MAX_RBS and not grid.gap_subcarriers and fits_interleaved(grid, layout)


def _fits_zc(grid: Grid, layout: str) -> bool:
    return grid.rb_count >= 3 and fits_interleaved(grid, layout)  # fewer have no 30 roots


# A baseline's bursts have the Golay preamble, so it needs a grid on which that can be built.
_scheme = partial(Scheme, fits=fits_interleaved, family="noncoherent")
BASELINES = {
    "nr-u": _scheme(lambda r: _shifted(r, _cycled(r, 5))),  # TS 38.211 §6.3.2.2.2
    "nr-cycling": _scheme(lambda r: _shifted(r, _cycled(r, 1))),
    "nr-cycling-coherent": _scheme(lambda r: _modulated(r, _cycled(r, 1)), family="coherent"),
    "nr-pts-papr": _scheme(partial(_pts, "papr"), fits=_fits_pts),
    "nr-pts-cm": _scheme(partial(_pts, "cm"), fits=_fits_pts),
    "zc": _scheme(lambda r: _shifted(r, _zadoff_chu(r.grid)[r.pair - 1]), fits=_fits_zc),
    "nr-format0": _scheme(lambda r: _shifted(r, nr_sequence(r.pair)[None])),
    "single-rb-coherent": _scheme(
        lambda r: _modulated(r, nr_sequence(r.pair)[None]), family="coherent"
    ),
}
