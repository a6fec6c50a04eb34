"""Align: where the preamble ends. `reference.find_end` has the rule."""

from typing import NamedTuple

import numpy as np

from ...jit.kernels import contiguous, inlined, step
from ...jit.matrices import best_of, inner, multiply_row, widened
from ...waveform.link import Link
from ..model import COLUMNS, ENDS, SHARES, SPAN, data_resembles, end_hypotheses
from .analyser import Analyser, measure, samples_needed
from .estimation import Estimator, correlate
from .history import History

WAITING, LOST = -1, -2  # in place of an end
_SHARE_COUNT = len(SHARES)


class Aligner(NamedTuple):
    forms: np.ndarray  # (product, hypothesis): what each counts in zᴴ·Q·z
    offsets: np.ndarray  # (hypothesis,): ln prior - ln det C over the RBs and antennas
    preambles: int  # how many of the hypotheses are of one
    data_resembles: int
    periods: np.ndarray  # (period, antenna, RB, column), from the first of the earliest end on
    correlations: np.ndarray  # (period, antenna, RB)
    measured: np.ndarray  # (1,): how many of them so far
    products: np.ndarray  # to work in, as is the next
    evidence: np.ndarray


def aligner_of(link: Link, antennas: int) -> Aligner:
    forms, determinants, priors, count = end_hypotheses()
    table = widened(forms.reshape(len(forms), -1).T)
    shape = SPAN + ENDS, antennas, link.rb_count
    return Aligner(
        table,
        contiguous(priors - antennas * link.rb_count * determinants, np.float32),
        count,
        int(data_resembles(link)),
        np.zeros((*shape, COLUMNS), np.complex64),
        np.zeros(shape, np.complex64),
        np.zeros(1, np.int64),
        np.zeros(SPAN * SPAN, np.float32),
        np.zeros(table.shape[1], np.float32),
    )


@inlined
def find_end(
    aligner: Aligner,
    analyser: Analyser,
    estimator: Estimator,
    history: History,
    earliest: float,
    offset: float,
) -> int:
    """How many periods after the earliest end the preamble's is. Its last four follow that index.

    It waits for only one period past the answer, which is still within the burst.
    """
    for first in range(ENDS):
        after = earliest + first * analyser.period
        if samples_needed(analyser, after, 2 * analyser.early) > history.end[0]:
            return WAITING
        for n in range(aligner.measured[0], first + SPAN + 1):
            time = earliest + (n - SPAN) * analyser.period
            measure(analyser, history, time, 2 * analyser.early, offset, aligner.periods[n])
            correlate(estimator, aligner.periods[n], aligner.correlations[n])
            aligner.measured[0] = n + 1
        evidence, against, _ = end_evidence(aligner, first)
        later, _, data = end_evidence(aligner, first + 1)
        if evidence + data * aligner.data_resembles >= later:
            return first if evidence > against else LOST
    return LOST


@step
def end_evidence(aligner: Aligner, first: int) -> tuple[float, float, float]:
    """As in the reference, for the five periods from this one on."""
    z, evidence = aligner.correlations[first:], aligner.evidence[: len(aligner.offsets)]
    for t in range(SPAN):
        for u in range(t + 1):
            product = abs(inner(z[t].reshape(-1), z[u].reshape(-1)))
            aligner.products[t * SPAN + u] = aligner.products[u * SPAN + t] = product
    multiply_row(aligner.products, aligner.forms, aligner.evidence)
    for n in range(len(evidence)):
        evidence[n] += aligner.offsets[n]
    ours, others = evidence[: aligner.preambles], evidence[aligner.preambles :]
    symbols = last = 0.0
    for t in range(SPAN):
        alone = others[t * _SHARE_COUNT : (t + 1) * _SHARE_COUNT]
        last = max(alone[best_of(alone)], 0.0)
        symbols += last
    earlier = others[SPAN * _SHARE_COUNT :]
    return ours[best_of(ours)], max(symbols, earlier[best_of(earlier)]), last
