"""The noise's covariance between the antennas in each RB, and whitening with it."""

import math
from typing import NamedTuple

import numpy as np

from ...jit.kernels import power, step
from ...jit.matrices import inner, median
from ..model.constants import DISTORTION, NOISE_ROUNDS, PRIOR_WEIGHTS, REPORTED


class Noise(NamedTuple):
    usual: np.ndarray  # (antenna,): the median RB's energy, from which the distortion follows
    scatter: np.ndarray  # (RB, antenna, antenna): the lower half of E·Eᴴ for the residual E
    whitener: np.ndarray  # (RB, antenna, antenna): W^(-1/2), lower triangular
    levels: np.ndarray  # (antenna,): the diagonal of Σ
    counts: np.ndarray  # (2,): the samples that the prior and the residual stand for in one RB
    work: np.ndarray  # (RB or antenna,)


def blank_noise(antennas: int, rbs: int) -> Noise:
    return Noise(
        np.zeros(antennas, np.float32),
        np.zeros((rbs, antennas, antennas), np.complex64),
        np.zeros((rbs, antennas, antennas), np.complex64),
        np.zeros(antennas, np.float32),
        np.zeros(2, np.float64),
        np.zeros(rbs, np.float32),
    )


@step
def measure_scatter(residual: np.ndarray, samples: float, noise: Noise) -> None:
    """Of (antenna, RB, subcarrier), which holds so many samples of the noise in each RB."""
    noise.counts[1] = samples
    for rb in range(len(noise.scatter)):
        for a in range(len(residual)):
            for b in range(a + 1):
                noise.scatter[rb, a, b] = inner(residual[a, rb], residual[b, rb])
            noise.scatter[rb, a, a] += np.float32(samples * DISTORTION) * noise.usual[a]


@step
def estimate_noise(noise: Noise) -> None:
    """Each RB's whitener, from its scatter, under the prior weight that has the most evidence."""
    best, most = 0.0, -1e30
    for weight in PRIOR_WEIGHTS:
        evidence = fit_prior(weight, noise)
        if evidence > most:
            best, most = weight, evidence
    if best != PRIOR_WEIGHTS[-1]:
        fit_prior(best, noise)


@step
def fit_prior(weight: float, noise: Noise) -> float:
    """Finds Σ and the whiteners for one prior weight, and returns the evidence for it."""
    rbs, antennas = noise.scatter.shape[:2]
    m, n = weight + antennas - 1, noise.counts[1]
    noise.counts[0] = m
    for a in range(antennas):
        for rb in range(rbs):
            noise.work[rb] = noise.scatter[rb, a, a].real
        noise.levels[a] = median(noise.work) / n
    for _ in range(NOISE_ROUNDS):
        _factorise(noise)
        for a in range(antennas):
            precision = 0.0  # the mean of W⁻¹'s diagonal
            for rb in range(rbs):
                for b in range(a, antennas):
                    precision += power(noise.whitener[rb, b, a]) / rbs
            noise.levels[a] = max(m + n - m * noise.levels[a] * precision, 1e-3) / (n * precision)
    _factorise(noise)
    evidence = 0.0
    for a in range(antennas):
        shrunk = m * math.log(m / (m + n)) - n * math.log((m + n) * noise.levels[a])
        evidence += rbs * (shrunk + math.lgamma(m + n - a) - math.lgamma(m - a))
        for rb in range(rbs):
            evidence += (m + n) * math.log(noise.levels[a] * power(noise.whitener[rb, a, a]))
    return evidence


@step
def _factorise(noise: Noise) -> None:
    """The whiteners of W = (m·Σ + scatter)/(m + n), by Gram and Schmidt."""
    m, share = np.float32(noise.counts[0]), np.float32(1 / (noise.counts[0] + noise.counts[1]))
    scatter, out = noise.scatter, noise.whitener
    for a in range(scatter.shape[1]):
        for rb in range(len(scatter)):
            for b in range(a + 1):
                out[rb, a, b] = a == b
            left = variance = (m * noise.levels[a] + scatter[rb, a, a].real) * share
            for b in range(a):
                shared = np.complex64(0)  # between this antenna and the whitened b
                for i in range(b + 1):
                    shared += scatter[rb, a, i] * out[rb, b, i].conjugate() * share
                left -= power(shared)
                for i in range(b + 1):
                    out[rb, a, i] -= shared * out[rb, b, i]
            gain = np.float32(1) / np.sqrt(
                max(left, np.float32(1e-5) * variance)
            )  # float32's limit
            for i in range(a + 1):
                out[rb, a, i] *= gain


@step
def whiten(values: np.ndarray, noise: Noise) -> None:
    """(antenna, RB), in place."""
    for rb in range(values.shape[1]):
        for a in range(len(values) - 1, -1, -1):
            total = np.complex64(0)
            for b in range(a + 1):
                total += noise.whitener[rb, a, b] * values[b, rb]
            values[a, rb] = total


@step
def whitened_distortion(noise: Noise) -> float:
    """The power that the distortion has once it is whitened."""
    total = 0.0
    for whitener in noise.whitener:
        for a in range(len(whitener)):
            for b in range(a + 1):
                total += power(whitener[a, b]) * noise.usual[b]
    return DISTORTION * total / (len(noise.whitener) * len(noise.usual))


@step
def wilks_gain(energy: float, count: int, degrees: float) -> float:
    """The factor that makes `count` values Gaussian, if their noise came from so many samples."""
    energy = max(energy, 1e-9)
    return math.sqrt((degrees + (count - 1) / 2) * math.log1p(energy / degrees) / energy)


@step
def gaussianise(z: np.ndarray, noise: Noise) -> None:
    """Undoes the heavy tails that whitening by estimates has given z (antenna, RB)."""
    antennas, rbs = z.shape
    m, n = noise.counts[0], noise.counts[1]
    degrees = m + n - antennas + 1
    for rb in range(rbs):
        energy, gain = 0.0, degrees / (m + n)
        for a in range(antennas):
            energy += power(z[a, rb])
        gain = math.sqrt(gain) * wilks_gain(gain * energy, antennas, degrees)
        for a in range(antennas):
            z[a, rb] *= np.float32(gain)
    for a in range(antennas):
        energy = 0.0
        for rb in range(rbs):
            energy += power(z[a, rb])
        gain = wilks_gain(energy, rbs, rbs * n * ((m + n) / m) ** 2)
        for rb in range(rbs):
            z[a, rb] *= np.float32(gain)


@step
def report_interference(noise: Noise, out: np.ndarray) -> None:
    """Each RB's interference over the noise, or 0.

    The noise is that of the median RB. Where the antennas hear one source in most RBs, it is what
    they do not share: the trace of W⁻¹ is then (antennas - 1) over the noise.
    """
    rbs, antennas = noise.scatter.shape[:2]
    m, n = noise.counts[0], noise.counts[1]
    for rb in range(rbs):
        out[rb] = precision = 0.0
        for a in range(antennas):
            out[rb] += noise.scatter[rb, a, a].real / (noise.levels[a] * antennas * n)
            for b in range(a + 1):
                precision += power(noise.whitener[rb, a, b]) * noise.levels[b]
        noise.work[rb] = ((antennas - 1) * (m + n) / precision - m) / max(n - antennas + 1, 1.0)
    usual, unshared = median(out), median(noise.work)
    level = unshared if 0 < (1 + REPORTED) * unshared < usual else usual
    for rb in range(rbs):
        excess = out[rb] / level - 1
        out[rb] = excess if excess > REPORTED else 0
