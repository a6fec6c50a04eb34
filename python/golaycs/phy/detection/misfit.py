"""Noticing a signal that no source explains, such as another scheme's, or a tone's skirts.

Noise differs from RB to RB, but a signal leaves the same pattern in several. How much of it falls
on a word cannot be measured, so the most that is plausible is deducted there.
"""

import math

import numpy as np

from ..jit.kernels import power, step
from ..jit.matrices import inner

_DEVIATIONS = 4.5


@step
def shared_parts(
    residual: np.ndarray, energies: np.ndarray, kind_of: np.ndarray, rank: float, out: np.ndarray
) -> bool:
    """Whether the RBs of `residual` (antenna, RB, subcarrier) are too alike to be noise.

    `out` is the share of each RB's energy that may be a signal. For noise of this `rank`,
    -(rank - 1)·ln(1 - overlap) of two RBs has a mean of at most 1, and a variance too.
    """
    antennas, rbs = residual.shape[:2]
    surprise, pairs = 0.0, 0
    for rb in range(rbs):
        out[rb] = 0
        for other in range(rb):
            if kind_of[rb] != kind_of[other]:
                continue
            overlap = 0.0
            for a in range(antennas):
                for b in range(antennas):
                    overlap += power(inner(residual[a, rb], residual[b, other]))
            overlap = min(overlap / (energies[rb] * energies[other]), 0.9999)
            surprise -= (rank - 1) * math.log1p(-overlap)
            pairs += 1
            share = math.sqrt(max(overlap - 1 / rank, 0.0) / max(1 - 1 / rank, 0.1))
            out[rb], out[other] = max(out[rb], share), max(out[other], share)
    return surprise > pairs + _DEVIATIONS * math.sqrt(pairs)


@step
def deduct(z: np.ndarray, amounts: np.ndarray) -> None:
    """Takes an amount off the energy of each RB of z (antenna, RB)."""
    for rb in range(len(amounts)):
        energy = 1e-30
        for a in range(len(z)):
            energy += power(z[a, rb])
        for a in range(len(z)):
            z[a, rb] *= np.float32(math.sqrt(max(1 - amounts[rb] / energy, 0.0)))
