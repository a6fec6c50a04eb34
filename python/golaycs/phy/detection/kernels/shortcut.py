"""The shortcut for symbols that hold only our users' words and white noise.

There K only takes those words out, and W is each antenna's level, so the model need not be fitted.
"""

import math

import numpy as np

from ...jit.kernels import inlined, power, step
from ...jit.lanes import load, store
from ...jit.matrices import best_of, energy_of, inner, scale, trace
from ...waveform.interlace import RB_SUBCARRIERS
from ..model.constants import (
    CELL_DELAYS,
    DISTORTION,
    MAX_LEAKAGE,
    MISFIT_DEVIATIONS,
    MISFIT_TOLERATED,
)
from ..model.signals import Model
from .cells import Cells, Search, strongest_cell
from .likelihood import Correlations, Likelihood, log_likelihood
from .misfit import misfit
from .noise import Noise, measure_scatter, wilks_gain
from .sources import Sources, activity, sample_covariance
from .symbol import Symbol, correlate, strongest, subtract
from .work import Choice, better, no_choice

# These only choose between the shortcut and the full model, which takes 25 times as long.
_DEVIATIONS = 2.6  # 0.5 % of white noise goes to the full model, which adds a sixth to the time
_OVERWHELMING = 4.0  # above 1/MISFIT_TOLERATED, so that such a word passes the test of fit
_SURE_NATS = math.log(100)  # a confidence of 0.99


@inlined
def find_active_users(
    symbol: Symbol, model: Model, noise: Noise, sources: Sources, z: np.ndarray
) -> int:
    """Fills `sources` with the users whose likeliest word stands out, and takes those words out.

    Returns their number. The noise is first what all users' likeliest words leave.
    """
    users, values, rbs, length = model.words.shape
    rows, total = z.size, energy_of(symbol.rows.reshape(-1))
    floor = 0.0
    for level in noise.usual:
        floor += DISTORTION * level * rbs
    for n in range(len(sources.power)):
        sources.power[n], sources.delay[n] = n < users, 0.0
    for _ in range(2):
        left, size = total, length
        for user in range(users):
            if sources.power[user]:
                left, size = left - strongest(symbol, user, values), size - 1
        level = max(left, 0.0) / size + floor
        count = 0
        for user in range(users):
            ratio = strongest(symbol, user, values) / level
            sources.power[user] = (ratio - 1) * (activity(ratio, rows, RB_SUBCARRIERS) > 0)
            count += sources.power[user] > 0
        if count == users:  # a second round would find the same
            break

    scale(symbol.rows.reshape(-1), 1.0, symbol.residual.reshape(-1))
    for user in range(users):
        if sources.power[user]:
            value = best_of(symbol.energies[user * values : (user + 1) * values])
            subtract(symbol.residual, model.words[user, value], z, symbol.residual)
            atom = load(model.atoms, user, value % model.atoms.shape[1], 0)
            for kind in range(sources.pattern.shape[1]):
                store(atom, sources.pattern, user, kind, 0)
    measure_scatter(symbol.residual, float(length - count), noise)
    return count


@inlined
def overwhelming_level(symbol: Symbol, noise: Noise) -> tuple[float, float]:
    """The energy that no noise, leakage or unknown signal gives a word, and the residual's."""
    loudest = left = 0.0
    for rb in range(len(noise.scatter)):
        scatter = noise.scatter[rb]
        loudest, left = max(loudest, trace(scatter)), left + trace(scatter)
    least = _OVERWHELMING * len(noise.scatter) * loudest
    # If the active users' words are weak on average, they may be pieces of one unknown signal.
    active = symbol.rows.shape[2] - noise.counts[1]
    if energy_of(symbol.rows.reshape(-1)) - left < active * least:
        return 1e30, left
    return max(least, MAX_LEAKAGE * symbol.energies[best_of(symbol.energies)]), left


@inlined
def is_sure(symbol: Symbol, user: int, values: int, left: float) -> bool:
    """Whether the likeliest word would be sure in the test of fit, were the residual all signal."""
    energies, near = symbol.energies[user * values : (user + 1) * values], 0
    least = energies[best_of(energies)] - _SURE_NATS * left / MISFIT_TOLERATED
    for energy in energies:
        near += energy >= least
    return near == 1


@inlined
def decide_by_energy(
    symbol: Symbol, user: int, values: int, left: float, noise: Noise, table: Likelihood
) -> Choice:
    """For an overwhelming word. Its statistic is that of independent RBs, a lower bound."""
    energies, rbs = symbol.energies[user * values : (user + 1) * values], len(noise.scatter)
    value = best_of(energies)
    rows = len(symbol.rows) * rbs
    energy = energies[value] / left * rows * noise.counts[1]
    gaussian = energy * wilks_gain(energy, rows, rows * noise.counts[1]) ** 2
    statistic = table.independent * gaussian + table.offsets[0]
    measured = left  # the SNR is reported without the distortion
    for usual in noise.usual:
        measured -= noise.counts[1] * DISTORTION * usual * rbs
    snr = energy / rows * left / max(measured, 1e-5 * left) - 1
    return Choice(value, statistic, statistic, snr, statistic, 0.0)


@step
def is_white(symbol: Symbol, kinds: np.ndarray, noise: Noise) -> bool:
    """Whether the residual is alike in all RBs, independent between the antennas, and no signal.

    The first two are John's test of sphericity: n·Σ‖scatter/(n·Σ) - I‖² is χ² in white noise.
    """
    rbs, antennas = noise.scatter.shape[:2]
    for a in range(antennas):
        noise.levels[a] = 0
        for rb in range(rbs):
            noise.levels[a] += noise.scatter[rb, a, a].real / rbs
    squares = 0.0
    for a in range(antennas):
        for b in range(a + 1):
            weight = (1 if a == b else 2) / (np.float64(noise.levels[a]) * noise.levels[b])
            for rb in range(rbs):
                squares += weight * power(np.complex128(noise.scatter[rb, a, b]))
    degrees = rbs * antennas**2 - antennas
    spread = math.sqrt(2 / (9 * degrees))  # the quantile is Wilson and Hilferty's
    if (
        noise.counts[1] * (squares - rbs * antennas)
        > degrees * (1 - spread**2 + _DEVIATIONS * spread) ** 3
    ):
        return False
    return not misfit(
        symbol.rows, symbol.residual, kinds, noise.counts[1], MISFIT_DEVIATIONS, symbol.shares
    )


@inlined
def decide_in_white_noise(
    symbol: Symbol,
    user: int,
    others: int,
    model: Model,
    noise: Noise,
    work: Correlations,
    table: Likelihood,
) -> Choice:
    """`others` is the number of other active users. It spoils the guide."""
    antennas, rbs, length = symbol.rows.shape
    spans = model.spans[user]
    samples = rbs * (length - others - len(spans) * length // RB_SUBCARRIERS)
    for a in range(antennas):
        rows, left = (
            symbol.residual[a].reshape(-1, RB_SUBCARRIERS),
            energy_of(symbol.residual[a].reshape(-1)),
        )
        for n in range(len(rows)):
            row = rows[n]
            for d in range(len(spans)):
                left -= power(inner(row, spans[d]))
        noise.levels[a] = max(left, 0.0) / samples + DISTORTION * noise.usual[a]
        if len(work.guide):
            scale(work.guide[a], noise.levels[a] ** -0.5, work.guide[a])
    choice = no_choice()
    for value in range(model.words.shape[1]):
        correlate(symbol.rows, model.words[user, value], work.z)
        snr = -1.0
        for a in range(len(work.z)):
            z = work.z[a]
            energy = energy_of(z) / noise.levels[a]
            scale(z, wilks_gain(energy, rbs, samples) / math.sqrt(noise.levels[a]), z)
            snr += energy / work.z.size
        choice = better(choice, value, log_likelihood(work, table), snr, work.z.size)
    return choice


@inlined
def cell_fits_better(
    symbol: Symbol, energy: float, kinds: np.ndarray, sources: Sources, cells: Cells, search: Search
) -> bool:
    """Whether a user of another cell would explain the symbol better than a word of this energy."""
    if not len(cells.patterns):
        return False
    rows = symbol.rows.size // RB_SUBCARRIERS
    total = RB_SUBCARRIERS * sample_covariance(symbol.rows, kinds, 0.0, sources.sample)
    theirs = strongest_cell(sources.sample, sources.inverse[:0], cells, search)[0]
    ours = energy / rows
    level = (total - max(ours, theirs)) / (RB_SUBCARRIERS - 1) + 1e-20
    rival = activity(theirs / level, rows, len(cells.patterns) * CELL_DELAYS)
    return rival > max(activity(ours / level, rows, RB_SUBCARRIERS), 0.0)
