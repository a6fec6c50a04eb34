"""The adaptive detector in plain NumPy, one symbol at a time. `kernels/` has the same steps.

It is an adaptive matched filter with interference rejection, whose false-alarm rate is nearly
constant (CFAR). Divided by the link's first word, RB r is a matrix Y_r (antenna × 12), modelled as

    Y_r ~ CN(0, W_r ⊗ K),        K = I + Σ_j γ_j·(a_jᴴ·a_j ∘ T)

W_r is the noise's covariance between the antennas. Each active source j, a user of this cell or of
another, has a pattern a_j and a power γ_j. T is the channel's correlation between subcarriers. RBs
of one kind share K. Patterns are rows, and a value of two symbols has two rows on each antenna.

No radio is that exact. A gain or phase that moves within the symbol, an IQ image, and echoes that T
does not foresee all leave *distortion*, which grows with its source. It has two parts:

- A white one, which is a fixed share of the symbol's energy. It counts as noise, in W.
- One of unknown power and patterns, that comes through its source's channel. It thus adds up over
  the RBs as an answer does. `blanking` measures it, and asks an answer to stand above it.

`verdicts` at the end of this file is the way in. model/constants.py has the constants.
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..dsp.magnitudes import squared
from ..waveform.interlace import RB_SUBCARRIERS
from .model.constants import (
    ACTIVITY_NATS,
    BLANKING,
    CELL_DELAYS,
    DISTORTION,
    FIRST_SPREAD,
    FOREIGN_SOURCES,
    MAX_LEAKAGE,
    MISFIT_DEVIATIONS,
    MISFIT_TOLERATED,
    NOISE_ROUNDS,
    PRIOR_WEIGHTS,
    SHORTLIST,
    SLOPE,
    SPREADS,
    SWEEPS,
)
from .model.hypotheses import Hypotheses
from .model.signals import Model

EYE = np.eye(RB_SUBCARRIERS)


def hermitian(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def form(
    matrices: np.ndarray, patterns: np.ndarray, others: np.ndarray | None = None
) -> np.ndarray:
    """(..., kind): a·M·bᴴ, for (kind, 12, 12) and patterns (..., kind, 12). b is a unless given."""
    others = patterns if others is None else others
    return np.sum((patterns[..., None, :] @ matrices)[..., 0, :] * others.conj(), axis=-1)


def median(values: np.ndarray) -> np.ndarray:
    """The lower one, along the first axis."""
    return np.sort(values, axis=0)[(len(values) - 1) // 2]


# The noise: W


@dataclass
class Noise:
    whitener: np.ndarray  # (RB, antenna, antenna): W^(-1/2)
    weight: float  # the prior's
    m: float  # the samples that the prior stands for
    n: float  # the samples that one RB's residual holds
    evidence: float
    distortion: float = 0.0  # the white part's power, once it is whitened


def fit_prior(scatter: np.ndarray, n: float, weight: float) -> Noise:
    """Shrinks each RB's scatter E·Eᴴ towards a diagonal Σ that they all share:

        W_r = (m·Σ + E_r·E_rᴴ) / (m + n)

    That is the estimate under an inverse-Wishart prior. Σ is the likeliest, by a fixed point.
    """
    rbs, antennas, _ = scatter.shape
    m, levels = weight + antennas - 1, median(np.einsum("raa->ra", scatter).real) / n
    for _ in range(NOISE_ROUNDS):
        w = (m * np.diag(levels) + scatter) / (m + n)
        precision = np.einsum("raa->a", np.linalg.inv(w)).real / rbs
        levels = (m + n - m * levels * precision) / (n * precision)
    w = (m * np.diag(levels) + scatter) / (m + n)
    evidence = (
        rbs * m * np.log(m * levels).sum() - (m + n) * np.linalg.slogdet((m + n) * w)[1].sum()
    )
    evidence += rbs * sum(math.lgamma(m + n - a) - math.lgamma(m - a) for a in range(antennas))
    return Noise(np.linalg.inv(np.linalg.cholesky(w)), weight, m, n, evidence)


def estimate_noise(
    y: np.ndarray, residual: np.ndarray, n: float, weights: tuple[float, ...] = PRIOR_WEIGHTS
) -> Noise:
    """From a residual of n samples in each RB, under the prior weight with the most evidence."""
    distortion = DISTORTION * median(squared(y).sum(axis=2))
    scatter = residual @ hermitian(residual) + n * np.diag(distortion)
    noise = max((fit_prior(scatter, n, weight) for weight in weights), key=lambda w: w.evidence)
    return replace(noise, distortion=float(np.mean(squared(noise.whitener) @ distortion)))


def wilks_gain(energy: np.ndarray, count: int, degrees: float) -> np.ndarray:
    """The factor that makes `count` values Gaussian, if their noise came from so many samples.

    By Bartlett's form of Wilks's statistic, (degrees + (count - 1)/2)·ln(1 + energy/degrees) is
    distributed like the energy of values whose noise is known.
    """
    energy = np.maximum(energy, 1e-9)
    return np.sqrt((degrees + (count - 1) / 2) * np.log1p(energy / degrees) / energy)


def gaussianise(z: np.ndarray, noise: Noise) -> np.ndarray:
    """Undoes the heavy tails that the errors of W_r, and then of Σ, give to z (RB, antenna)."""
    (rbs, antennas), m, n = z.shape, noise.m, noise.n
    degrees = m + n - antennas + 1
    z = z * math.sqrt(degrees / (m + n))
    z = z * wilks_gain(squared(z).sum(axis=1, keepdims=True), antennas, degrees)
    return z * wilks_gain(squared(z).sum(axis=0), rbs, rbs * n * ((m + n) / m) ** 2)


# The sources: K


@dataclass
class Sources:
    """Our users come first, and then those of other cells."""

    pattern: np.ndarray  # (source, kind, 12), with its delay
    power: np.ndarray  # (source,): over the noise; 0 where it is not active
    delay: np.ndarray  # (source,)
    spread: np.ndarray  # T
    base: np.ndarray  # K without any source
    sample: np.ndarray  # (kind, 12, 12): the sample covariance S of the whitened symbol

    def covariance(self, spread: np.ndarray | None = None) -> np.ndarray:
        """K (kind, 12, 12), for the sources' own T or another."""
        outer = np.einsum("j,jck,jcl->ckl", self.power, self.pattern.conj(), self.pattern)
        return self.base + outer * (self.spread if spread is None else spread)


def activity(ratio: np.ndarray | float, rows: int, candidates: int) -> np.ndarray:
    """Positive where a direction with this ratio to the noise, in so many rows, holds a source.

    It is the log-likelihood ratio, less what the best of so many candidates reaches in noise.
    """
    ratio = np.maximum(ratio, 1)
    return rows * (ratio - 1 - np.log(ratio)) - math.log(candidates) - ACTIVITY_NATS


def delayed(patterns: np.ndarray, delay: np.ndarray | float) -> np.ndarray:
    return patterns * np.exp(np.multiply.outer(delay, SLOPE))


def find_active_users(y: np.ndarray, model: Model) -> Sources:
    """The first guess: each user whose likeliest word stands out from what such words leave."""
    (rbs, antennas, length), users = y.shape, len(model.words)
    energies = squared(np.einsum("rak,uvrk->uvra", y, model.words.conj())).sum(axis=(2, 3))
    floor = DISTORTION * rbs * median(squared(y).sum(axis=2)).sum()
    strongest, active = energies.max(axis=1), np.ones(users, bool)
    for _ in range(2):
        left = squared(y).sum() - strongest[active].sum()
        ratio = strongest / (left / (length - active.sum()) + floor)
        active = activity(ratio, rbs * antennas, RB_SUBCARRIERS) > 0
    count, kinds = users + FOREIGN_SOURCES, model.cells.shape[1]
    pattern = np.zeros((count, kinds, RB_SUBCARRIERS), complex)
    pattern[:users] = model.atoms[range(users), energies.argmax(1) % model.atoms.shape[1], None]
    power = np.pad((ratio - 1) * active, (0, FOREIGN_SOURCES))
    return Sources(pattern, power, np.zeros(count), SPREADS[FIRST_SPREAD], EYE, np.zeros(0))


def fit_source(sources: Sources, n: int, model: Model, rows: int) -> None:
    """Takes source n out of K, and puts back the pattern that explains most, if any does enough.

    This is covariance-based activity detection, by coordinate descent. A pattern a has the ratio
    a·K⁻¹·S·K⁻¹·aᴴ / a·K⁻¹·aᴴ to the noise, and its likeliest power is (ratio - 1) / a·K⁻¹·aᴴ.
    """
    sources.power[n] = 0
    inverse = np.linalg.inv(sources.covariance())
    seen = inverse @ sources.sample @ inverse
    if n < len(model.atoms):
        atoms = delayed(model.atoms[n], sources.delay[n])[:, None].repeat(len(inverse), axis=1)
        candidates = RB_SUBCARRIERS
    else:
        delays = np.arange(CELL_DELAYS) * RB_SUBCARRIERS / CELL_DELAYS
        atoms = delayed(model.cells, delays[:, None, None]).reshape(-1, *model.cells.shape[1:])
        candidates, sources.delay[n] = len(atoms), 0
    norms = form(inverse, atoms).real.mean(axis=1)
    ratios = form(seen, atoms).real.mean(axis=1) / norms
    best = ratios.argmax()
    if activity(ratios[best], rows, candidates) <= 0:
        sources.delay[n] = 0
        return
    # One of Newton's steps on the delay, along the part of the slope that is not the pattern.
    a = atoms[best]
    slope = a * SLOPE - a * (form(inverse, a * SLOPE, a) / form(inverse, a))[:, None]
    step = form(seen, a, slope).real.sum() / (ratios[best] * form(inverse, slope).real.sum())
    delay = np.clip(sources.delay[n] + step, -0.5, 0.5)
    sources.pattern[n], sources.delay[n] = delayed(a, delay - sources.delay[n]), delay
    sources.power[n] = (ratios[best] - 1) / norms[best]


def fit_spread(sources: Sources, rows: int) -> None:
    """T becomes the mean over the delay spreads, each weighted by its likelihood."""
    k = np.array([sources.covariance(spread) for spread in SPREADS])
    traces = np.einsum("...ii", np.linalg.solve(k, sources.sample[None])).real
    costs = rows * (np.linalg.slogdet(k)[1] + traces).mean(axis=1)
    weights = np.exp(costs.min() - costs)
    sources.spread = np.tensordot(weights / weights.sum(), SPREADS, 1)


def filter_rows(y: np.ndarray, model: Model, inverse: np.ndarray) -> np.ndarray:
    """y·K⁻¹, which passes what no source explains."""
    return (y.reshape(len(y), -1, RB_SUBCARRIERS) @ inverse[model.kinds]).reshape(y.shape)


def take_out(inverse: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """K⁻¹, changed so that it passes nothing of the patterns ([kind,] pattern, 12)."""
    passed = patterns @ inverse
    return inverse - hermitian(passed) @ np.linalg.solve(passed @ hermitian(patterns), passed)


def noise_beside(y: np.ndarray, model: Model, sources: Sources) -> Noise:
    """From what K⁻¹ passes. Its trace counts the samples of the noise that are left in a row."""
    inverse = np.linalg.inv(sources.covariance())
    samples = max(np.einsum("cii", inverse).real.mean(), 0.1) * y.shape[2] / RB_SUBCARRIERS
    return estimate_noise(y, filter_rows(y, model, inverse), samples)


def sample_covariance(y: np.ndarray, model: Model) -> np.ndarray:
    """S (kind, 12, 12): the mean of rowᴴ·row over the RBs of each kind."""
    rows = y.reshape(len(y), -1, RB_SUBCARRIERS)
    by_kind = np.eye(model.cells.shape[1])[:, model.kinds]
    return np.tensordot(by_kind, hermitian(rows) @ rows, 1) * len(by_kind) / rows[..., 0].size


def fit_model(y: np.ndarray, model: Model) -> Sources:
    """Finds the sources and the noise, each with the help of the other."""
    sources, users, rows = find_active_users(y, model), len(model.atoms), y.size // RB_SUBCARRIERS
    for sweep in range(SWEEPS + 1):
        noise = noise_beside(y, model, sources)
        sample = sample_covariance(noise.whitener @ y, model) + noise.distortion * EYE
        before, sources.sample = sources.sample, sample
        if sweep:  # the powers count from the noise, which has just changed
            sources.power *= (np.einsum("cii->", sources.sample) / np.einsum("cii->", before)).real
        if sweep < SWEEPS:
            fit_spread(sources, rows)
            for n in range(users, users + FOREIGN_SOURCES * bool(len(model.cells))):
                if n == users or sources.power[n - 1 : n + 1].any():
                    fit_source(sources, n, model, rows)
            for n in range(users):
                fit_source(sources, n, model, rows)
    return sources


# The tests of a word


class Tested(NamedTuple):
    """One word."""

    ratio: float  # the log-likelihood ratio against silence
    snr: float  # in the word's own dimension
    z: np.ndarray  # (antenna, RB): the matched filter's output, whitened and made Gaussian


def test_word(
    z: np.ndarray, noise: Noise, hypotheses: Hypotheses, guide: np.ndarray | None
) -> Tested:
    """From the matched filter's z (RB, antenna)."""
    white = (noise.whitener @ z[..., None])[..., 0]
    z = gaussianise(white, noise).T
    return Tested(float(hypotheses.log_likelihood(z[None], guide)[0]), squared(white).mean() - 1, z)


def choose(tested: list[Tested]) -> int:
    """The likeliest word.

    The hypotheses are made for weak words, and `gaussianise` levels strong ones. These are told
    apart by the likelihood ratio of independent RBs at their own SNR, which is then the larger.
    """
    ratios, snrs, z = (np.array(each) for each in zip(*tested, strict=True))
    strong = np.where(snrs > 0, z[0].size * (snrs - np.log1p(np.maximum(snrs, 0))), -np.inf)
    return int(np.maximum(ratios, strong).argmax())


def whitened_guide(channel: np.ndarray | None, noise: Noise) -> np.ndarray | None:
    """The preamble's channel (antenna, RB), whitened like z and with unit norm."""
    if channel is None:
        return None
    guide = np.einsum("rab,br->ar", noise.whitener, channel)
    return guide / np.linalg.norm(guide)


def misfit(residual: np.ndarray, kinds: np.ndarray, rank: float, deviations: float) -> float:
    """The signal in a residual (RB, antenna, ...), or 0 if noise of this rank could overlap so.

    Noise differs from RB to RB, but a signal leaves the same residual in all RBs of a kind.
    """
    left = squared(residual).sum(axis=(1, 2))
    pairs = np.equal.outer(kinds, kinds) & ~np.eye(len(kinds), dtype=bool)
    overlap = squared(residual[:, None] @ hermitian(residual)).sum(axis=(2, 3))
    by_chance = pairs * np.outer(left, left) / rank
    excess = pairs * overlap - by_chance
    if excess.sum() / 2 <= deviations * np.sqrt(np.sum(by_chance**2) / 2):
        return 0.0
    return float(np.sqrt(excess.max(axis=1)).sum())


def fits(y: np.ndarray, word: np.ndarray, model: Model, inverse: np.ndarray) -> bool:
    """The test of fit: whether the word outweighs any signal that the model lacks.

    The word's slope is taken out with it, so that a delay or a long channel does not count. The
    other sources, which K⁻¹ has taken out, may leave their distortion too.
    """
    a = word[np.unique(model.kinds, return_index=True)[1], :RB_SUBCARRIERS]
    rest = take_out(inverse, np.stack([a, a * SLOPE], axis=1))
    rank = np.einsum("cii", rest).real.mean() ** 2 / squared(rest).sum(axis=(1, 2)).mean()
    rank *= y.shape[2] / RB_SUBCARRIERS
    y = y / np.linalg.norm(y, axis=(1, 2), keepdims=True)  # so that every RB counts alike
    residual = filter_rows(y, model, rest)
    left = squared(residual).sum(axis=(1, 2))
    passed = squared(filter_rows(y, model, inverse)).sum(axis=(1, 2))
    tolerated = MISFIT_TOLERATED * np.maximum(passed - left, 0) + MAX_LEAKAGE * (1 - passed)
    return misfit(residual, model.kinds, rank, MISFIT_DEVIATIONS) <= tolerated.sum()


def blanking(
    y: np.ndarray, u: np.ndarray, atom: np.ndarray, sources: Sources, noise: Noise, model: Model
) -> float:
    """The sidelobe blanker: the nats that the other sources' distortion may have given a word.

    The whitened symbol is combined over the channel u that the word seems to come through, which
    gives a row v for each kind of RB. With M as K⁻¹ less the word and the sources' patterns, v·M·vᴴ
    has a mean of 1 for each pattern that is left. What exceeds that by more than its standard
    deviation is distortion on u. The leakage that T foresees in z is added, since few paths make
    it, and so it adds up over the RBs as well. Both are at most a share of the sources' energy.
    """
    inverse, active = np.linalg.inv(sources.covariance()), sources.pattern[sources.power > 0]
    patterns = np.concatenate([np.broadcast_to(atom, active[:1].shape), active]).swapaxes(0, 1)
    by_kind = np.eye(len(inverse))[:, model.kinds]
    v = np.einsum("cr,ar,rak->ck", by_kind, u.conj(), noise.whitener @ y) / np.linalg.norm(u)
    v = v.reshape(len(v), -1, RB_SUBCARRIERS).swapaxes(0, 1)
    count = len(v) * (RB_SUBCARRIERS - 1 - len(active))
    level = form(take_out(inverse, patterns), v).real.sum() / count + noise.distortion
    leaked = 1 - squared(atom @ inverse).sum(axis=1) / form(inverse, atom[None]).real
    nats = BLANKING * max(level - 1 - (count * len(inverse)) ** -0.5, 0) + u.size * leaked.mean()
    return min(nats, MAX_LEAKAGE * sources.power.sum() * y.size / RB_SUBCARRIERS)


def rival_fits_better(y: np.ndarray, model: Model) -> bool:
    """Whether one of the model's rivals explains most of the symbol, and more than our users do.

    The shares are compared less what so many words explain of noise.
    """
    y, users, length = (
        y / np.linalg.norm(y, axis=(1, 2), keepdims=True),
        len(model.words),
        y.shape[2],
    )
    theirs, *ours = (
        squared(np.einsum("rak,wrk->wra", y, words.conj())).sum(2).mean(1).max(initial=0)
        for words in (model.rivals, *model.words)
    )
    explained = (length * sum(ours) - users) / (length - users)
    return theirs > 0.5 and (length * theirs - 1) / (length - 1) > explained


def test_user(
    y: np.ndarray,
    user: int,
    sources: Sources,
    model: Model,
    hypotheses: Hypotheses,
    channel: np.ndarray | None,
) -> tuple[int, float]:
    """The adaptive matched filter for each of the user's words f, with the user left out of K:

        z_r = W_r^(-1/2)·Y_r·K⁻¹·fᴴ / √(f·K⁻¹·fᴴ)

    The other users, T and W are fitted again outside the user's words, so that an answer cannot be
    taken for any of them. A pattern of great power in K counts for nothing in that fit. The others'
    delays are less sure there, so they are kept where the user is too strong to be their leakage.
    """
    span, words, rows = model.spans[user], model.words[user], y.size // RB_SUBCARRIERS
    sources = replace(copy.deepcopy(sources), base=EYE + hermitian(span) @ span / DISTORTION)
    may_be_leakage = sources.power[user] < MAX_LEAKAGE * sources.power.max()
    sources.power[user] = 0
    for n in np.flatnonzero(sources.power[: len(model.atoms)] * may_be_leakage).tolist():
        fit_source(sources, n, model, rows)
    fit_spread(sources, rows)
    noise = noise_beside(y, model, sources)
    sources.base = EYE
    inverse, guide, tested = np.linalg.inv(sources.covariance()), whitened_guide(channel, noise), []
    for word in words[:, :, None]:
        passed = filter_rows(word, model, inverse)
        z = y @ hermitian(passed) / np.sqrt((passed @ hermitian(word)).real)
        tested.append(test_word(z[..., 0], noise, hypotheses, guide))
    ratio, snr, z = tested[value := choose(tested)]
    if sources.power.any():
        atom = model.atoms[user, value % model.atoms.shape[1]]
        penalty = blanking(y, hypotheses.likeliest_channel(z, guide), atom, sources, noise, model)
        ratio -= penalty * squared(z).mean() / (snr + 1)  # on the scale that `gaussianise` left
    return value, ratio if fits(y, words[value], model, inverse) else -np.inf


def shortlist(
    y: np.ndarray, model: Model, hypotheses: Hypotheses, channel: np.ndarray | None
) -> tuple[int, float]:
    """For one user with hundreds of words. K is I, and only the strongest words are tested."""
    words, noise, guide, tested = model.words[0], None, None, []
    white = estimate_noise(y, y, RB_SUBCARRIERS).whitener @ y
    energies = squared(white @ words.conj().transpose(1, 2, 0)).sum(axis=(0, 1))
    values = np.argsort(-energies)[:SHORTLIST]
    for turn, word in enumerate(words[values, :, None]):
        z = y @ hermitian(word)
        weights = (noise.weight,) if noise else PRIOR_WEIGHTS  # the first word settles the prior
        noise = estimate_noise(y, y - z * word, RB_SUBCARRIERS - 1, weights)
        guide = guide if turn else whitened_guide(channel, noise)
        tested.append(test_word(z[..., 0], noise, hypotheses, guide))
    best, identity = choose(tested), np.tile(EYE, (model.cells.shape[1], 1, 1))
    is_fit = fits(y, words[values[best]], model, identity)
    return values[best], tested[best].ratio if is_fit else -np.inf


def verdicts(
    received: np.ndarray, model: Model, hypotheses: Hypotheses, channel: np.ndarray | None = None
) -> list[tuple[int, float]]:
    """Each user's likeliest value, and its log-likelihood ratio against silence.

    `received` is (antenna, RB, 12 x symbols), and every antenna must give a signal or noise.
    `channel` (antenna, RB) is what a preamble showed. Below the threshold, the decision is DTX.
    """
    y = (received.astype(complex) * model.first_word.conj()).swapaxes(0, 1)  # (RB, antenna, ...)
    if rival_fits_better(y, model):
        return [(0, -np.inf)] * len(model.words)
    if not model.atoms.size:
        return [shortlist(y, model, hypotheses, channel)]
    sources, users = fit_model(y, model), range(len(model.words))
    return [test_user(y, user, sources, model, hypotheses, channel) for user in users]
