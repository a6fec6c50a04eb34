"""Proving that no set is larger, by branch and bound.

Take any symmetric A whose entries are at least 1 on the diagonal and wherever two pairs do not
conflict. A set S then has |S|² ≤ Σ A over S ≤ |S|·λmax(A), so λmax(A) bounds its size. The best
such bound is Schrijver's form of Lovász's theta. An iteration looks for a good A, but the proof
rests only on the eigenvalue of the A that it finds.
"""

import math
import time
from collections.abc import Sequence

import numpy as np

_ROUNDS, _STEPS = 6, 25
_PENALTY, _RELAXATION = 3, 1.6  # of the iteration (ADMM); they affect only its speed
_MARGIN = 1e-6  # far above an eigenvalue's rounding error


def _bound(conflicts: np.ndarray, target: int) -> int:
    """A size that no set exceeds. It stops looking for a lower one at `target`."""
    best = size = len(conflicts)
    if size <= target:
        return size
    penalty = np.float32(_PENALTY * size)
    positive, dual = np.eye(size, dtype=np.float32) / size, np.zeros((size, size), np.float32)
    for _ in range(_ROUNDS):
        for _ in range(_STEPS):
            free = positive - dual + 1 / penalty
            allowed = np.maximum(free, 0) * ~conflicts
            np.fill_diagonal(allowed, free.diagonal() + (1 - free.trace()) / size)
            mixed = _RELAXATION * allowed + (1 - _RELAXATION) * positive + dual
            values, vectors = np.linalg.eigh(mixed)
            positive = (vectors * np.maximum(values, 0)) @ vectors.T
            dual = mixed - positive
        witness = (dual + dual.T).astype(float) * penalty / 2
        witness = np.where(conflicts, witness, np.maximum(witness, 1))
        np.fill_diagonal(witness, 1)
        best = min(best, math.floor(np.linalg.eigvalsh(witness)[-1] + _MARGIN))
        if best <= target:
            break
    return best


def _orbits(conflicts: np.ndarray, symmetries: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Pairs that are alike, under those of the permutations that really keep the conflicts."""
    kept = [p for p in symmetries if np.array_equal(conflicts[np.ix_(p, p)], conflicts)]
    labels = np.arange(len(conflicts))
    for _ in labels:
        labels = np.min([labels, *(labels[p] for p in kept)], axis=0)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def size_bound(
    conflicts: np.ndarray, target: int, time_s: float, symmetries: Sequence[np.ndarray] = ()
) -> int:
    """A size, of `target` or more, that no set without `conflicts` (pair, pair) exceeds.

    A pair that fits in no set larger than `target` is struck out with all that are alike, which
    lowers the bounds of the rest. That ends when none is left, none can go, or the time is up.
    """
    deadline = time.monotonic() + time_s
    bound = max(_bound(conflicts, target), target)
    orbits = sorted(_orbits(conflicts, symmetries), key=lambda o: -conflicts[o[0]].sum())
    left, before = np.ones(len(conflicts), bool), None
    while bound > target and left.sum() != before:
        before = left.sum()
        for orbit in orbits:
            if left[orbit[0]] and time.monotonic() < deadline:
                fitting = left & ~conflicts[orbit[0]]
                fitting[orbit[0]] = False
                left[orbit] = _bound(conflicts[np.ix_(fitting, fitting)], target - 1) >= target
        bound = min(bound, max(_bound(conflicts[np.ix_(left, left)], target), target))
    return bound
