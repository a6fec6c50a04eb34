"""The threshold that gives an asked false-alarm rate, by seeded importance sampling.

White noise goes through the detector's own kernels. Most trials are first made to look partly
like a signal, so that many land near the threshold however rare a false alarm is. Each counts with
the ratio of the two densities, which is the detector's own likelihood with Q scaled down. All
trials get the glance; a share of them shows how much the slower second look changes.
"""

import numpy as np

from ..channel.fading import gaussian
from ..dsp.magnitudes import squared
from ..jit.kernels import contiguous
from ..waveform.codebook import Codebook
from .hypotheses import PREAMBLE_GAIN, PREAMBLE_PRIOR, Hypotheses
from .judge import Judge
from .verdicts import NOTHING

_TEMPERS = (0.0, 0.6, 0.85, 1.0)  # the factors on Q; 0 is plain noise
_PIECE = 512  # trials that stay in the processor's cache
_CAREFUL_EVERY = 8  # pieces
_WORD_PIECES = 48
_USER = np.zeros(1, np.int64)  # users are alike, so one stands for all


class Tail:
    """The distribution of a statistic where there is only white noise, from weighted trials."""

    def __init__(self, statistic: np.ndarray, weights: np.ndarray) -> None:
        order = np.argsort(-statistic, kind="stable")
        statistic, tail = statistic[order], np.cumsum(weights[order], dtype=float)
        settled = np.append(np.diff(statistic) < 0, True)  # after all entries of one value
        self._statistic, self._tail = statistic[settled], np.maximum.accumulate(tail[settled])

    def threshold(self, false_alarm: float) -> float:
        """The level that the statistic exceeds with this probability."""
        return float(np.interp(false_alarm, self._tail, self._statistic))


class WordCalibration(Tail):
    """Of one word's statistic, on correlations that are Gaussian with a known power."""

    def __init__(self, hypotheses: Hypotheses, guided: bool) -> None:
        rng, shape = np.random.default_rng(0), (hypotheses.antennas, hypotheses.steering.shape[1])
        tilt = _Tilt(hypotheses, _any_guides(rng, guided, shape))
        statistics, weights = [], []
        for _ in range(_WORD_PIECES):
            z = gaussian(rng, _PIECE, *shape)
            z += tilt.draw(rng, z)
            statistics.append(tilt.statistic(z))
            weights.append(tilt.weights(z[None]) / (_WORD_PIECES * _PIECE))
        super().__init__(np.concatenate(statistics), np.concatenate(weights))


def _any_guides(rng: np.random.Generator, guided: bool, shape: tuple[int, ...]) -> np.ndarray:
    """Noise is alike along every guide, so one stands for all."""
    guides = gaussian(rng, int(guided), *shape)
    return guides / np.linalg.norm(guides)


class Calibration(Tail):
    """Of a user's statistic, for its likeliest value."""

    def __init__(
        self, codebook: Codebook, hypotheses: Hypotheses, judge: Judge, guided: bool
    ) -> None:
        rng = np.random.default_rng(0)
        words = contiguous(codebook.words[0] / np.sqrt(codebook.words.shape[3]))
        shape = hypotheses.antennas, *words.shape[1:]
        work = np.prod(shape) + 6 * len(words) * codebook.rb_count
        rounds = int(np.clip(1.2e7 / work, 8192, 32768)) // (_PIECE * _CAREFUL_EVERY)
        guides = contiguous(_any_guides(rng, guided, shape[:2]))

        # Drawing the noise would take longer than judging it, so trials are cut from one stock.
        stock = gaussian(rng, 1 << 19)
        cuts = np.lib.stride_tricks.sliding_window_view(stock, int(np.prod(shape)))
        tilt = _Tilt(hypotheses, guides)
        statistics, weights = [], []
        for piece in range(rounds * _CAREFUL_EVERY):
            noise = cuts[rng.integers(len(cuts), size=_PIECE)].reshape(_PIECE, *shape)
            by_rb = noise.reshape(-1, *shape[1:]).swapaxes(0, 1)
            z = by_rb @ words.conj().transpose(1, 2, 0)  # (RB, trial x antenna, value)
            signal = tilt.draw(rng, z[..., 0].T.reshape(_PIECE, *shape[:2]))
            noise += signal[..., None] * words[0]
            overlaps = np.sum(words[0] * words.conj(), axis=2)  # (value, RB)
            z = z.T.reshape(-1, *signal.shape) + overlaps[:, None, None] * signal
            weight = tilt.weights(z) / (rounds * _CAREFUL_EVERY * _PIECE)

            received = noise.reshape(_PIECE, hypotheses.antennas, -1)
            verdicts, _ = judge.glance(received, guides, _USER, NOTHING)
            statistics.append(verdicts.statistic[0].copy())
            weights.append(weight)
            if piece % _CAREFUL_EVERY == 0:
                judge.look_again(received, guides, _USER, verdicts)
                statistics += [statistics[-1], verdicts.statistic[0]]
                weights += [-_CAREFUL_EVERY * weight, _CAREFUL_EVERY * weight]
        super().__init__(np.concatenate(statistics), np.concatenate(weights))


class _Tilt:
    """The mixture that trials are drawn from: each hypothesis at each temper, for any value."""

    def __init__(self, hypotheses: Hypotheses, guides: np.ndarray) -> None:
        self._hypotheses, self._guides = hypotheses, guides
        guided = len(guides) > 0
        priors = hypotheses.priors
        if guided:
            priors = np.append(priors * (1 - PREAMBLE_PRIOR), PREAMBLE_PRIOR)
        self._count = len(priors)
        self._edges = np.cumsum(np.tile(priors, len(_TEMPERS))) / len(_TEMPERS)
        self._offsets = [hypotheses.offsets(temper, guided) for temper in _TEMPERS]
        # (I - temper·Q)^(-1/2) - I turns white noise into what to add to it.
        gains = np.multiply.outer(_TEMPERS, hypotheses.gains)
        axes = hypotheses.vectors
        stretches = (axes * ((1 - gains) ** -0.5 - 1)[:, :, None]) @ axes.conj().swapaxes(1, 2)
        self._stretches = contiguous(stretches.swapaxes(2, 3))

    def draw(self, rng: np.random.Generator, z: np.ndarray) -> np.ndarray:
        """What to add to a word's white correlations z (trial, antenna, RB)."""
        cells = np.searchsorted(self._edges[:-1], (np.arange(len(z)) + rng.random()) / len(z))
        temper, index = np.divmod(cells, self._count)
        by_preamble = index == self._stretches.shape[1]
        signal = z @ self._stretches[temper, index - by_preamble]
        for guide in self._guides:
            stretch = (1 - np.take(_TEMPERS, temper[by_preamble]) * PREAMBLE_GAIN) ** -0.5 - 1
            match = np.sum(z[by_preamble] * guide.conj(), axis=(1, 2))
            signal[by_preamble] = np.multiply.outer(stretch * match, guide)
        return signal

    def weights(self, z: np.ndarray) -> np.ndarray:
        """(trial,): white noise's density over the mixture's, at z (value, trial, antenna, RB)."""
        forms = self._forms(z.reshape(-1, *z.shape[2:]))
        ratio = np.ones(forms.shape[1])
        for temper, offsets in zip(_TEMPERS[1:], self._offsets[1:], strict=True):
            ratio += np.exp(np.clip(temper * forms + offsets[:, None], -60, 80)).sum(axis=0)
        return len(_TEMPERS) / ratio.reshape(len(z), -1).mean(axis=0)

    def statistic(self, z: np.ndarray) -> np.ndarray:
        """(trial,): the detector's log-likelihood ratio, at z (trial, antenna, RB)."""
        logs = self._forms(z) + self._offsets[-1][:, None]
        top = logs.max(axis=0)
        return top + np.log(np.exp(np.maximum(logs - top, -60)).sum(axis=0))

    def _forms(self, z: np.ndarray) -> np.ndarray:
        """(hypothesis, trial): z^H Q z."""
        spectra = squared(z.reshape(-1, z.shape[2]) @ self._hypotheses.steering.T)
        powers = np.einsum("nad->nd", spectra.reshape(-1, z.shape[1], spectra.shape[1]))
        forms = self._hypotheses.weights @ powers.T
        for guide in self._guides:
            match = z.reshape(len(powers), -1) @ guide.conj().ravel()
            forms = np.vstack([forms, np.float32(PREAMBLE_GAIN) * squared(match)])
        return forms
