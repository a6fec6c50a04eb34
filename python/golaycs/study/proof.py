"""An upper bound on the size of a set, by integer programming (HiGHS, through SciPy)."""

import itertools
import math

import networkx
import numpy as np
from scipy import optimize, sparse

_MOST_GROUPS = 1_000_000  # to look at; at low limits there is no end to them
_STRONGEST = 3000  # groups that are kept even if they add no new conflict


def _exclusive_groups(conflicts: np.ndarray) -> sparse.csr_matrix:
    """(group, pair): large groups of which a set can hold only one, covering every conflict."""
    covered = np.zeros_like(conflicts)
    groups: list[np.ndarray] = []
    found = itertools.islice(networkx.find_cliques(networkx.Graph(conflicts)), _MOST_GROUPS)
    for group in itertools.chain(sorted(found, key=len, reverse=True), np.argwhere(conflicts)):
        if (len(groups) < _STRONGEST and len(group) > 2) or not covered[np.ix_(group, group)].all():
            covered[np.ix_(group, group)] = True
            groups.append(np.bincount(group, minlength=len(conflicts)))
    return sparse.csr_matrix(groups)


def size_bound(conflicts: np.ndarray, target: int, time_s: float) -> int:
    """A size that no set without `conflicts` (pair, pair) exceeds.

    The solver stops once it has ruled out more than `target`, or when its time is up.
    """
    if not conflicts.any():
        return len(conflicts)
    ones, groups = np.ones(len(conflicts)), _exclusive_groups(conflicts)
    result = optimize.milp(
        -ones,
        integrality=ones,
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(groups, ub=1),
            optimize.LinearConstraint(ones, lb=target + 1),
        ],
        options={"time_limit": time_s},
    )
    if result.status == 2:  # infeasible
        return target
    bound = result.mip_dual_bound
    if bound is None or not math.isfinite(bound):  # SciPy gives none unless it has found a set
        bound = optimize.linprog(-ones, groups, np.ones(groups.shape[0]), bounds=(0, 1)).fun
    return max(math.floor(1e-4 - bound), target)
