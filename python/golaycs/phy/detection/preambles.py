"""The channels that bursts' preambles showed, as the detector's kernels take them."""

from typing import NamedTuple

import numpy as np

from ..jit.kernels import kernel
from .words import levelling

_FAINTEST = 1e-30


class Preambles(NamedTuple):
    """Each is (0, 1 or n, antenna, RB). An estimate that is not finite has become zeros."""

    channels: np.ndarray  # in the symbols' units
    guides: np.ndarray  # with a peak near 1


def blank_preambles(shape: tuple[int, ...]) -> Preambles:
    return Preambles(np.zeros(shape, np.complex64), np.zeros(shape, np.complex64))


@kernel
def fill_preambles(estimates: np.ndarray, blank: Preambles) -> None:
    for n in range(len(estimates)):
        gain = levelling(estimates[n])
        for a in range(estimates.shape[1] if 0 < gain < 1 / _FAINTEST else 0):
            for rb in range(estimates.shape[2]):
                blank.channels[n, a, rb] = estimates[n, a, rb]
                blank.guides[n, a, rb] = estimates[n, a, rb] * gain
