"""Peak cross-correlation, at any delay, as the paper defines it."""

import numpy as np

from ...phy.dsp.fft import Fft
from ...phy.dsp.magnitudes import squared

_DELAYS = 4096


def peak_correlations(sequences: np.ndarray) -> np.ndarray:
    """(n, n) from (n, length): max |IDFT(x·conj(y))| / length."""
    count, length = sequences.shape
    fft, peaks = Fft(_DELAYS), np.ones((count, count))
    first, second = np.triu_indices(count, 1)
    for start in range(0, len(first), fft.rows):
        rows, columns = first[start : start + fft.rows], second[start : start + fft.rows]
        fft.input[: len(rows), :length] = sequences[rows] * sequences[columns].conj()
        power = squared(fft.run(len(rows)))
        peaks[rows, columns] = peaks[columns, rows] = np.sqrt(power.max(axis=1)) / length
    return peaks


def worst_correlations(members: np.ndarray) -> np.ndarray:
    """(n, n) from (n, part, length): the worst over the parts, which are RBs, or c and d."""
    worst = np.zeros((len(members),) * 2)
    for part in members.swapaxes(0, 1):
        # A common phase changes nothing, and members may share a sequence.
        phases = np.round(part / part[:, :1], 9) + 0
        distinct, index = np.unique(phases, axis=0, return_inverse=True)
        worst = np.maximum(worst, peak_correlations(distinct)[np.ix_(index.ravel(), index.ravel())])
    return worst


def between_members(matrix: np.ndarray) -> np.ndarray:
    """Each two members' entry, once."""
    return matrix[np.triu_indices(len(matrix), 1)]
