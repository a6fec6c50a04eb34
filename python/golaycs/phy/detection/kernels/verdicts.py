"""What a detector finds in some symbols, before any threshold is applied."""

import math
from typing import NamedTuple

import numpy as np

from ...jit.kernels import step

NOTHING = -1e9  # the statistic where there is no signal at all, or none that is a word


class Verdicts(NamedTuple):
    """The first four are (listed user, n)."""

    value: np.ndarray  # the likeliest
    statistic: np.ndarray  # its log-likelihood ratio against DTX
    any_value: np.ndarray  # the logarithm of all values' summed ratios
    snr: np.ndarray  # in the word's own dimension
    dead: np.ndarray  # (n,): a bit for each antenna that gives nothing
    interference: np.ndarray  # (n, RB), over the noise


def blank(users: int, count: int, rbs: int) -> Verdicts:
    nothing = np.full((2, users, count), NOTHING, np.float32)
    return Verdicts(
        np.zeros((users, count), np.int16),
        nothing[0],
        nothing[1],
        np.zeros((users, count), np.float32),
        np.zeros(count, np.uint8),
        np.zeros((count, rbs), np.float32),
    )


@step
def log_add(a: float, b: float) -> float:
    """ln(e^a + e^b)."""
    return max(a, b) + math.log1p(math.exp(-min(abs(a - b), 50.0)))
