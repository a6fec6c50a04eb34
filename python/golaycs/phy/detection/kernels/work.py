"""Testing one word: the steps that the full model and the shortlist share, and their tables."""

import math
from typing import NamedTuple

import numpy as np

from ...jit.kernels import inlined, step, variable
from ...jit.matrices import energy_of, scale
from ...waveform.interlace import RB_SUBCARRIERS
from ..model.constants import MAX_LEAKAGE, MISFIT_DEVIATIONS, MISFIT_TOLERATED, SLOPE
from ..model.signals import Model
from .cells import Cells
from .likelihood import Correlations, Likelihood, log_likelihood
from .misfit import LEFT, TOTALS, misfit, rb_energies
from .noise import Noise, gaussianise, whiten
from .sources import Sources, filter_rows, samples_left, take_out
from .symbol import Symbol, levelling, strongest, word_energies
from .verdicts import NOTHING, log_add


class Tables(NamedTuple):
    model: Model
    filters: np.ndarray  # the words, as `word_energies` takes them
    rival_filters: np.ndarray
    cells: Cells
    spreads: np.ndarray
    likelihood: Likelihood


class Choice(NamedTuple):
    """The best of the values that were tested so far; the first four are those of `Verdicts`."""

    value: int
    statistic: float
    any_value: float
    snr: float
    score: float  # by which it was chosen
    next_snr: float  # the runner-up's


@inlined
def no_choice() -> Choice:
    return Choice(variable(0), NOTHING, NOTHING, -1.0, NOTHING, -1.0)


@step
def revised(choice: Choice, statistic: float, any_value: float) -> Choice:
    return Choice(choice.value, statistic, any_value, choice.snr, choice.score, choice.next_snr)


@step
def refused(values: int) -> Choice:
    """For a signal that is none of our words. It may hide an answer, so silence is no likelier."""
    return revised(no_choice(), NOTHING, math.log(values))


@step
def better(choice: Choice, value: int, statistic: float, snr: float, rows: int) -> Choice:
    """See `reference.choose`."""
    score = max(statistic, rows * (snr - math.log1p(snr))) if snr > 0 else statistic
    total = log_add(choice.any_value - choice.statistic + choice.score, score)
    if score > choice.score:
        next_snr = max(choice.next_snr, choice.snr)
        return Choice(value, statistic, statistic + total - score, snr, score, next_snr)
    any_value, next_snr = choice.statistic + total - choice.score, max(choice.next_snr, snr)
    return Choice(choice.value, choice.statistic, any_value, choice.snr, choice.score, next_snr)


@step
def set_guide(channels: np.ndarray, n: int, guide: np.ndarray) -> None:
    """From the preamble of symbol n, if there was one. One that is not finite gives zeros."""
    if len(channels):
        channel, flat = channels[min(n, len(channels) - 1)].reshape(-1), guide.reshape(-1)
        gain = levelling(channel)
        for k in range(len(flat)):
            flat[k] = 0
        if gain:
            scale(channel, gain, flat)


@step
def test_word(work: Correlations, noise: Noise, table: Likelihood) -> tuple[float, float]:
    """The statistic and the SNR of the correlations `work.z`."""
    whiten(work.z, noise)
    snr = energy_of(work.z.reshape(-1)) / work.z.size - 1
    gaussianise(work.z, noise)
    return log_likelihood(work, table), snr


@step
def test_of_fit(
    choice: Choice, symbol: Symbol, words: np.ndarray, kinds: np.ndarray, sources: Sources
) -> Choice:
    """Weighs the choice against any unknown signal. It needs `sources.inverse`, and spoils it."""
    inverse, slope, work = sources.inverse, sources.rows[0], sources.rows[1]
    word = words[choice.value]
    filter_rows(symbol.rows, kinds, inverse, symbol.residual)
    rb_energies(symbol.residual, symbol.passed)
    for kind in range(len(inverse)):
        rb = 0
        while kinds[rb] != kind:
            rb += 1
        for k in range(RB_SUBCARRIERS):
            slope[k] = word[rb, k] * SLOPE[k]
        take_out(inverse[kind], word[rb], work)
        take_out(inverse[kind], slope, work)
    filter_rows(symbol.rows, kinds, inverse, symbol.residual)
    squares = energy_of(inverse.reshape(-1)) / len(inverse) + 1e-30
    rank = word.shape[1] / RB_SUBCARRIERS * samples_left(inverse) ** 2 / squares
    unknown = misfit(symbol.rows, symbol.residual, kinds, rank, MISFIT_DEVIATIONS, symbol.shares)
    if not unknown:
        return choice
    own = others = 0.0
    for rb in range(len(kinds)):
        own += max(symbol.passed[rb] - symbol.shares[LEFT, rb], 0.0) / symbol.shares[TOTALS, rb]
        others += 1 - symbol.passed[rb] / symbol.shares[TOTALS, rb]
    if unknown > MISFIT_TOLERATED * own + MAX_LEAKAGE * others:
        return refused(len(words))
    lead = own * max(choice.snr - choice.next_snr, 0.0) / (choice.snr + 1 + 1e-9)
    any_value = log_add(choice.any_value, choice.statistic - MISFIT_TOLERATED * lead / unknown)
    return revised(choice, choice.statistic, any_value)


@step
def rival_fits_better(symbol: Symbol, tables: Tables) -> bool:
    """Whether one of the model's rivals explains most of the symbol, and more than our users do."""
    rows, rbs = symbol.rows, len(symbol.passed)
    rb_energies(rows, symbol.passed)
    for a in range(len(rows)):
        for rb in range(rbs):
            scale(rows[a, rb], (rbs * symbol.passed[rb]) ** -0.5, symbol.residual[a, rb])
    theirs = word_energies(symbol.residual, tables.rival_filters, symbol)
    if theirs <= 0.5:
        return False
    word_energies(symbol.residual, tables.filters, symbol)
    (users, values, _, length), ours = tables.model.words.shape, 0.0
    for user in range(users):
        ours += strongest(symbol, user, values)
    return (length * theirs - 1) / (length - 1) > (length * ours - users) / (length - users)
