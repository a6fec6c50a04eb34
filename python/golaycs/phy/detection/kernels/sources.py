"""The active users of this cell and of others, and the covariance K that they make together."""

import math
from typing import NamedTuple

import numpy as np

from ...jit.kernels import step
from ...jit.lanes import filled, load, product, store, times
from ...jit.matrices import form, identity, inner, invert, multiply, multiply_row, scale, trace
from ...waveform.interlace import RB_SUBCARRIERS
from ..model.constants import ACTIVITY_NATS, CELL_DELAYS, FOREIGN_SOURCES, SLOPE, SPREADS
from ..model.signals import Model
from .cells import Cells, Search, strongest_cell


class Sources(NamedTuple):
    """The users come first, and then those of other cells. Matrices are (kind, 12, 12)."""

    pattern: np.ndarray  # (source, kind, 12), with its delay
    power: np.ndarray  # (source,): over the noise; 0 where it is not active
    delay: np.ndarray  # (source,)
    spread: np.ndarray  # (12, 12): T
    base: np.ndarray  # (12, 12): K without any source
    sample: np.ndarray  # the sample covariance S of the whitened symbol
    inverse: np.ndarray  # K⁻¹
    seen: np.ndarray  # K⁻¹·S·K⁻¹, or Σ γ·aᴴ·a while K is being built
    rows: np.ndarray  # (12, 12), to work in
    costs: np.ndarray  # (spread,)


def blank_sources(users: int, kinds: int) -> Sources:
    count, size = users + FOREIGN_SOURCES, RB_SUBCARRIERS
    return Sources(
        np.zeros((count, kinds, size), np.complex64),
        np.zeros(count, np.float64),
        np.zeros(count, np.float64),
        np.zeros((size, size), np.complex64),
        np.zeros((size, size), np.complex64),
        np.zeros((kinds, size, size), np.complex64),
        np.zeros((kinds, size, size), np.complex64),
        np.zeros((kinds, size, size), np.complex64),
        np.zeros((size, size), np.complex64),
        np.zeros(len(SPREADS), np.float64),
    )


@step
def activity(ratio: float, rows: int, candidates: int) -> float:
    """Positive where a direction with this ratio to the noise holds a source."""
    ratio = max(ratio, 1.0)
    return rows * (ratio - 1 - math.log(ratio)) - math.log(candidates) - ACTIVITY_NATS


@step
def add_outer(matrix: np.ndarray, row: np.ndarray, weight: float) -> None:
    """matrix += weight·rowᴴ·row."""
    scaled = load(row, 0) * weight
    for k in range(RB_SUBCARRIERS):
        store(load(matrix, k, 0) + times(scaled, row[k].conjugate()), matrix, k, 0)


@step
def take_out(inverse: np.ndarray, pattern: np.ndarray, work: np.ndarray) -> None:
    """Changes K⁻¹ so that it passes nothing of this pattern."""
    add_outer(inverse, work, -1 / (form(inverse, pattern, work) + 1e-9))


@step
def delayed(pattern: np.ndarray, delay: float, out: np.ndarray) -> None:
    angle = -2 * math.pi * delay / RB_SUBCARRIERS
    turn, phase = complex(math.cos(angle), math.sin(angle)), complex(1, 0)
    for k in range(RB_SUBCARRIERS):
        out[k] = pattern[k] * phase
        phase *= turn


@step
def _sum_sources(sources: Sources) -> int:
    """Returns for how many kinds. Without a user of another cell, the first stands for all."""
    kinds = 1
    for power in sources.power[-FOREIGN_SOURCES:]:
        kinds = len(sources.seen) if power > 0 else kinds
    for kind in range(kinds):
        identity(sources.seen[kind], 0.0)
        for n, power in enumerate(sources.power):
            if power > 0:
                add_outer(sources.seen[kind], sources.pattern[n, kind], power)
    return kinds


@step
def _invert(sources: Sources, kinds: int, spread: np.ndarray) -> float:
    """After `_sum_sources`, for any T. Returns the mean of ln det K over the kinds."""
    total = 0.0
    for kind in range(kinds):
        out = sources.inverse[kind]
        for k in range(RB_SUBCARRIERS):
            spreaded = product(load(sources.seen, kind, k, 0), load(spread, k, 0))
            store(load(sources.base, k, 0) + spreaded, out, k, 0)
        total += invert(out)
    for kind in range(kinds, len(sources.inverse)):
        scale(sources.inverse[0].reshape(-1), 1.0, sources.inverse[kind].reshape(-1))
    return total / kinds


@step
def invert_covariance(sources: Sources) -> None:
    """`inverse` is that of K = base + Σ γ·(aᴴ·a ∘ T)."""
    _invert(sources, _sum_sources(sources), sources.spread)


@step
def fit_spread(sources: Sources, rows: int, spreads: np.ndarray) -> None:
    """T is the mean over the delay spreads, each weighted by its likelihood."""
    costs, kinds, least = sources.costs, _sum_sources(sources), 1e30
    for n in range(len(spreads)):
        determinant = _invert(sources, kinds, spreads[n])
        traces = inner(sources.inverse.reshape(-1), sources.sample.reshape(-1)).real
        costs[n] = rows * (determinant + traces / len(sources.inverse))
        least = min(least, costs[n])
    total = 0.0
    for n in range(len(costs)):
        costs[n] = math.exp(max(least - costs[n], -50.0))
        total += costs[n]
    for k in range(RB_SUBCARRIERS):
        mean = filled(0)
        for n in range(len(costs)):
            mean += load(spreads, n, k, 0) * (costs[n] / total)
        store(mean, sources.spread, k, 0)


@step
def fit_source(
    sources: Sources, n: int, model: Model, cells: Cells, rows: int, search: Search, is_stale: bool
) -> None:
    """Takes source n out of K, and puts back the pattern that explains most, if any does enough.

    `inverse` and `seen` are not stale if the last call here left its source inactive.
    """
    if is_stale or sources.power[n]:
        sources.power[n] = 0
        invert_covariance(sources)
        for kind in range(len(sources.inverse)):
            inverse = sources.inverse[kind]
            multiply(inverse, sources.sample[kind], sources.rows)
            multiply(sources.rows, inverse, sources.seen[kind])
    pattern = sources.pattern[n]
    if n < len(model.atoms):
        best, most, candidates = 0, -1.0, RB_SUBCARRIERS
        for atom in range(model.atoms.shape[1]):
            for kind in range(len(pattern)):
                delayed(model.atoms[n, atom], sources.delay[n], pattern[kind])
            ratio = _measure(sources, pattern)[0]
            if ratio > most:
                best, most = atom, ratio
        for kind in range(len(pattern)):
            delayed(model.atoms[n, best], sources.delay[n], pattern[kind])
    else:
        _, cell, delay = strongest_cell(sources.seen, sources.inverse, cells, search)
        candidates, sources.delay[n] = len(cells.patterns) * CELL_DELAYS, 0.0
        for kind in range(len(pattern)):
            delayed(cells.patterns[cell, kind], delay, pattern[kind])

    ratio, norm, change = _measure(sources, pattern)
    if activity(ratio, rows, candidates) <= 0:
        sources.delay[n] = 0
        return
    change = min(max(sources.delay[n] + change, -0.5), 0.5) - sources.delay[n]
    sources.power[n] = (ratio - 1) / norm
    sources.delay[n] += change
    for kind in range(len(pattern)):
        delayed(pattern[kind], change, pattern[kind])


@step
def _measure(sources: Sources, pattern: np.ndarray) -> tuple[float, float, float]:
    """A pattern's ratio to the noise, its norm a·K⁻¹·aᴴ, and Newton's step to a better delay."""
    slope, work = sources.rows[0], sources.rows[1]
    energy = norm = gradient = curvature = 1e-12
    for kind in range(len(pattern)):
        row = pattern[kind]
        for k in range(RB_SUBCARRIERS):
            slope[k] = row[k] * SLOPE[k]
        own = max(form(sources.inverse[kind], row, work), 1e-9)
        shared = np.complex64(inner(slope, work) / own)
        store(load(slope, 0) - times(load(row, 0), shared), slope, 0)
        curvature += form(sources.inverse[kind], slope, work)
        energy += form(sources.seen[kind], row, work)
        gradient += inner(work, slope).real
        norm += own
    return energy / norm, norm / len(pattern), gradient * norm / (energy * curvature)


@step
def samples_left(inverse: np.ndarray) -> float:
    """How many samples of the noise a row holds once it is multiplied by K⁻¹."""
    total = 0.0
    for kind in range(len(inverse)):
        total += trace(inverse[kind])
    return max(total / len(inverse), 0.1)


@step
def filter_rows(rows: np.ndarray, kinds: np.ndarray, inverse: np.ndarray, out: np.ndarray) -> None:
    """out = rows·K⁻¹, for (antenna, RB, 12 x symbols)."""
    for a in range(len(rows)):
        for rb, kind in enumerate(kinds):
            for first in range(0, rows.shape[2], RB_SUBCARRIERS):
                part = slice(first, first + RB_SUBCARRIERS)
                multiply_row(rows[a, rb][part], inverse[kind], out[a, rb][part])


@step
def sample_covariance(rows: np.ndarray, kinds: np.ndarray, white: float, out: np.ndarray) -> float:
    """The mean of yᴴ·y over each kind's rows, plus white·I. Returns a subcarrier's mean power."""
    antennas, rbs, length = rows.shape
    weight = len(out) * RB_SUBCARRIERS / rows.size
    for kind in range(len(out)):
        identity(out[kind], white)
    for a in range(antennas):
        for rb in range(rbs):
            for first in range(0, length, RB_SUBCARRIERS):
                add_outer(out[kinds[rb]], rows[a, rb, first:], weight)
    return samples_left(out) / RB_SUBCARRIERS


@step
def copy_sources(sources: Sources, out: Sources) -> None:
    scale(sources.pattern.reshape(-1), 1.0, out.pattern.reshape(-1))
    scale(sources.spread.reshape(-1), 1.0, out.spread.reshape(-1))
    scale(sources.sample.reshape(-1), 1.0, out.sample.reshape(-1))
    for n in range(len(out.power)):
        out.power[n], out.delay[n] = sources.power[n], sources.delay[n]
