"""Align: where the preamble ends. It is the first end that has more evidence than the next.

The evidence is that of `model.end_hypotheses`.
"""

from typing import NamedTuple

import numpy as np

from ...jit.kernels import contiguous, inlined, step
from ...jit.matrices import best_of, inner, multiply_row, widened
from ...waveform.link import Link
from ..model import COLUMNS, ENDS, SPAN, end_hypotheses
from .analyser import Analyser, measure, samples_needed
from .estimation import Estimator, correlate
from .history import History

WAITING, LOST = -1, -2  # in place of an end


class Aligner(NamedTuple):
    forms: np.ndarray  # (product, hypothesis): what each counts in zᴴ·Q·z
    offsets: np.ndarray  # (hypothesis,): ln prior - ln det C over the RBs and antennas
    count: int  # of the hypotheses that are of a preamble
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
        evidence, against = end_evidence(aligner, first)
        if evidence >= end_evidence(aligner, first + 1)[0]:
            return first if evidence > against else LOST
    return LOST


@step
def end_evidence(aligner: Aligner, first: int) -> tuple[float, float]:
    """For a preamble that ends with the five periods from this one on, and for an impostor."""
    z, evidence = aligner.correlations[first:], aligner.evidence[: len(aligner.offsets)]
    for t in range(SPAN):
        for u in range(t + 1):
            product = abs(inner(z[t].reshape(-1), z[u].reshape(-1)))
            aligner.products[t * SPAN + u] = aligner.products[u * SPAN + t] = product
    multiply_row(aligner.products, aligner.forms, aligner.evidence)
    for n in range(len(evidence)):
        evidence[n] += aligner.offsets[n]
    ours, others = evidence[: aligner.count], evidence[aligner.count :]
    return ours[best_of(ours)], others[best_of(others)]
