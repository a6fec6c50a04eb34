"""Fitting the whole model to a symbol, and testing one user's words against it."""

import numpy as np

from ...jit.kernels import inlined, step
from ...jit.matrices import form, identity, scale
from ...waveform.interlace import RB_SUBCARRIERS
from ..model.constants import FIRST_SPREAD, FITTING_FLOOR, LEAKAGE_MARGIN, NOISE_FLOOR, SWEEPS
from .cells import Search
from .likelihood import Correlations
from .noise import Noise, estimate_noise, measure_scatter, report_interference, whiten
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
from .verdicts import NOTHING
from .work import Choice, Tables, better, fits, no_choice, test_word


@step
def _estimate_noise(
    symbol: Symbol, kinds: np.ndarray, inverse: np.ndarray, floor: float, noise: Noise
) -> None:
    filter_rows(symbol.rows, kinds, inverse, symbol.residual)
    symbols = symbol.rows.shape[2] // RB_SUBCARRIERS
    measure_scatter(symbol.residual, symbols * samples_left(inverse), floor, noise)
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
        _estimate_noise(symbol, model.kinds, sources.inverse, FITTING_FLOOR, noise)
        whiten_rows(symbol.rows, noise, symbol.residual)
        level = sample_covariance(symbol.residual, model.kinds, sources.sample)
        for n in range(len(sources.power) if sweep else 0):
            sources.power[n] *= level / before
        before = level
        if sweep == SWEEPS:
            break
        fit_spread(sources, rows, tables.spreads)
        for turn in range(len(sources.power)):
            n = (turn + users) % len(sources.power)  # the other cells come first
            if n < users or (
                len(model.cells) and (n == users or sources.power[n - 1] or sources.power[n])
            ):
                fit_source(sources, n, model, tables.cells, rows, search)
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
    kinds, words, inverse, row = model.kinds, model.words[user], sources.inverse, sources.rows[0]
    copy_sources(fitted, sources)
    sources.power[user] = 0
    identity(sources.base, 1.0)
    for d in range(model.spans.shape[1]):
        add_outer(sources.base, model.spans[user, d], 1 / NOISE_FLOOR)
    for n in range(len(model.atoms)):
        if sources.power[n]:
            fit_source(sources, n, model, tables.cells, rows, search)
    fit_spread(sources, rows, tables.spreads)
    invert_covariance(sources)
    _estimate_noise(symbol, kinds, inverse, NOISE_FLOOR, noise)
    identity(sources.base, 1.0)
    spread = sources.spread.reshape(-1)
    for k in range(len(spread)):
        spread[k] **= LEAKAGE_MARGIN
    invert_covariance(sources)
    whiten(work.guide, noise)

    filter_rows(symbol.rows, kinds, inverse, symbol.residual)
    choice = no_choice()
    for value in range(len(words)):
        correlate(symbol.residual, words[value], work.z)
        atom = model.atoms[user, value % model.atoms.shape[1]]
        for kind in range(len(inverse)):
            gain = np.float32(max(form(inverse[kind], atom, row), 1e-9) ** -0.5)
            for rb in range(len(kinds)):
                for a in range(len(work.z) if kinds[rb] == kind else 0):
                    work.z[a, rb] *= gain
        statistic, snr = test_word(work, noise, tables.likelihood)
        choice = better(choice, value, statistic, snr)
    if fits(symbol, words[choice.value], kinds, sources):
        return choice
    return Choice(choice.value, NOTHING, NOTHING, choice.snr)
