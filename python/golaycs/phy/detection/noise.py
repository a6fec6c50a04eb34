"""The colour of the noise: its level in each RB, and its covariance between the antennas.

It is measured on what the words leave over, as a *scatter* Σ e·e^H for each RB. RBs that look alike
pool theirs, so that white noise costs nothing. An odd RB has only its own dozen samples, so what
they whiten has heavy tails. `gaussianise` undoes that, and one threshold then serves every case.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import inlined, maker, power, step
from ..jit.matrices import energy_of, inner

# White noise is taken for coloured this many standard deviations out, in each of a few tests.
_RB_DEVIATIONS = 3.0
_SUM_DEVIATIONS = 2.8
_REPORTED = 3.0  # interference over noise; less is within the scatter of one RB's estimate


class Colour(NamedTuple):
    odd: np.ndarray  # (RB,): whether it goes by its own scatter, and not by the pool's
    whitener: np.ndarray  # (RB + 1, antenna, antenna), lower triangular; the last is the pool's
    samples: np.ndarray  # (RB + 1,): how many the whitener was estimated from
    full: np.ndarray  # (RB + 1,): whether it is a whole matrix, and not only a level
    pool: np.ndarray  # (antenna, antenna): the pool's scatter
    levels: np.ndarray  # (RB,), to work in


@maker
def blank_colour(rbs: int, antennas: int) -> Colour:
    return Colour(
        np.empty(rbs, np.bool_),
        np.empty((rbs + 1, antennas, antennas), np.complex64),
        np.zeros(rbs + 1, np.float64),
        np.zeros(rbs + 1, np.bool_),
        np.empty((antennas, antennas), np.complex64),
        np.empty(rbs, np.float64),
    )


@step
def measure(residual: np.ndarray, scatter: np.ndarray) -> None:
    """scatter (RB, antenna, antenna) of `residual` (antenna, RB, subcarrier); its lower half."""
    for a in range(len(residual)):
        for rb in range(len(scatter)):
            scatter[rb, a, a] = energy_of(residual[a, rb])
        for b in range(a):
            for rb in range(len(scatter)):
                scatter[rb, a, b] = inner(residual[a, rb], residual[b, rb])


@inlined
def trace(matrix: np.ndarray) -> float:
    total = 0.0
    for a in range(len(matrix)):
        total += matrix[a, a].real
    return total


@step
def median(values: np.ndarray) -> float:
    """The lower one."""
    best = math.inf
    for value in values:
        rank = 0
        for other in values:
            rank += other <= value
        if 2 * rank >= len(values):
            best = min(best, value)
    return best


@inlined
def quantile(shape: float, deviations: float) -> float:
    """Of a Gamma variable over its mean, after Wilson and Hilferty."""
    return max(1 - 1 / (9 * shape) + deviations / (3 * math.sqrt(shape)), 0.0) ** 3


@step
def _departure(scatter: np.ndarray, level: float) -> float:
    """‖scatter/level - I‖². Times the samples, it is χ² with antennas² degrees for white noise."""
    total = 0.0
    for a in range(len(scatter)):
        total += (scatter[a, a].real - level) ** 2
        for b in range(a):
            total += 2 * power(scatter[a, b])
    return total / level**2


@step
def _exceeds(chi_square: float, degrees: int) -> bool:
    return degrees > 0 and chi_square > degrees * quantile(degrees / 2, _SUM_DEVIATIONS)


@step
def looks_white(scatter: np.ndarray, samples: float, pool: np.ndarray) -> bool:
    """Whether no RB stands out, nor the antennas, nor all of them a little."""
    rbs, antennas = scatter.shape[:2]
    squares = 0.0
    for a in range(antennas):
        for b in range(a + 1):
            total, own = np.complex64(0), 0.0
            for rb in range(rbs):
                total += scatter[rb, a, b]
                own += power(np.complex128(scatter[rb, a, b]))
            pool[a, b], squares = total, squares + (1 if a == b else 2) * own
    level = trace(pool) / (rbs * antennas)
    loud = antennas * level * quantile(antennas * samples, _RB_DEVIATIONS)
    for rb in range(rbs):
        if trace(scatter[rb]) > loud:
            return False
    uneven = samples * (squares / level**2 - rbs * antennas)  # the sum of the RBs' departures
    if _exceeds(uneven, rbs * antennas**2 - 1):
        return False
    return not _exceeds(rbs * samples * _departure(pool, rbs * level), antennas**2 - 1)


@step
def raise_to(scatter: np.ndarray, floors: np.ndarray, samples: float) -> None:
    """Lifts each antenna's noise to its floor."""
    for rb in range(len(scatter)):
        for a in range(len(floors)):
            scatter[rb, a, a] = max(scatter[rb, a, a].real, floors[a] * samples)


@step
def assume_white(colour: Colour) -> None:
    for rb in range(len(colour.odd)):
        colour.odd[rb] = False
    colour.full[-1] = False


@step
def survey(scatter: np.ndarray, samples: float, floors: np.ndarray, colour: Colour) -> bool:
    """Chooses the odd RBs, and the pool's kind of whitener. False if the noise looks white."""
    assume_white(colour)
    if looks_white(scatter, samples, colour.pool):
        return False
    rbs, antennas = scatter.shape[:2]
    for rb in range(rbs):
        colour.levels[rb] = trace(scatter[rb])
    usual = median(colour.levels)
    low = usual * quantile(antennas * samples, -_RB_DEVIATIONS)
    high = usual * quantile(antennas * samples, _RB_DEVIATIONS)
    for rb in range(rbs):
        colour.odd[rb] = not low <= colour.levels[rb] <= max(high, usual)
    pooled = _gather(scatter, colour)
    chi_square = pooled * samples * _departure(colour.pool, trace(colour.pool) / antennas)
    colour.full[-1] = _exceeds(chi_square, antennas**2 - 1) and pooled * samples >= antennas + 2

    # A source that fades over the band looks different in every RB, and then nothing is pooled.
    _invert(colour.pool, pooled * samples, floors, colour.full[-1], colour.whitener[-1])
    uneven = 0.0
    for rb in range(rbs):
        if not colour.odd[rb]:
            _whitened(scatter[rb], colour.whitener[-1], colour.pool)
            uneven += samples * _departure(colour.pool, samples)
    if _exceeds(uneven, pooled * antennas**2 - (antennas**2 if colour.full[-1] else 1)):
        for rb in range(rbs):
            colour.odd[rb] = True
    return True


@step
def _gather(scatter: np.ndarray, colour: Colour) -> int:
    """Sums the pool's scatter, and counts its RBs."""
    count = 0
    for rb in range(len(scatter)):
        count += not colour.odd[rb]
    for a in range(len(colour.pool)):
        for b in range(a + 1):
            colour.pool[a, b] = 0
            for rb in range(len(scatter)):
                if not colour.odd[rb]:
                    colour.pool[a, b] += scatter[rb, a, b]
    return count


@step
def _whitened(scatter: np.ndarray, whitener: np.ndarray, out: np.ndarray) -> None:
    """The lower half of W·scatter·W^H."""
    for a in range(len(out)):
        for b in range(a + 1):
            total = np.complex64(0)
            for i in range(a + 1):
                for j in range(b + 1):
                    entry = scatter[i, j] if j <= i else scatter[j, i].conjugate()
                    total += whitener[a, i] * entry * whitener[b, j].conjugate()
            out[a, b] = total


@step
def _invert(
    scatter: np.ndarray, samples: float, floors: np.ndarray, full: bool, out: np.ndarray
) -> None:
    """The whitener W with W·(scatter/samples)·W^H = I, by Gram and Schmidt; or only its level."""
    antennas = len(scatter)
    for a in range(antennas):
        for b in range(antennas):
            out[a, b] = a == b
        left = scatter[a, a].real if full else trace(scatter) / antennas
        for b in range(a if full else 0):
            shared = np.complex64(0)  # between this antenna and the whitened b
            for i in range(b + 1):
                shared += scatter[a, i] * out[b, i].conjugate()
            left -= power(shared) / samples
            for i in range(b + 1):
                out[a, i] -= shared * out[b, i] * np.float32(1 / samples)
        if full:
            left = max(left, floors[a] * samples, 1e-5 * scatter[a, a].real)  # float32's limit
        for i in range(a + 1):
            out[a, i] *= np.float32(math.sqrt(samples / left))


@step
def fit(scatter: np.ndarray, samples: float, floors: np.ndarray, colour: Colour) -> None:
    """The whiteners, for the RBs that `survey` chose."""
    rbs, antennas = scatter.shape[:2]
    colour.samples[-1] = samples * _gather(scatter, colour)
    if colour.samples[-1] > 0:
        _invert(colour.pool, colour.samples[-1], floors, colour.full[-1], colour.whitener[-1])
    for rb in range(rbs):
        if colour.odd[rb]:
            colour.samples[rb], colour.full[rb] = samples, samples >= antennas + 2
            _invert(scatter[rb], samples, floors, colour.full[rb], colour.whitener[rb])


@step
def whiten_all(values: np.ndarray, colour: Colour, out: np.ndarray) -> None:
    """Of (antenna, RB). `out` may be `values` itself."""
    for rb in range(values.shape[1]):
        whitener = colour.whitener[rb if colour.odd[rb] else -1]
        for a in range(len(values) - 1, -1, -1):
            total = np.complex64(0)
            for b in range(a + 1):
                total += whitener[a, b] * values[b, rb]
            out[a, rb] = total


@step
def wilks(energy: float, count: int, residual: float, degrees: float) -> float:
    """The noise level that makes `count` values as likely as they are beside this residual.

    It is Bartlett's form of Wilks's statistic: (degrees + (count - 1)/2)·ln(1 + energy/residual)
    is distributed like the energy of `count` values whose noise level is known.
    """
    ratio = max(energy / residual, 1e-6)
    return residual * ratio / ((degrees + (count - 1) / 2) * math.log1p(ratio))


@step
def gaussianise(z: np.ndarray, colour: Colour) -> None:
    """Shrinks whitened z (antenna, RB), so that noise in it is Gaussian with unit power."""
    antennas, rbs = z.shape
    energy, count = 0.0, 0
    for rb in range(rbs):
        # Each antenna in turn is a ratio of χ² variables, given those before it.
        residual = colour.samples[rb] * (1 if colour.full[rb] else antennas)
        degrees = residual
        for a in range(antennas):
            own = power(z[a, rb])
            if colour.odd[rb]:
                z[a, rb] *= np.float32(1 / math.sqrt(wilks(own, 1, residual, degrees)))
                residual += own
                degrees += -1 if colour.full[rb] else 1
            else:
                energy += own
                count += 1
    if count:
        residual = antennas * colour.samples[-1]
        degrees = max(residual - (antennas**2 - 1) * colour.full[-1], 1.0)
        gain = np.float32(1 / math.sqrt(wilks(energy, count, residual, degrees)))
        for rb in range(rbs):
            for a in range(0 if colour.odd[rb] else antennas):
                z[a, rb] *= gain


@step
def interference(
    scatter: np.ndarray, samples: float, floors: np.ndarray, colour: Colour, out: np.ndarray
) -> float:
    """Each RB's interference over the noise, or 0; returns the noise level.

    The noise is that of the usual RB. Where the antennas hear a common source, it is what they
    do not share: with one such source, the trace of C⁻¹ is (antennas - 1)/noise.
    """
    rbs, antennas = scatter.shape[:2]
    shared = 0.0  # the mean of ln(product of the variances / determinant)
    for rb in range(rbs if antennas > 1 and samples >= antennas + 2 else 0):
        whitener, inverse_trace = colour.whitener[rb], 0.0
        _invert(scatter[rb], samples, floors, True, whitener)
        for a in range(antennas):
            shared += math.log(scatter[rb, a, a].real / samples * power(whitener[a, a])) / rbs
            for b in range(a + 1):
                inverse_trace += power(whitener[a, b])
        colour.levels[rb] = (antennas - 1) / inverse_trace * samples / (samples - antennas + 1)
    if shared < 0.7 + antennas * (antennas - 1) / samples:
        for rb in range(rbs):
            colour.levels[rb] = trace(scatter[rb]) / (antennas * samples)
    noise = median(colour.levels)
    for rb in range(rbs):
        excess = trace(scatter[rb]) / (antennas * samples * noise) - 1
        out[rb] = excess if excess > _REPORTED else 0
    return noise
