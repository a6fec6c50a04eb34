"""Fitting the whole model to a symbol, and testing one user's words against it."""

import math

import numpy as np

from ...jit.kernels import inlined, step, variable
from ...jit.matrices import best_of, energy_of, form, identity, scale
from ...waveform.interlace import RB_SUBCARRIERS
from ..model.constants import BLANKING, DISTORTION, FIRST_SPREAD, MAX_LEAKAGE, SWEEPS
from .blanking import excess_along, leaked_share
from .cells import Search
from .likelihood import Correlations, likeliest_channel
from .noise import (
    Noise,
    estimate_noise,
    measure_scatter,
    report_interference,
    whiten,
    whitened_distortion,
)
from .sources import (
    Sources,
    add_outer,
    copy_sources,
    filter_rows,
    fit_source,
    fit_spread,
    invert_covariance,
    sample_covariance,
    samples_left,
)
from .symbol import Symbol, correlate, whiten_rows
from .work import Choice, Tables, better, no_choice, revised, test_of_fit, test_word


@step
def _estimate_noise(symbol: Symbol, kinds: np.ndarray, inverse: np.ndarray, noise: Noise) -> None:
    filter_rows(symbol.rows, kinds, inverse, symbol.residual)
    symbols = symbol.rows.shape[2] // RB_SUBCARRIERS
    measure_scatter(symbol.residual, symbols * samples_left(inverse), noise)
    estimate_noise(noise)


@inlined
def fit_model(
    symbol: Symbol,
    noise: Noise,
    sources: Sources,
    search: Search,
    tables: Tables,
    interference: np.ndarray,
) -> None:
    """Finds the sources and the noise, each with the help of the other."""
    model, rows = tables.model, symbol.rows.size // RB_SUBCARRIERS
    users, before = len(model.atoms), 0.0
    scale(tables.spreads[FIRST_SPREAD].reshape(-1), 1.0, sources.spread.reshape(-1))
    identity(sources.base, 1.0)
    for sweep in range(SWEEPS + 1):
        invert_covariance(sources)
        _estimate_noise(symbol, model.kinds, sources.inverse, noise)
        whiten_rows(symbol.rows, noise, symbol.residual)
        distortion = whitened_distortion(noise)
        level = sample_covariance(symbol.residual, model.kinds, distortion, sources.sample)
        for n in range(len(sources.power) if sweep else 0):
            sources.power[n] *= level / before
        before = level
        if sweep == SWEEPS:
            break
        fit_spread(sources, rows, tables.spreads)
        is_stale = True
        for turn in range(len(sources.power)):
            n = (turn + users) % len(sources.power)  # the other cells come first
            if n < users or (
                len(model.cells) and (n == users or sources.power[n - 1] or sources.power[n])
            ):
                fit_source(sources, n, model, tables.cells, rows, search, is_stale)
                is_stale = sources.power[n] > 0
    report_interference(noise, interference)
    for n in range(users, len(sources.power)):
        for rb in range(len(interference)):
            interference[rb] += sources.power[n] / RB_SUBCARRIERS


@inlined
def test_user(
    symbol: Symbol,
    user: int,
    noise: Noise,
    fitted: Sources,
    sources: Sources,
    search: Search,
    work: Correlations,
    tables: Tables,
) -> Choice:
    """It works in `sources`, and whitens the guide."""
    model, rows = tables.model, symbol.rows.size // RB_SUBCARRIERS
    kinds, words = model.kinds, model.words[user]
    copy_sources(fitted, sources)
    sources.power[user] = 0
    identity(sources.base, 1.0)
    for d in range(model.spans.shape[1]):
        add_outer(sources.base, model.spans[user, d], 1 / DISTORTION)
    may_be_leakage = fitted.power[user] < MAX_LEAKAGE * fitted.power[best_of(fitted.power)]
    for n in range(len(model.atoms) if may_be_leakage else 0):
        if sources.power[n]:
            fit_source(sources, n, model, tables.cells, rows, search, sources.power[n] > 0)
    fit_spread(sources, rows, tables.spreads)
    invert_covariance(sources)
    _estimate_noise(symbol, kinds, sources.inverse, noise)
    identity(sources.base, 1.0)
    invert_covariance(sources)
    whiten(work.guide, noise)

    filter_rows(symbol.rows, kinds, sources.inverse, symbol.residual)
    choice = no_choice()
    for value in range(len(words)):
        statistic, snr = _matched_filter(symbol, user, value, noise, sources, work, tables)
        choice = better(choice, value, statistic, snr, work.z.size)
    others = 0.0
    for power in sources.power:
        others += power
    if others:
        _matched_filter(symbol, user, variable(choice.value), noise, sources, work, tables)
        shrunk = energy_of(work.z.reshape(-1)) / (work.z.size * (choice.snr + 1) + 1e-30)
        likeliest_channel(work, tables.likelihood)
        atom = model.atoms[user, choice.value % model.atoms.shape[1]]
        excess = excess_along(work.z, symbol, kinds, atom, noise, sources)
        penalty = BLANKING * excess + work.z.size * leaked_share(atom, sources)
        penalty = shrunk * min(penalty, MAX_LEAKAGE * rows * others)
        unsure = min(choice.any_value, math.log(len(words)))
        choice = revised(
            choice, choice.statistic - penalty, max(choice.any_value - penalty, unsure)
        )
    return test_of_fit(choice, symbol, words, kinds, sources)


@step
def _matched_filter(
    symbol: Symbol,
    user: int,
    value: int,
    noise: Noise,
    sources: Sources,
    work: Correlations,
    tables: Tables,
) -> tuple[float, float]:
    """The statistic and the SNR of one word, from the filtered rows in `symbol.residual`."""
    model = tables.model
    correlate(symbol.residual, model.words[user, value], work.z)
    atom = model.atoms[user, value % model.atoms.shape[1]]
    for kind in range(len(sources.inverse)):
        gain = np.float32(max(form(sources.inverse[kind], atom, sources.rows[0]), 1e-9) ** -0.5)
        for rb in range(len(model.kinds)):
            for a in range(len(work.z) if model.kinds[rb] == kind else 0):
                work.z[a, rb] *= gain
    return test_word(work, noise, tables.likelihood)
