"""`Hypotheses.log_likelihood`, compiled."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...jit.kernels import inlined, power, step
from ...jit.matrices import best_of, energy_of, inner, multiply, multiply_row, scale, widened
from ..model.hypotheses import PREAMBLE_GAIN, Hypotheses


class Likelihood(NamedTuple):
    steering: np.ndarray  # (RB, delay)
    weights: np.ndarray  # (delay, hypothesis)
    offsets: np.ndarray  # (hypothesis,), with the preamble's last if there is one
    independent: float  # Q of the first hypothesis, which is a multiple of I


def likelihood_of(hypotheses: Hypotheses, guided: bool) -> Likelihood:
    weights = np.pad(hypotheses.weights.T, [(0, 0), (0, 1)])  # a column for the preamble's
    tables = widened(hypotheses.steering.T), widened(weights), hypotheses.offsets(1.0, guided)
    return Likelihood(*tables, float(hypotheses.gains[0].min()))


class Correlations(NamedTuple):
    z: np.ndarray  # (antenna, RB): a word's
    guide: np.ndarray  # (antenna or 0, RB): the preamble's channel, whitened like z
    spectrum: np.ndarray  # (antenna, delay), to work in, as are the rest
    powers: np.ndarray  # (delay,)
    logs: np.ndarray  # (hypothesis,)


def blank_correlations(table: Likelihood, antennas: int, guided: bool) -> Correlations:
    rbs, delays = table.steering.shape
    return Correlations(
        np.zeros((antennas, rbs), np.complex64),
        np.zeros((antennas if guided else 0, rbs), np.complex64),
        np.zeros((antennas, delays), np.complex64),
        np.zeros(delays, np.float32),
        np.zeros(table.weights.shape[1], np.float32),
    )


@step
def log_likelihood(work: Correlations, table: Likelihood) -> Any:
    """ln Σ exp(zᴴ·Q·z + offset) over the hypotheses."""
    z, count = work.z, len(table.offsets)
    multiply(z, table.steering, work.spectrum)
    for delay in range(len(table.weights)):
        total = np.float32(0)
        for a in range(len(z)):
            total += power(work.spectrum[a, delay])
        work.powers[delay] = total
    multiply_row(work.powers, table.weights, work.logs)
    if len(work.guide):
        match, norm = complex(0, 0), 1e-30
        for a in range(len(z)):
            match += inner(z[a], work.guide[a])
            norm += energy_of(work.guide[a])
        work.logs[count - 1] = PREAMBLE_GAIN * power(match) / norm
    top = np.float32(-1e30)
    for n in range(count):
        work.logs[n] += table.offsets[n]
        top = max(top, work.logs[n])
    total = np.float32(0)
    for n in range(count):
        total += _exp(work.logs[n] - top)
    return np.float64(top) + math.log(total)


@inlined
def likeliest_channel(work: Correlations, table: Likelihood) -> None:
    """After `log_likelihood`, turns z into Q·z for the likeliest hypothesis."""
    top = best_of(work.logs[: len(table.offsets)])
    if len(work.guide) and top == len(table.offsets) - 1:
        scale(work.guide.reshape(-1), 1.0, work.z.reshape(-1))
        return
    for a in range(len(work.z)):
        spectrum = work.spectrum[a]
        for delay in range(len(table.weights)):
            spectrum[delay] *= table.weights[delay, top]
        for rb in range(len(table.steering)):
            work.z[a, rb] = inner(spectrum, table.steering[rb])


@step
def _exp(x: Any) -> Any:
    """e^x for x ≤ 0, within 0.001, as (1 + x/256)^256, which the compiler can vectorise."""
    y = max(np.float32(1) + x * np.float32(1 / 256), np.float32(0.8))
    for _ in range(8):
        y *= y
    return y
