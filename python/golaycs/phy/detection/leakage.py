"""A second look at a weak answer beside strong users, whose leakage it may be.

Delay spread and timing error tilt the channel across an RB, which spills a user into the other
shifts in a pattern that the codebook fixes. Only its strength is unknown. That is estimated from
the dimensions in which nobody answered; the spill into the weak word is then predicted from those
and taken out, and what cannot be predicted counts as noise.
"""

import numpy as np

from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link

_MODEL_SPREAD_S = 300e-9  # the rms delay for which the pattern is computed
# The strengths tried, as rms delays. The lowest is always allowed for: leakage that weak cannot be
# measured in one symbol, yet beside a strong user it would raise the false-alarm rate.
_STRENGTHS = (np.geomspace(70e-9, 2500e-9, 12) / _MODEL_SPREAD_S) ** 2
# An answer is suspect if a delay of this size would account for all of its energy.
_SUSPECT_STRENGTH = (2000e-9 / _MODEL_SPREAD_S) ** 2
# The strongest leakage counts whose log-likelihood is within this of the best.
_DOUBT = 0.5
# The prior falls as the strength to this power. It decides where the answers leave no dimension
# in which the leakage would show, and then allows for about 200 ns.
_PRIOR = 0.25


class Leakage:
    """How the words of a link's codebook spill into each other."""

    def __init__(self, link: Link) -> None:
        words = link.codebook.words
        self._values, length = words.shape[1], words.shape[3]
        # Divided by any one word, the words look the same in every RB (or in half of the RBs).
        self._unspread = words[0, 0].conj().astype(np.complex64)
        patterns = (words * self._unspread).reshape(-1, *words.shape[2:]) / np.sqrt(length)
        self._patterns = patterns.astype(np.complex64)
        own = patterns.swapaxes(1, 2) @ patterns.conj() / words.shape[2]
        powers, axes = np.linalg.eigh(own)
        spans = (axes * (powers > 1e-6)[:, None]) @ axes.conj().swapaxes(1, 2)
        offsets_hz = np.arange(length) % RB_SUBCARRIERS * link.spacing_hz
        x = 2 * np.pi * _MODEL_SPREAD_S * np.subtract.outer(offsets_hz, offsets_hz)
        spill = own / (1 + x**2 / 2)  # delays with a Laplace distribution
        coupling = np.einsum("aij,bji->ab", own, spill).real
        users = np.arange(len(patterns)) // self._values
        coupling[np.equal.outer(users, users)] = 0
        self._coupling = (_SUSPECT_STRENGTH * coupling).astype(np.float32)
        self._own, self._spans, self._spill = own, spans, spill

    def suspects(self, energy: np.ndarray, best: np.ndarray) -> np.ndarray:
        """(word, n): where leakage could explain a word's `energy`.

        `best` is `energy` with all but each user's strongest word set to zero.
        """
        return self._coupling @ best > energy

    def clean(
        self, received: np.ndarray, word: np.ndarray, answers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A word's correlations (n, antenna, RB) without leakage, and the noise in them (n,).

        `received` is (n, antenna, RB, length) and `word` (n,). `answers` (n, word) is the energy
        per RB and antenna, over the noise, of each word that was detected, and 0 elsewhere.
        """
        count, length = len(received), received.shape[-1]
        each = np.arange(count)
        y = received * self._unspread
        rows = y.reshape(count, -1, length)
        others = answers.astype(float)
        others[each, word] = 0
        others /= others.max(axis=1, keepdims=True) + 1e-30
        present = others > 0
        present[each, word] = True

        def summed(weights: np.ndarray, matrices: np.ndarray) -> np.ndarray:
            return (weights @ matrices.reshape(len(matrices), -1)).reshape(count, length, length)

        free = np.eye(length) - summed(present, self._spans)
        spill = summed(others, self._spill)
        gains, axes = np.linalg.eigh(free @ spill @ free)
        axes = free @ axes
        parts = rows @ axes.conj()
        power = np.mean(np.abs(parts) ** 2, axis=1)
        dimensions = np.einsum("nii->n", free).real[:, None]

        # Maximum likelihood over the strength, with the noise power at its best for each.
        strongest = np.where(others > 0, answers, 0).max(axis=1)
        strengths = np.multiply.outer(strongest, _STRENGTHS)
        variances = 1 + strengths[..., None] * np.maximum(gains, 0)[:, None]
        noises = np.sum(power[:, None] / variances, axis=2) / dimensions + 1e-300
        cost = rows.shape[1] * (dimensions * np.log(noises) + np.log(variances).sum(axis=2))
        cost += _PRIOR * np.log(_STRENGTHS)
        likely = cost <= cost.min(axis=1, keepdims=True) + _DOUBT
        pick = len(_STRENGTHS) - 1 - likely[:, ::-1].argmax(axis=1)

        spill *= strengths[each, pick, None, None]
        cross = spill @ axes
        predictor = cross / variances[each, pick, None]
        cleaned = (rows - parts @ predictor.swapaxes(1, 2)).reshape(y.shape)
        z = np.sum(cleaned * self._patterns[word, None].conj(), axis=3)
        unpredicted = spill - predictor @ cross.conj().swapaxes(1, 2)
        excess = np.einsum("nij,nji->n", self._own[word], unpredicted).real
        return z.astype(np.complex64), (noises[each, pick] * (1 + excess)).astype(np.float32)
