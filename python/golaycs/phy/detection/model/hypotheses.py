"""The likelihood that a codeword was sent, averaged over hypotheses about the channel.

A codeword's correlations z, one per RB, are white with unit power where it was not sent. Where it
was sent through a Rayleigh channel with covariance R between the RBs, their log-likelihood ratio
is z^H Q z + log det(I - Q) on each antenna, with Q = I - (I + SNR·R)^-1. Each Q is written as a
weighted sum of power spectra over delay, so that all hypotheses cost two small matrix products.
"""

import numpy as np

from ...dsp.magnitudes import squared
from ...waveform.link import Link

# (rms delay spread in s, prior of arriving on time, prior of arriving at any time).
# Independent RBs take the rest. docs/beyond.md shows what this split gains and costs.
_FAMILIES = ((0.0, 0.32, 0.20), (30e-9, 0.20, 0.04))
# The prior, in a burst, that a user came through the channel that the preamble showed. It cuts the
# misses at -9 dB to a third, and costs a user with another channel a factor of 0.85 in likelihood.
PREAMBLE_PRIOR = 0.15
PREAMBLE_GAIN = 1 - 1 / (1 + 30)  # that hypothesis's Q, for an SNR of 15 dB in that direction


def _design_gain(dimensions: float) -> float:
    """The SNR per dimension at which energy in this many misses 1 % at 1 % false alarms."""
    return float(np.expm1(4.65 / np.sqrt(dimensions)))  # 2.326 deviations each way, log-normal


def _form(covariance: np.ndarray, antennas: int) -> np.ndarray:
    """Q for this channel, at the SNR where it is just detected."""
    size = len(covariance)
    rank = size**2 / np.sum(np.abs(covariance) ** 2)
    snr = _design_gain(antennas * rank) * rank / size
    return np.eye(size) - np.linalg.inv(np.eye(size) + snr * covariance)


class Hypotheses:
    """The first is that the RBs fade independently. Unless `correlated`, it is the only one."""

    def __init__(self, link: Link, antennas: int, correlated: bool) -> None:
        self.antennas = antennas
        centres_hz = link.codebook.subcarriers.mean(axis=1) * link.spacing_hz
        rbs = len(centres_hz)
        forms, priors = [_form(np.eye(rbs), antennas)], [1.0]
        period_s = 1 / (link.grid.step * link.spacing_hz)  # delays this far apart look alike

        def delays(count: int) -> np.ndarray:
            """(count, RB): the phases of delays that share the period out, starting with 0."""
            return np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(count, 1 / period_s), centres_hz))

        for spread_s, on_time, any_time in _FAMILIES if correlated else ():
            # Power that decays exponentially, arriving a third of the spread early so that
            # "on time" suits receivers that lock to the first path or to the strongest.
            x = 2j * np.pi * spread_s * np.subtract.outer(centres_hz, centres_hz)
            form = _form(np.exp(x / 3) / (1 + x), antennas)
            count = int(np.ceil(1 / max(0.4 / rbs, spread_s / period_s)))
            forms += [form * np.outer(phases, phases.conj()) for phases in delays(count)]
            priors += [on_time + any_time / count] + [any_time / count] * (count - 1)
        priors[0] -= sum(priors[1:])
        self.priors = np.array(priors)

        steering = delays(2 * rbs - 1) if correlated else np.eye(rbs)
        gram = np.abs(steering.conj() @ steering.T) ** 2
        overlaps = np.sum((steering.conj() @ np.array(forms)) * steering, axis=2).real
        weights = overlaps @ np.linalg.pinv(gram, 1e-6)  # least squares
        gains, self.vectors = np.linalg.eigh((steering.T * weights[:, None]) @ steering.conj())
        # The fit may overshoot, and only Q < I describes a channel.
        shrink = np.minimum(1, np.linalg.eigvalsh(np.array(forms))[:, -1] / gains[:, -1])[:, None]
        self.gains = gains * shrink  # (hypothesis, RB): Q's eigenvalues, for `vectors`
        self.weights = (weights * shrink).astype(np.float32)
        self.steering = steering.conj().astype(np.complex64)

    def offsets(self, temper: float, guided: bool) -> np.ndarray:
        """(hypothesis,): log prior + log det(I - temper·Q) over the antennas."""
        logs = np.log(self.priors) + self.antennas * np.log1p(-temper * self.gains).sum(axis=1)
        if guided:
            last = np.log(PREAMBLE_PRIOR) + np.log1p(-temper * PREAMBLE_GAIN)
            logs = np.append(logs + np.log1p(-PREAMBLE_PRIOR), last)
        return logs.astype(np.float32)

    def forms(self, z: np.ndarray, guide: np.ndarray | None) -> np.ndarray:
        """(hypothesis, trial): zᴴ·Q·z for z (trial, antenna, RB). A `guide` has unit norm."""
        spectra = squared(z.reshape(-1, z.shape[2]) @ self.steering.T)
        powers = np.einsum("nad->nd", spectra.reshape(len(z), z.shape[1], -1))
        forms = self.weights @ powers.T
        if guide is None:
            return forms
        match = z.reshape(len(z), -1) @ guide.conj().ravel()
        return np.vstack([forms, np.float32(PREAMBLE_GAIN) * squared(match)])

    def log_likelihood(self, z: np.ndarray, guide: np.ndarray | None = None) -> np.ndarray:
        """(trial,): ln Σ p·exp(zᴴ·Q·z)·det(I - Q) over the hypotheses."""
        logs = self.forms(z, guide) + self.offsets(1.0, guide is not None)[:, None]
        top = logs.max(axis=0)
        return top + np.log(np.exp(np.maximum(logs - top, -60)).sum(axis=0))

    def likeliest_channel(self, z: np.ndarray, guide: np.ndarray | None) -> np.ndarray:
        """Q·z under the likeliest hypothesis, but for its scale. z is (antenna, RB)."""
        top = np.argmax(self.forms(z[None], guide)[:, 0] + self.offsets(1.0, guide is not None))
        if guide is not None and top == len(self.weights):
            return guide
        return (z @ self.steering.T * self.weights[top]) @ self.steering.conj()
