"""The kernel that takes each symbol by the shortcut, the full model or the shortlist."""

from typing import NamedTuple

import numpy as np

from ...jit.kernels import bound, contiguous, inlined, kernel, variable
from ...jit.matrices import VALUES
from ...waveform.link import Link
from ..model.constants import SPREADS
from ..model.hypotheses import Hypotheses
from ..model.signals import model_of
from .cells import Search, blank_search, cells_of
from .full_model import fit_model, test_user
from .likelihood import Correlations, blank_correlations, likelihood_of
from .noise import Noise, blank_noise
from .shortcut import (
    cell_fits_better,
    decide_by_energy,
    decide_in_white_noise,
    find_active_users,
    is_sure,
    is_white,
    overwhelming_level,
)
from .shortlist import shortlist
from .sources import Sources, blank_sources
from .symbol import Symbol, blank_symbol, despread, filters_of, strongest, word_energies
from .verdicts import Verdicts, blank
from .work import Choice, Tables, no_choice, refused, rival_fits_better, set_guide


class Work(NamedTuple):
    """The arrays that the steps work in."""

    symbol: Symbol
    noise: Noise
    correlations: Correlations
    sources: Sources  # as fitted to the whole symbol
    others: Sources  # as fitted beside the tested user
    search: Search


def blank_work(tables: Tables, antennas: int, guided: bool) -> Work:
    users, _, rbs, length = tables.model.words.shape
    words = VALUES * max(len(tables.filters), len(tables.rival_filters))
    return Work(
        blank_symbol(antennas, rbs, length, words),
        blank_noise(antennas, rbs),
        blank_correlations(tables.likelihood, antennas, guided),
        blank_sources(users, tables.model.cells.shape[1]),
        blank_sources(users, tables.model.cells.shape[1]),
        blank_search(tables.cells),
    )


class Adaptive:
    """Gives each listed user's likeliest value and its statistic. Threads may share it."""

    def __init__(self, link: Link, hypotheses: Hypotheses) -> None:
        model, self._antennas = model_of(link), hypotheses.antennas
        shared = model, filters_of(model.words), filters_of(model.rivals), cells_of(model.cells)
        self._tables = [
            Tables(*shared, SPREADS, likelihood_of(hypotheses, guided)) for guided in (False, True)
        ]
        # Not a `threading.local`: Python 3.13 crashes if an array is freed while it clears the
        # state of a thread of GNU Radio's.
        self._idle = [[blank_work(self._tables[g], self._antennas, g)] for g in (False, True)]
        arrays = np.zeros((0,) * 4, np.complex64), np.zeros((0,) * 3, np.complex64)
        listed = np.zeros(0, np.int64)
        state = self._tables[0], self._idle[0][0]
        self._decide = bound(decide, *arrays, listed, *state, 0.0, True, blank(0, 0, 0))

    def verdicts(
        self,
        received: np.ndarray,
        channels: np.ndarray,
        users: np.ndarray,
        threshold: float,
        shortcut: bool = True,
    ) -> Verdicts:
        verdicts = blank(len(users), len(received), received.shape[2])
        guided = len(channels) > 0
        tables, idle = self._tables[guided], self._idle[guided]
        try:
            work = idle.pop()
        except IndexError:  # other threads are using them all
            work = blank_work(tables, self._antennas, guided)
        state = tables, work, threshold, shortcut
        self._decide(contiguous(received), channels, users, *state, verdicts)
        idle.append(work)
        return verdicts


@kernel
def decide(
    received: np.ndarray,
    channels: np.ndarray,
    users: np.ndarray,
    tables: Tables,
    arrays: Work,
    threshold: float,
    shortcut: bool,
    verdicts: Verdicts,
) -> None:
    """`received` is (n, antenna, RB, 12 x symbols), and `channels` (0, 1 or n, antenna, RB)."""
    symbol, noise, work, sources, beside, search = arrays
    model, table = tables.model, tables.likelihood
    antennas, values = received.shape[1], model.words.shape[1]
    for n in range(len(received)):
        interference = verdicts.interference[n]
        dead = despread(received[n], model.first_word, symbol, noise)
        if dead:
            verdicts.dead[n] = dead % ((1 << antennas) - 1)  # if all are, nothing is left to try
            continue
        if not model.atoms.size:
            choice = shortlist(symbol, noise, work, sources, tables, channels, n, interference)
            if choice.statistic > threshold and rival_fits_better(symbol, tables):
                choice = refused(values)
            _store(choice, verdicts, variable(0), n)
            continue

        word_energies(symbol.rows, tables.filters, symbol)
        active = find_active_users(symbol, model, noise, sources, work.z)
        least, left = overwhelming_level(symbol, noise)
        tested = white = False
        settled = 0  # a bit for each listed user
        for row in range(len(users) if shortcut else 0):
            user, choice = users[row], no_choice()
            energy = strongest(symbol, user, values)
            is_plain = energy >= least and is_sure(symbol, user, values, left)
            if not is_plain and not tested:
                tested, white = True, is_white(symbol, model.kinds, noise)
            if is_plain or (white and energy >= least):
                choice = decide_by_energy(symbol, user, values, left, noise, table)
            if choice.statistic <= threshold:
                if not white:
                    continue
                others = active - (sources.power[user] > 0)
                set_guide(channels, n, work.guide)
                choice = decide_in_white_noise(symbol, user, others, model, noise, work, table)
                if choice.statistic > threshold and (
                    others
                    or cell_fits_better(symbol, energy, model.kinds, sources, tables.cells, search)
                ):
                    continue
            settled |= 1 << row
            _store(choice, verdicts, row, n)

        if settled == (1 << len(users)) - 1:
            continue
        is_ours = not rival_fits_better(symbol, tables)
        if is_ours:
            fit_model(symbol, noise, sources, search, tables, interference)
        for row, user in enumerate(users):
            if not settled >> row & 1:
                choice = refused(values)
                if is_ours:
                    set_guide(channels, n, work.guide)
                    choice = test_user(symbol, user, noise, sources, beside, search, work, tables)
                _store(choice, verdicts, row, n)


@inlined
def _store(choice: Choice, verdicts: Verdicts, row: int, n: int) -> None:
    verdicts.value[row, n], verdicts.statistic[row, n] = choice.value, choice.statistic
    verdicts.any_value[row, n], verdicts.snr[row, n] = choice.any_value, choice.snr
