"""The test of fit: how much of a residual is a signal, and not noise.

Noise differs from RB to RB, but a signal leaves the same pattern in all the RBs of a kind, each
time with a gain of its own. So the test asks nothing of the level, the phase or the channel.
"""

import math

import numpy as np

from ...jit.kernels import power, step
from ...jit.matrices import energy_of, inner

TOTALS, LEFT, SHARES = range(3)  # the rows of the array that `misfit` works in


@step
def rb_energies(rows: np.ndarray, out: np.ndarray) -> None:
    """Of (antenna, RB, subcarrier), over the antennas."""
    for rb in range(rows.shape[1]):
        out[rb] = 1e-30
        for a in range(len(rows)):
            out[rb] += energy_of(rows[a, rb])


@step
def misfit(
    rows: np.ndarray,
    residual: np.ndarray,
    kinds: np.ndarray,
    rank: float,
    deviations: float,
    work: np.ndarray,
) -> float:
    """The signal in the `residual` of `rows`, as the sum of its shares of the RBs' energies.

    The overlap of two RBs is ‖E·E'ᴴ‖². In noise of this rank, its mean is ‖E‖²·‖E'‖²/rank, and its
    deviation is at most that. The result is 0 unless their sum is so many `deviations` too high.
    """
    totals, left, shares = work[TOTALS], work[LEFT], work[SHARES]
    rb_energies(rows, totals)
    rb_energies(residual, left)
    excess = variance = 0.0
    for rb in range(len(kinds)):
        shares[rb] = 0
        for other in range(rb):
            if kinds[rb] == kinds[other]:
                overlap = 0.0
                for a in range(len(residual)):
                    for b in range(len(residual)):
                        overlap += power(np.complex128(inner(residual[a, rb], residual[b, other])))
                weight = 1 / (totals[rb] * totals[other])
                by_chance = weight * left[rb] * left[other] / rank
                own = weight * overlap - by_chance
                excess, variance = excess + own, variance + by_chance**2
                shares[rb], shares[other] = max(shares[rb], own), max(shares[other], own)
    unknown = 0.0
    for share in shares:
        unknown += math.sqrt(share)
    return unknown if excess > deviations * math.sqrt(variance) else 0.0
