"""What both looks at a symbol fill in, and the decisions that follow from it."""

import math
from typing import NamedTuple

import numpy as np

from ..jit.kernels import kernel, step

# The noise is taken to be at least this fraction of the strongest user's energy. Below it lies
# distortion (rounding, clock error), which follows the signal and so would be read as answers.
NOISE_FLOOR = 3e-4
NOTHING = -1e9  # the statistic where there is no signal at all

# What the glance leaves to the second look.
SEARCH = 1  # to confirm an answer if another cell's user would explain the symbol better
CONFIRM = 2  # to judge an answer again, which can only weaken it
REDO = 4  # to decide anew


class Verdicts(NamedTuple):
    """The first five are (listed user, n)."""

    value: np.ndarray  # the likeliest
    statistic: np.ndarray  # its log-likelihood ratio against DTX
    any_value: np.ndarray  # the logarithm of all values' summed ratios
    snr: np.ndarray  # in the word's own dimension
    doubt: np.ndarray
    dead: np.ndarray  # (n,): a bit for each antenna that gives nothing
    interference: np.ndarray  # (n, RB), over the noise


def blank(users: int, count: int, rbs: int) -> Verdicts:
    shape = users, count
    nothing = np.empty(shape, np.float32)
    nothing.fill(NOTHING)
    return Verdicts(
        np.zeros(shape, np.int16),
        nothing,
        nothing.copy(),
        np.zeros(shape, np.float32),
        np.zeros(shape, np.uint8),
        np.zeros(count, np.uint8),
        np.zeros((count, rbs), np.float32),
    )


@kernel
def conclude(
    verdicts: Verdicts, threshold: float, bits: int, dtx: int, snr_scale: float, out: np.ndarray
) -> bool:
    """Turns the values below the threshold into `dtx`. True if any antenna is dead.

    `out` is the probability that each is right, if silence was as likely as an answer.
    """
    prior, dead = bits * math.log(2), False
    for row in range(len(out)):
        for n in range(out.shape[1]):
            log_odds = verdicts.statistic[row, n] - prior
            if verdicts.statistic[row, n] <= threshold:
                verdicts.value[row, n], log_odds = dtx, 0.0
            log_odds -= log_add(0.0, verdicts.any_value[row, n] - prior)
            out[row, n] = math.exp(max(log_odds, -50.0)) if log_odds < 0 else 1.0
            verdicts.snr[row, n] *= snr_scale
            dead |= verdicts.dead[n] > 0
    return dead


@step
def log_add(a: float, b: float) -> float:
    """ln(e^a + e^b)."""
    apart = abs(a - b)
    return max(a, b) + (math.log1p(math.exp(-apart)) if apart < 16 else 0.0)
