"""The threshold that gives an asked false-alarm rate, by seeded importance sampling.

Most trials of white noise are first made to look partly like a signal, so that many land near the
threshold however rare a false alarm is. Each counts with the ratio of the two densities, which is
the detector's own likelihood with Q scaled down.
"""

from collections.abc import Callable

import numpy as np

from ..channel.fading import gaussian
from .model.hypotheses import PREAMBLE_GAIN, PREAMBLE_PRIOR, Hypotheses

# The factors on Q. They spread the trials from noise to far in its tail.
_TEMPERS = 0.0, 0.6, 0.85, 1.0
_PIECE = 512  # trials that stay in the processor's cache
_PIECES = 32  # which set the rate to within about 2 %

# From white noise (trial, antenna, RB, length), and its correlations (value, trial, antenna, RB).
Statistic = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Tail:
    """The distribution of a statistic in white noise, for one user's `words` (value, RB, length).

    The words have unit norm in each RB.
    """

    def __init__(
        self,
        statistic: Statistic,
        words: np.ndarray,
        hypotheses: Hypotheses,
        guide: np.ndarray | None,
    ) -> None:
        rng, tilt = np.random.default_rng(0), _Tilt(hypotheses, guide)
        words = words.astype(np.complex64)
        shape = _PIECE, hypotheses.antennas, *words.shape[1:]
        filters, statistics, weights = words.conj().transpose(1, 2, 0), [], []

        def correlations(noise: np.ndarray) -> np.ndarray:
            z = noise.reshape(-1, *shape[2:]).swapaxes(0, 1) @ filters
            return np.ascontiguousarray(z.T).reshape(len(words), *shape[:3])

        for _ in range(_PIECES):
            noise = gaussian(rng, *shape)
            noise += tilt.draw(rng, correlations(noise)[0])[..., None] * words[0]
            z = correlations(noise)
            statistics.append(statistic(noise, z))
            weights.append(tilt.weights(z) / (_PIECES * _PIECE))
        order = np.argsort(-np.concatenate(statistics))
        self._statistics = np.concatenate(statistics)[order]
        self._tail = np.cumsum(np.concatenate(weights)[order], dtype=float)

    def threshold(self, false_alarm: float) -> float:
        """The level that the statistic exceeds with this probability."""
        return float(np.interp(false_alarm, self._tail, self._statistics))


class _Tilt:
    """The mixture that trials are drawn from: each hypothesis at each temper, for any value."""

    def __init__(self, hypotheses: Hypotheses, guide: np.ndarray | None) -> None:
        self._hypotheses, self._guide = hypotheses, guide
        priors = hypotheses.priors
        if guide is not None:
            priors = np.append(priors * (1 - PREAMBLE_PRIOR), PREAMBLE_PRIOR)
        self._count = len(priors)
        self._edges = np.cumsum(np.tile(priors, len(_TEMPERS))) / len(_TEMPERS)
        self._offsets = [hypotheses.offsets(temper, guide is not None) for temper in _TEMPERS]
        # (I - temper·Q)^(-1/2) - I turns white noise into what to add to it.
        gains = np.multiply.outer(_TEMPERS, hypotheses.gains)
        axes = hypotheses.vectors
        stretches = (axes * ((1 - gains) ** -0.5 - 1)[:, :, None]) @ axes.conj().swapaxes(1, 2)
        self._stretches = np.ascontiguousarray(stretches.swapaxes(2, 3), np.complex64)

    def draw(self, rng: np.random.Generator, z: np.ndarray) -> np.ndarray:
        """What to add to a word's white correlations z (trial, antenna, RB)."""
        cells = np.searchsorted(self._edges[:-1], (np.arange(len(z)) + rng.random()) / len(z))
        temper, index = np.divmod(cells, self._count)
        by_preamble = index == self._stretches.shape[1]
        signal = z @ self._stretches[temper, index - by_preamble]
        if self._guide is not None:
            stretch = (1 - np.take(_TEMPERS, temper[by_preamble]) * PREAMBLE_GAIN) ** -0.5 - 1
            match = np.sum(z[by_preamble] * self._guide.conj(), axis=(1, 2))
            signal[by_preamble] = np.multiply.outer(stretch * match, self._guide)
        return signal

    def weights(self, z: np.ndarray) -> np.ndarray:
        """(trial,): white noise's density over the mixture's, at z (value, trial, antenna, RB)."""
        forms = self._hypotheses.forms(z.reshape(-1, *z.shape[2:]), self._guide)
        ratio = np.ones(forms.shape[1])
        for temper, offsets in zip(_TEMPERS[1:], self._offsets[1:], strict=True):
            ratio += np.exp(np.clip(temper * forms + offsets[:, None], -60, 80)).sum(axis=0)
        return len(_TEMPERS) / ratio.reshape(len(z), -1).mean(axis=0)
