"""Taking back the answers in a symbol that is no word of this link."""

import numpy as np

from ..jit.kernels import kernel
from ..jit.lanes import FLOATS
from ..jit.matrices import scale
from .distortion import blank_residual, is_distorted
from .layouts import other_fits_better
from .verdicts import CONFIRM, NOTHING, Verdicts
from .words import Words, levelling


@kernel
def reject_misfits(
    received: np.ndarray,
    channels: np.ndarray,
    words: Words,
    kind_of: np.ndarray,
    layouts: np.ndarray,
    threshold: float,
    verdicts: Verdicts,
) -> None:
    """`received` is (n, antenna, subcarrier), and `channels` (0, 1 or n, antenna, RB) is finite."""
    flat = np.empty(received.shape[1:], np.complex64)
    rows = flat.reshape(len(flat), len(kind_of), -1)
    residual, squares = blank_residual(words), np.empty(FLOATS, np.float32)
    for n in range(len(received)):
        answered = doubted = misfit = False
        for row in range(len(verdicts.doubt)):
            answered |= verdicts.statistic[row, n] > threshold
            doubted |= verdicts.doubt[row, n] >= CONFIRM
        if answered and len(channels):
            channel = channels[min(n, len(channels) - 1)]
            misfit = is_distorted(received[n], channel, words, kind_of, residual)
        if answered and doubted and len(layouts) and not misfit:
            gain = levelling(received[n])
            for a in range(len(flat)):
                scale(received[n, a], gain, flat[a])
            misfit = other_fits_better(rows, layouts, squares)
        for row in range(len(verdicts.doubt) if misfit else 0):
            verdicts.statistic[row, n] = NOTHING
