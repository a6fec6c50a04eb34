"""The likelihood that a codeword was sent, averaged over hypotheses about the channel.

A codeword's correlations z, one per RB, are white with unit power where it was not sent. Where it
was sent through a Rayleigh channel with covariance R between the RBs, their log-likelihood ratio
is z^H Q z + log det(I - Q) on each antenna, with Q = I - (I + SNR·R)^-1. Each Q is written as a
weighted sum of power spectra over delay, so that all hypotheses cost two small matrix products.
"""

import numpy as np

from ..waveform.link import Link

DETECTORS = ("adaptive", "paper")

# (rms delay spread in s, prior of arriving on time, prior of arriving at any time).
# Independent RBs take the rest. docs/beyond.md shows what this split gains and costs.
_FAMILIES = ((0.0, 0.40, 0.29), (30e-9, 0.20, 0.04))
# The prior, in a burst, that a user came through the channel that the preamble showed.
_PREAMBLE_PRIOR = 0.3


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
    """A detector's channel hypotheses. The paper's has only one: independent RBs."""

    def __init__(self, link: Link, antennas: int, detector: str) -> None:
        self.antennas = antennas
        centres_hz = link.codebook.subcarriers.mean(axis=1) * link.spacing_hz
        rbs = len(centres_hz)
        self.adaptive = detector == "adaptive" and rbs > 1
        forms, priors = [_form(np.eye(rbs), antennas)], [1.0]
        period_s = 1 / (link.grid.step * link.spacing_hz)  # delays this far apart look alike

        def delays(count: int) -> np.ndarray:
            """(count, RB): the phases of delays that share the period out, starting with 0."""
            return np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(count, 1 / period_s), centres_hz))

        for spread_s, on_time, any_time in _FAMILIES if self.adaptive else ():
            # Power that decays exponentially, arriving a third of the spread early so that
            # "on time" suits receivers that lock to the first path or to the strongest.
            x = 2j * np.pi * spread_s * np.subtract.outer(centres_hz, centres_hz)
            form = _form(np.exp(x / 3) / (1 + x), antennas)
            count = int(np.ceil(1 / max(0.4 / rbs, spread_s / period_s)))
            forms += [form * np.outer(phases, phases.conj()) for phases in delays(count)]
            priors += [on_time + any_time / count] + [any_time / count] * (count - 1)
        priors[0] -= sum(priors[1:])
        self.priors = np.array(priors)

        steering = delays(2 * rbs - 1) if self.adaptive else np.eye(rbs)
        gram = np.abs(steering.conj() @ steering.T) ** 2
        overlaps = np.sum((steering.conj() @ np.array(forms)) * steering, axis=2).real
        weights = overlaps @ np.linalg.pinv(gram, 1e-6)  # least squares
        gains, self.vectors = np.linalg.eigh((steering.T * weights[:, None]) @ steering.conj())
        # The fit may overshoot, and only Q < I describes a channel.
        shrink = np.minimum(1, np.linalg.eigvalsh(np.array(forms))[:, -1] / gains[:, -1])[:, None]
        self.gains = gains * shrink  # (hypothesis, RB): Q's eigenvalues, for `vectors`
        self._weights = (weights * shrink).astype(np.float32)
        self._steering = steering.conj().astype(np.complex64)
        self.preamble_gain = 1 - 1 / (1 + 30)
        self.preamble_prior = _PREAMBLE_PRIOR
        self._offsets = {guided: self.offsets(1.0, guided) for guided in (False, True)}

    def offsets(self, temper: float, guided: bool) -> np.ndarray:
        """(hypothesis, 1): log prior + log det(I - temper·Q) over the antennas."""
        logs = np.log(self.priors) + self.antennas * np.log1p(-temper * self.gains).sum(axis=1)
        if guided:
            last = np.log(self.preamble_prior) + np.log1p(-temper * self.preamble_gain)
            logs = np.append(logs + np.log1p(-self.preamble_prior), last)
        return logs.astype(np.float32)[:, None]

    def forms(self, z: np.ndarray, noise: np.ndarray, guide: np.ndarray | None) -> np.ndarray:
        """(hypothesis, word x n): z^H Q z / noise, from z (RB, word, antenna, n) and noise (n,).

        `guide` (RB, antenna, n or 1), of unit norm, adds the hypothesis that the channel is that.
        """
        spectrum = self._steering @ z.reshape(len(z), -1) if self.adaptive else z
        power = np.square(spectrum.real)
        power += np.square(spectrum.imag)
        power = power.reshape(-1, *z.shape[1:])
        power = power.sum(axis=2) if self.antennas > 1 else power[:, :, 0]
        power /= noise
        forms = self._weights @ power.reshape(len(power), -1)
        if guide is None:
            return forms
        match = np.abs(np.sum(z * guide.conj()[:, None], axis=(0, 2))) ** 2
        return np.vstack([forms, (self.preamble_gain * match / noise).reshape(1, -1)])

    def bounds(self, energy: np.ndarray, guided: bool) -> tuple[np.ndarray, np.ndarray]:
        """What `statistic` lies between, given only a word's energy over the noise."""
        offsets = self._offsets[guided]
        largest = max(self.gains.max(), self.preamble_gain * guided)
        lower = np.float32(self.gains[0].min()) * energy + offsets[0]
        return lower, np.float32(largest) * energy + np.logaddexp.reduce(offsets)

    def statistic(self, z: np.ndarray, noise: np.ndarray, guide: np.ndarray | None) -> np.ndarray:
        """(word, n): the log-likelihood ratio. The arguments are those of `forms`."""
        logs = self.forms(z, noise, guide)
        logs += self._offsets[guide is not None]
        return log_sum_exp(logs).reshape(z.shape[1], -1)


def log_sum_exp(logs: np.ndarray) -> np.ndarray:
    """log Σ exp over the first axis. It overwrites `logs`."""
    if len(logs) == 1:
        return logs[0]
    top = logs.max(axis=0)
    logs -= top
    np.maximum(logs, -60, out=logs)  # denormal numbers are slow
    return top + np.log(np.exp(logs, out=logs).sum(axis=0))
