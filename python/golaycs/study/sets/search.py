"""Sets of Golay pairs with a low peak cross-correlation.

A set within a limit is a clique in the graph that joins two pairs if they keep that limit.
"""

from functools import cache

import numpy as np

from ...phy.waveform import golay
from ...phy.waveform.pair_tables import PairSet
from ..metrics.correlation import between_members, worst_correlations
from .enumeration import golay_pairs

DEFAULT_STEPS = 400_000
DECIMALS = 4  # to which correlations are compared, so that a printed one can be asked for
_BARRED = 1 << 12
_RESTART_STEPS = 2000


@cache
def correlations() -> np.ndarray:
    """Between all of `golay_pairs`, with 0 on the diagonal."""
    matrix = worst_correlations(golay_pairs()).round(DECIMALS)
    np.fill_diagonal(matrix, 0)
    return matrix


def spelled(members: np.ndarray) -> PairSet:
    return tuple((golay.spell(c), golay.spell(d)) for c, d in golay_pairs()[np.sort(members)])


def set_correlations(pairs: PairSet) -> np.ndarray:
    """The peak cross-correlation of each two pairs: the worse of their c's and their d's."""
    members = np.array([[golay.parse(text) for text in pair] for pair in pairs])
    return between_members(worst_correlations(members))


def peak(members: np.ndarray) -> float:
    return float(correlations()[np.ix_(members, members)].max())


def greedy(limit: float, rng: np.random.Generator) -> np.ndarray:
    """The paper's procedure: take each pair in turn that keeps the limit with all taken so far.

    The paper's order follows a printed list of seeds; here it is random.
    """
    allowed, members = np.ones(len(correlations()), bool), []
    for candidate in rng.permutation(len(allowed)):
        if allowed[candidate]:
            members.append(candidate)
            allowed &= correlations()[candidate] <= limit
    return np.array(members)


def greedy_of_size(size: int, rng: np.random.Generator) -> np.ndarray:
    """What one order of the paper's procedure gives at the lowest limit that yields this many."""
    seed = rng.integers(1 << 62)
    sets = (greedy(limit, np.random.default_rng(seed)) for limit in np.unique(correlations()))
    return next(members for members in sets if len(members) >= size)[:size]


class Search:
    """Tabu search: swap the member with the most conflicts for the outsider with the fewest.

    It stops after a number of steps, not seconds, so that a seed gives the same set anywhere.
    """

    def __init__(self, seed: int, steps: int = DEFAULT_STEPS) -> None:
        self._rng = np.random.default_rng(seed)
        self._steps = steps

    def largest(self, limit: float) -> np.ndarray:
        best = greedy(limit, self._rng)
        while len(best) < len(correlations()):
            outsider = np.setdiff1d(np.arange(len(correlations())), best)[0]
            if (better := self._repair(np.append(best, outsider), correlations() > limit)) is None:
                break
            best = better
        return best

    def lowest(self, size: int) -> np.ndarray:
        best = greedy_of_size(size, self._rng)
        while (better := self._repair(best.copy(), correlations() >= peak(best))) is not None:
            best = better
        return best

    def _repair(self, members: np.ndarray, conflicts: np.ndarray) -> np.ndarray | None:
        """As many members without a conflict, or None once the steps are used up."""
        rng, rows = self._rng, conflicts.astype(np.float32)
        count = len(rows)
        while self._steps > 0 and len(members) < count:
            load = rows[members].sum(axis=0)
            total = load[members].sum() / 2
            barred = np.zeros(count, np.float32)
            barred[members] = _BARRED
            held = np.zeros(len(members), int)  # the step until which a member stays
            released: dict[int, list[int]] = {}
            ties = rng.random((64, count), np.float32) / 2
            draws = rng.integers((64, 7, 5), size=(_RESTART_STEPS, 3)).tolist()
            for step, (tie, away, stay) in enumerate(draws):
                if not total:
                    self._steps -= step
                    return members
                for pair in released.pop(step, ()):
                    barred[pair] = 0
                slot = ((load + ties[tie])[members] - (held > step) * _BARRED).argmax()
                leaving = members[slot]
                total -= load[leaving]
                load -= rows[leaving]
                joining = members[slot] = (load + barred + ties[tie]).argmin()
                total += load[joining]
                load += rows[joining]
                barred[joining], held[slot] = _BARRED, step + 2 + stay
                released.setdefault(step + 3 + away, []).append(leaving)
            self._steps -= _RESTART_STEPS
            members = rng.permutation(count)[: len(members)]
        return None
