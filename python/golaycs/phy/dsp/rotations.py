"""Partial transmit sequences: the best QPSK rotation per RB, out of all of them.

With one sequence on equally spaced RBs, the envelope is R(t)·Q(step·t), where R is the sequence's
and Q the rotations'. Folding R onto one period of Q gives weights, and the smallest and largest
weight bound every rotation's cost. Only rotations whose bound could win need a closer look.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from .magnitudes import squared

MAX_RBS = 11  # 4^10 rotations
_POINTS = 256  # per period of Q

Cost = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _peak(power: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (power * weights).max(axis=-1)


def _cubic(power: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (power * power * power * weights).mean(axis=-1)


def _power(rotations: np.ndarray) -> np.ndarray:
    turns = np.outer(np.arange(rotations.shape[-1]), np.arange(_POINTS)) / _POINTS
    return squared(rotations @ np.exp(2j * np.pi * turns).astype(rotations.dtype))


def _rotations(numbers: np.ndarray, count: int) -> np.ndarray:
    """(number, RB): a base-4 digit per RB, the last RB's being the lowest."""
    return np.array([1, 1j, -1, -1j])[numbers[:, None] >> 2 * np.arange(count)[::-1] & 3]


@cache
def _unweighted(count: int, cost: Cost) -> np.ndarray:
    """The cost of all rotations that start 1, 1. The rest are these, turned or delayed."""
    numbers = np.arange(4 ** max(count - 2, 0))
    parts = np.array_split(numbers, len(numbers) // 256 + 1)
    one = np.ones(1, np.float32)
    return np.hstack([cost(_power(_rotations(p, count).astype(np.complex64)), one) for p in parts])


def best_rotations(sequence: np.ndarray, count: int, step: int, metric: str) -> np.ndarray:
    """(RB,): the rotations with the lowest "papr", or with the lowest "cm" and then PAPR."""
    folded = np.abs(np.fft.ifft(sequence, step * _POINTS)).reshape(step, _POINTS) ** 2
    peaks = folded.max(axis=0)
    cost, weights = (_peak, peaks) if metric == "papr" else (_cubic, np.mean(folded**3, axis=0))
    costs = _unweighted(count, cost)
    hopeful = np.flatnonzero(costs * weights.min() <= costs.min() * weights.max() * 1.001)
    delays = np.array([1, 1j, -1, -1j])[np.outer(np.arange(4), np.arange(count)) % 4]
    rotations = (_rotations(hopeful, count)[:, None] * delays).reshape(-1, count)
    power = _power(rotations)
    # Ties go to the first, whatever the rounding, so that both ends of a link agree.
    costs = cost(power, weights)
    paprs = np.where(costs <= costs.min() * (1 + 1e-9), _peak(power, peaks), np.inf)
    return rotations[np.argmax(paprs <= paprs.min() * (1 + 1e-9))]
