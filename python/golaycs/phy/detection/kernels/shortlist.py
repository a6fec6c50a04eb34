"""Deciding among hundreds of words of one user: by their energy first, and then the best few."""

import numpy as np

from ...jit.kernels import inlined
from ...jit.matrices import best_of, identity
from ...waveform.interlace import RB_SUBCARRIERS
from ..model.constants import SHORTLIST
from .likelihood import Correlations
from .noise import Noise, estimate_noise, fit_prior, measure_scatter, report_interference, whiten
from .sources import Sources
from .symbol import Symbol, subtract, whiten_rows, word_energies
from .work import Choice, Tables, better, no_choice, set_guide, test_of_fit, test_word


@inlined
def shortlist(
    symbol: Symbol,
    noise: Noise,
    work: Correlations,
    sources: Sources,
    tables: Tables,
    channels: np.ndarray,
    n: int,
    interference: np.ndarray,
) -> Choice:
    words, rows, choice = tables.model.words[0], symbol.rows, no_choice()
    measure_scatter(rows, RB_SUBCARRIERS + 0.0, noise)
    estimate_noise(noise)
    whiten_rows(rows, noise, symbol.residual)
    word_energies(symbol.residual, tables.filters, symbol)
    for turn in range(min(SHORTLIST, len(words))):
        value = best_of(symbol.energies[: len(words)])
        symbol.energies[value] = -1
        subtract(rows, words[value], work.z, symbol.residual)
        measure_scatter(symbol.residual, RB_SUBCARRIERS - 1.0, noise)
        if turn:
            fit_prior(noise.counts[0] - len(rows) + 1.0, noise)
        else:
            estimate_noise(noise)
            report_interference(noise, interference)
            set_guide(channels, n, work.guide)
            whiten(work.guide, noise)
        statistic, snr = test_word(work, noise, tables.likelihood)
        choice = better(choice, value, statistic, snr, work.z.size)
    for kind in range(len(sources.inverse)):
        identity(sources.inverse[kind], 1.0)
    return test_of_fit(choice, symbol, words, tables.model.kinds, sources)
