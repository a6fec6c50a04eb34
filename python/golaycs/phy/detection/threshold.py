"""The threshold that gives an asked false-alarm rate, by seeded importance sampling.

Noise is drawn as the detector would see it, and most trials are then made to look partly like a
signal, so that many land near the threshold however rare a false alarm is. Each trial counts with
the ratio of the two densities, which is the detector's own likelihood with Q scaled down. The
noise estimate is drawn too, so the threshold allows for its scatter and its bias.
"""

import numpy as np

from ..channel.fading import gaussian
from ..dsp.magnitudes import squared
from ..waveform.codebook import Codebook
from .hypotheses import Hypotheses, log_sum_exp

_TEMPERS = (0.0, 0.55, 0.8, 0.97)  # the factors on Q; 0 is plain noise


class Calibration:
    """The distribution of a user's largest statistic where there is only noise."""

    def __init__(self, codebook: Codebook, hypotheses: Hypotheses, guided: bool) -> None:
        rng = np.random.default_rng(0)
        rbs, values, antennas = codebook.rb_count, codebook.value_count, hypotheses.antennas
        work = values * rbs * (antennas + 4 * hypotheses.adaptive)
        trials = int(np.clip(6e6 / work, 8192, 65536))

        # Users are alike, so one stands for all. Its words span `rank` dimensions of each RB.
        words = codebook.words[0].swapaxes(0, 1)
        gram = words.conj() @ words.swapaxes(1, 2) / words.shape[2]
        powers, axes = np.linalg.eigh(gram)
        rank = int((powers[0] > 1e-6).sum())
        mixing = (axes[..., -rank:] * np.sqrt(powers[:, None, -rank:])).astype(np.complex64)
        white = gaussian(rng, rbs, rank, antennas * trials)
        z = (mixing @ white).reshape(rbs, values, antennas, trials)
        total = _energy(white.reshape(-1, 1, antennas, trials))[0]
        energy = _energy(z)

        # The other users leave what this one leaves in other trials.
        left = total - energy.max(axis=0)
        residual = sum(np.roll(left, user) for user in range(1, codebook.user_count))
        spare = words.shape[2] - codebook.user_count * rank
        residual = residual + rng.gamma(spare * rbs * antennas, size=trials)

        guide = None
        if guided:
            guide = gaussian(rng, rbs, antennas, 1)
            guide /= np.linalg.norm(guide)
        signal = _tilt(rng, hypotheses, z[:, 0], guide)
        z += gram[:, :, 0, None, None].astype(np.complex64) * signal[:, None]
        tilted = _energy(z)
        residual += total - energy[0] + tilted[0] - tilted.max(axis=0)
        noise = residual / (rbs * antennas * (words.shape[2] - codebook.user_count))

        statistic, weight = np.empty((2, trials))
        offsets = [hypotheses.offsets(temper, guided) for temper in _TEMPERS]
        for start in range(0, trials, 512):  # in pieces that stay in the cache
            part = slice(start, start + 512)
            piece = np.ascontiguousarray(z[..., part])
            estimate = noise[part].astype(np.float32)
            statistic[part] = hypotheses.statistic(piece, estimate, guide).max(axis=0)
            forms = hypotheses.forms(piece, np.ones(1, np.float32), guide)
            logs = [log_sum_exp(t * forms + o) for t, o in zip(_TEMPERS, offsets, strict=True)]
            ratios = np.exp(np.minimum(np.array(logs, float), 200))
            weight[part] = 1 / ratios.reshape(len(_TEMPERS) * values, -1).mean(axis=0)
        order = np.argsort(-statistic)
        self._statistic = statistic[order]
        self._tail = np.cumsum(weight[order]) / trials

    def threshold(self, false_alarm: float) -> float:
        """The level that the statistic exceeds with this probability."""
        return float(np.interp(false_alarm, self._tail, self._statistic))


def _energy(z: np.ndarray) -> np.ndarray:
    """(word, trial) from (RB, word, antenna, trial)."""
    return squared(z).sum(axis=(0, 2))


def _tilt(
    rng: np.random.Generator, hypotheses: Hypotheses, z: np.ndarray, guide: np.ndarray | None
) -> np.ndarray:
    """What to add to white z (RB, antenna, trial) to draw it from the tempered hypotheses."""
    priors = hypotheses.priors
    if guide is not None:
        priors = np.append(priors * (1 - hypotheses.preamble_prior), hypotheses.preamble_prior)
    shares = np.tile(priors, len(_TEMPERS)) / len(_TEMPERS)
    edges = (np.append(0, np.cumsum(shares)) * z.shape[2] + rng.random()).astype(int)
    signal = np.zeros_like(z)
    for cell in range(len(priors), len(shares)):
        temper, index = _TEMPERS[cell // len(priors)], cell % len(priors)
        part = z[..., edges[cell] : edges[cell + 1]]
        if guide is not None and index == len(priors) - 1:
            stretch = (1 - temper * hypotheses.preamble_gain) ** -0.5 - 1
            added = stretch * guide * np.sum(guide.conj() * part, axis=(0, 1))
        else:
            axes = hypotheses.vectors[index]
            stretches = (1 - temper * hypotheses.gains[index]) ** -0.5 - 1
            matrix = ((axes * stretches) @ axes.conj().T).astype(np.complex64)
            added = (matrix @ part.reshape(len(z), -1)).reshape(part.shape)
        signal[..., edges[cell] : edges[cell + 1]] = added
    return signal
