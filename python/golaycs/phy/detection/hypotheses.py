"""The likelihood that a codeword was sent, averaged over hypotheses about the channel.

A codeword's correlations z, one per RB, are white with unit power where it was not sent. Where it
was sent through a Rayleigh channel with covariance R between the RBs, their log-likelihood ratio
is z^H Q z + log det(I - Q) on each antenna, with Q = I - (I + SNR·R)^-1. Each Q is written as a
weighted sum of power spectra over delay, so that all hypotheses cost two small matrix products.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit.kernels import contiguous, maker, power, step
from ..jit.matrices import inner, multiply, multiply_row, widened
from ..waveform.link import Link

DETECTORS = ("adaptive", "paper")

# (rms delay spread in s, prior of arriving on time, prior of arriving at any time).
# Independent RBs take the rest. docs/beyond.md shows what this split gains and costs.
_FAMILIES = ((0.0, 0.32, 0.20), (30e-9, 0.20, 0.04))
# The prior, in a burst, that a user came through the channel that the preamble showed.
PREAMBLE_PRIOR = 0.15
PREAMBLE_GAIN = 1 - 1 / (1 + 30)  # that hypothesis's Q


def _design_gain(dimensions: float) -> float:
    """The SNR per dimension at which energy in this many misses 1 % at 1 % false alarms."""
    return float(np.expm1(4.65 / np.sqrt(dimensions)))  # 2.326 deviations each way, log-normal


def _form(covariance: np.ndarray, antennas: int) -> np.ndarray:
    """Q for this channel, at the SNR where it is just detected."""
    size = len(covariance)
    rank = size**2 / np.sum(np.abs(covariance) ** 2)
    snr = _design_gain(antennas * rank) * rank / size
    return np.eye(size) - np.linalg.inv(np.eye(size) + snr * covariance)


class Likelihood(NamedTuple):
    """The hypotheses as the kernels take them."""

    steering: np.ndarray  # (RB, delay)
    weights: np.ndarray  # (delay, hypothesis)
    offsets: np.ndarray  # (hypothesis,), with the preamble's last if there is one
    least: float  # a word's statistic is at least this times its energy, plus the first offset,
    most: float  # and at most this times its energy


class Room(NamedTuple):
    """Arrays for `log_likelihood` to work in."""

    spectrum: np.ndarray  # (antenna, delay)
    powers: np.ndarray  # (delay,)
    logs: np.ndarray  # (hypothesis,)
    guide: np.ndarray  # (antenna or 0, RB): the preamble's channel, of unit norm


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
        self.weights = (weights * shrink).astype(np.float32)
        self.steering = steering.conj().astype(np.complex64)

    def offsets(self, temper: float, guided: bool) -> np.ndarray:
        """(hypothesis,): log prior + log det(I - temper·Q) over the antennas."""
        logs = np.log(self.priors) + self.antennas * np.log1p(-temper * self.gains).sum(axis=1)
        if guided:
            last = np.log(PREAMBLE_PRIOR) + np.log1p(-temper * PREAMBLE_GAIN)
            logs = np.append(logs + np.log1p(-PREAMBLE_PRIOR), last)
        return contiguous(logs, np.float32)

    def likelihood(self, guided: bool) -> Likelihood:
        weights = np.pad(self.weights.T, [(0, 0), (0, 1)])  # room for the preamble's
        least, most = self.gains[0].min(), max(self.gains.max(), PREAMBLE_GAIN * guided)
        tables = widened(self.steering.T), widened(weights), self.offsets(1.0, guided)
        return Likelihood(*tables, float(least), float(most))


@maker
def blank_room(table: Likelihood, antennas: int, rbs: int, guided: bool) -> Room:
    return Room(
        np.empty((antennas, table.steering.shape[1]), np.complex64),
        np.empty(table.steering.shape[1], np.float32),
        np.empty(table.weights.shape[1], np.float32),
        np.empty((antennas if guided else 0, rbs), np.complex64),
    )


@step
def set_guide(channel: np.ndarray, room: Room) -> None:
    energy = 1e-30
    for a in range(len(channel)):
        for rb in range(channel.shape[1]):
            energy += power(channel[a, rb])
    gain = np.float32(1 / math.sqrt(energy))
    for a in range(len(channel)):
        for rb in range(channel.shape[1]):
            room.guide[a, rb] = channel[a, rb] * gain


@step
def log_likelihood(z: np.ndarray, noise: float, table: Likelihood, room: Room) -> float:
    """ln Σ exp(z^H Q z / noise + offset) over the hypotheses, for z (antenna, RB)."""
    multiply(z, table.steering, room.spectrum)
    gain, count = np.float32(1 / noise), len(table.offsets)
    for delay in range(len(table.weights)):
        total = np.float32(0)
        for a in range(len(z)):
            total += power(room.spectrum[a, delay])
        room.powers[delay] = gain * total
    multiply_row(room.powers, table.weights, room.logs)
    if len(room.guide):
        match = np.complex64(0)
        for a in range(len(z)):
            match += inner(z[a], room.guide[a])
        room.logs[count - 1] = PREAMBLE_GAIN * gain * power(match)
    top = np.float32(-1e30)
    for n in range(count):
        room.logs[n] += table.offsets[n]
        top = max(top, room.logs[n])
    total = np.float32(0)
    for n in range(count):
        total += _exp(room.logs[n] - top)
    return float(top) + math.log(total)


@step
def _exp(x: Any) -> Any:
    """e^x for x ≤ 0, within 0.001, as (1 + x/256)^256, which the compiler can vectorise."""
    y = max(np.float32(1) + x * np.float32(1 / 256), np.float32(0.8))
    for _ in range(8):
        y *= y
    return y
