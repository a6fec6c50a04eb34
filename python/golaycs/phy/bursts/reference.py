"""The burst receiver in plain NumPy, for a stretch of samples that holds at most one burst.

model.py states the model. `kernels/` has the same stages under the same names, for a stream, and
puts a quick scan in front of them. `acquire` at the end of this file is the way in.

Times are in samples, delays in periods, and frequency offsets in subcarriers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..detection.model.constants import MISFIT_TOLERATED, SLOPE
from ..detection.reference import median, misfit
from ..dsp.magnitudes import squared
from ..ofdm import Timing
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from . import model
from .model import DELAYS, MARGIN, PERIODS, SPAN
from .preamble import preamble_word

OWN = slice(MARGIN, MARGIN + RB_SUBCARRIERS)  # an RB's own columns
DFT = np.fft.fft(np.eye(RB_SUBCARRIERS), norm="ortho")


def turn(turns: np.ndarray | float) -> np.ndarray:
    return np.exp(2j * np.pi * turns)


def vertex(values: np.ndarray, top: int) -> float:
    """Where the parabola through a peak and its two neighbours peaks."""
    before, peak, after = values[top - 1 : top + 2]
    return top + float(
        np.clip(0.5 * (before - after) / min(before - 2 * peak + after, -1e-30), -1, 1)
    )


class Stream:
    """Samples (antenna, sample), with silence around them, seen as the interlace's subcarriers."""

    def __init__(self, link: Link, samples: np.ndarray, rate_hz: float, reach: int) -> None:
        self.link, self.samples, self.reach = link, samples, reach
        self.period = rate_hz / link.spacing_hz
        self.window = model.window_of(link, self.period)
        self.word = preamble_word(link, link.interlace)
        self.subcarriers = link.grid.subcarriers(link.interlace)
        self._margin = margin = max(MARGIN, reach)
        self._bins = np.add.outer(self.subcarriers[:, 0], range(-margin, RB_SUBCARRIERS + margin))
        times = np.arange(len(self.window.weights)) / self.period
        self._dft = self.window.weights[:, None] * turn(-np.outer(times, self._bins))

    def _take(self, start: int, count: int) -> np.ndarray:
        at = np.arange(start, start + count)
        return self.samples.take(at, axis=1, mode="clip") * ((at >= 0) & (at < len(self.samples.T)))

    def dc(self, time: float, offset: float) -> np.ndarray:
        """(antenna, 1): the mean of the four frames before this time, unless it may be signal."""
        hop, is_clear = round(self.period), np.abs(self.subcarriers + offset) > model.DC_CLEARANCE
        frames = self._take((int(time // hop) - PERIODS) * hop, PERIODS * hop)
        mean, power = (each.mean(axis=1, keepdims=True) for each in (frames, squared(frames)))
        return mean * (is_clear.all() | (squared(mean) * len(self.subcarriers) > power))

    def measure(
        self, time: float, early: int, offset: float, dc: np.ndarray | float, margin: int = MARGIN
    ) -> np.ndarray:
        """(antenna, RB, column): the DFT of the period from `time` on, taken `early`."""
        start, count = math.floor(time + 0.5) - early - self.window.flank, len(self._dft)
        mixer = turn(-offset * (start + np.arange(count)) / self.period)
        spectrum = ((self._take(start, count) - dc) * mixer) @ self._dft
        spectrum = spectrum.reshape(-1, *self._bins.shape)
        spectrum *= turn(self._bins * (time - start) / self.period)
        return spectrum[..., self._margin - margin : self._margin + margin + RB_SUBCARRIERS]

    def periods(self, end: float, count: int, offset: float, dc: np.ndarray) -> np.ndarray:
        """(period, antenna, RB, column): so many of a preamble's, before this time."""
        times = end - self.period * np.arange(count, 0, -1)
        return np.array([self.measure(time, 2 * self.window.early, offset, dc) for time in times])


def levelled(y: np.ndarray) -> np.ndarray:
    """(..., antenna, RB, 12), with unit energy in each RB."""
    return y / np.sqrt(squared(y).sum(axis=(-3, -1), keepdims=True) + 1e-30)


def shares(y: np.ndarray, pattern: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """(shift, delay): a preamble's mean share, at each whole shift within (antenna, RB, column)."""
    rows = np.moveaxis(np.lib.stride_tricks.sliding_window_view(y, RB_SUBCARRIERS, axis=2), 2, 0)
    z = levelled(rows)[..., None, :] @ model.delayed_patterns(pattern)[kinds].conj()
    return squared(z[..., 0, :]).sum(axis=1).mean(axis=1) / RB_SUBCARRIERS


def match(stream: Stream) -> tuple[float, float]:
    """The matched filter: the earliest end and the offset at which the share is largest.

    Four frames are added in phase, at every time, delay and offset.
    """
    period, kinds, best = stream.period, model.rb_kinds(stream.link), (-1.0, 0.0, 0.0)
    times = period * np.arange(len(stream.samples.T) // period)
    dc = stream.samples.mean(axis=1, keepdims=True)
    for fraction in np.fft.fftfreq(model.PHASES, 1.0):
        frames = np.array([stream.measure(time, 0, fraction, dc, stream.reach) for time in times])
        frames /= np.sqrt(squared(frames).sum(axis=(1, 3), keepdims=True) + 1e-30)
        for last in range(PERIODS, len(frames) + 1):
            found = shares(frames[last - PERIODS : last].sum(axis=0), stream.word[0], kinds)
            shift, top = np.unravel_index(found.argmax(), found.shape)
            delay = (vertex(np.tile(found[shift], 3), int(top) + DELAYS) / DELAYS + 0.75) % 1
            end = period * (last + delay - 1.75)
            best = max(best, (found.max(), end, shift - stream.reach + fraction))
    return best[1:]


def correlations(stream: Stream, periods: np.ndarray) -> np.ndarray:
    """z (period, antenna, RB), with unit power in noise."""
    rows = levelled(periods[..., OWN]) * math.sqrt(periods.shape[1])
    return np.sum(rows * stream.word.conj(), axis=-1)


def end_evidence(z: np.ndarray) -> tuple[float, float, float]:
    """The log-likelihood ratios, in five periods, for a preamble that ends with them; for anything
    else; and for a data symbol in the last one.
    """
    forms, determinants, priors, count = model.end_hypotheses()
    cells = z.reshape(SPAN, -1)
    fits = np.tensordot(forms, np.abs(cells @ cells.conj().T))
    evidence = fits - cells.shape[1] * determinants + priors
    ours, symbols, earlier = np.split(evidence, [count, count + SPAN * len(model.SHARES)])
    symbols = symbols.reshape(SPAN, -1).max(axis=1, initial=0)
    return ours.max(), max(symbols.sum(), earlier.max()), symbols[-1]


def find_end(z: np.ndarray, data_resembles: bool) -> int | None:
    """The first end that has more evidence than the next, unless something else has more still.

    Where the link's data resembles the preamble, an end also gets the evidence for data after it.
    """
    ends = [end_evidence(z[first : first + SPAN]) for first in range(model.ENDS + 1)]
    for first, (evidence, against, _) in enumerate(ends[:-1]):
        later, _, data = ends[first + 1]
        if evidence + data * data_resembles >= later:
            return first if evidence > against else None
    return None


class Estimate(NamedTuple):
    offset: float  # what remained of it
    delay: float  # likewise
    snr: float
    mean: np.ndarray  # (antenna, RB, column): the four periods, added in phase
    despread: np.ndarray  # (antenna, RB, 12): its middle, less the word and the delay


def estimate(stream: Stream, periods: np.ndarray) -> Estimate:
    """From the last four periods. It holds for errors of 1/4 subcarrier and 1/12 period."""
    z = correlations(stream, periods)
    offset = float(np.angle(np.vdot(z[:-1], z[1:]))) / (2 * np.pi)
    mean = np.tensordot(turn(-offset * np.arange(PERIODS)), periods, 1) / PERIODS

    # Noise is what does not repeat. Each period has a free gain, or phase noise would count.
    rows, own = periods[..., OWN], squared(mean[..., OWN]).sum(axis=2)
    repeated = squared(np.sum(rows * mean[..., OWN].conj(), axis=3)) / (own + 1e-30)
    energies, left = own.sum(axis=0), (squared(rows).sum(axis=3) - repeated).sum(axis=(0, 1))
    noises = np.maximum(left, 1e-7 * energies) / ((PERIODS - 1) * (RB_SUBCARRIERS - 1))
    usual = noises <= model.LOUD * median(noises)
    snr = max(energies[usual].sum() / (RB_SUBCARRIERS * noises[usual].sum()) - 1 / PERIODS, 1e-3)

    # The tilt across each RB gives the mean delay.
    despread, half = mean[..., OWN] * stream.word.conj(), RB_SUBCARRIERS // 2
    lower, upper = np.moveaxis(levelled(despread).reshape(*own.shape, 2, half).sum(axis=3), 2, 0)
    feigned = model.delay_per_offset(stream.link, 2 * stream.window.early / stream.period)
    delay = -float(np.angle(np.vdot(lower, upper))) / (2 * np.pi * half) - feigned * offset

    # The phases between the RBs give it far more finely, if one path dominates and the two agree.
    delays = model.comb_delays(stream.link)
    channel = (levelled(despread) * turn(delay * stream.subcarriers)).sum(axis=2)
    powers = squared(channel @ turn(np.outer(stream.subcarriers.mean(axis=1), delays))).sum(axis=0)
    fine = np.interp(vertex(powers, 1 + int(powers[1:-1].argmax())), range(len(delays)), delays)
    scatter = 1 / (math.sqrt(2 * despread.size * snr) * math.pi * RB_SUBCARRIERS)
    if abs(fine) <= 3 * scatter + 2 * (delays[1] - delays[0]):
        delay += float(fine)
    return Estimate(offset, delay, snr, mean, despread * turn(delay * stream.subcarriers))


def is_detected(despread: np.ndarray) -> bool:
    """Whether the share exceeds what noise reaches, which is Beta distributed at any level.

    Antennas that hear the same interference pass that more often. The share of the word that lies
    in the span of their rows does not depend on what they have in common, so it may pass instead.
    """
    antennas, rbs, _ = despread.shape
    rows, flat = levelled(despread).swapaxes(0, 1), DFT[0]
    gram = rows @ rows.conj().swapaxes(1, 2) + 1e-2 * np.eye(antennas)
    along = (rows @ flat)[..., None]
    spanned = (along.conj() * np.linalg.solve(gram, along)).real.sum() / rbs
    threshold, span_threshold = model.thresholds(rbs, antennas)
    return squared(along).sum() / rbs >= threshold or spanned >= span_threshold


def is_displaced(despread: np.ndarray, kinds: np.ndarray) -> bool:
    """Whether a comb that lies whole RBs off is likelier than ours.

    An RB with the share s and an SNR of g along w has the log-likelihood ratio
    -12·ln(1 - s·g/(1 + g)) - ln(1 + g) on each antenna. That is negative where it holds only noise.
    """
    antennas, rbs, _ = despread.shape
    own_and_other = squared(levelled(despread) @ DFT[:: RB_SUBCARRIERS // 2].T).sum(axis=0)
    gains = np.array(model.GAINS)[:, None, None]
    ratios = -RB_SUBCARRIERS * np.log1p(-own_and_other * gains / (1 + gains)) - np.log1p(gains)

    def evidence(moved: int, flipped: int) -> float:
        inside = np.arange(max(moved, 0), rbs + min(moved, 0))
        patterns = kinds[inside] ^ kinds[inside - moved] ^ flipped
        return antennas * ratios[:, inside, patterns].sum(axis=1).max()

    others = [evidence(moved, f) for moved in range(1 - rbs, rbs) if moved for f in (0, 1)]
    return max(others, default=-math.inf) + math.log(model.DISPLACED_PRIOR) > evidence(0, 0)


def has_rival(stream: Stream, found: Estimate) -> bool:
    """Whether another preamble near this offset, or ours at another, has a larger share."""
    own = squared(levelled(found.despread) @ DFT[0]).sum(axis=0).mean()
    theirs = np.array([shares(found.mean, *r) for r in model.rivals(stream.link, stream.reach)])
    theirs[0, MARGIN] = 0
    return theirs.max() > own


def take_out(stream: Stream, period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A period divided by the word, and what the word and its slope leave of that."""
    rows, basis = period[..., OWN] * stream.word.conj(), [DFT[0], SLOPE / np.linalg.norm(SLOPE)]
    return rows, rows - rows @ np.conj(basis).T @ basis


def fits(stream: Stream, period: np.ndarray) -> bool:
    """The detector's test of fit: what the word leaves is noise, or far weaker than the word."""
    rows, residual = take_out(stream, period)
    kinds, totals = model.rb_kinds(stream.link), squared(rows).sum(axis=(0, 2)) + 1e-30
    residual = (residual / np.sqrt(totals)[:, None]).swapaxes(0, 1)
    unknown = misfit(residual, kinds, RB_SUBCARRIERS - 2, model.FIT_DEVIATIONS)
    return unknown <= MISFIT_TOLERATED * (len(kinds) - squared(residual).sum())


def ends_whole(stream: Stream, periods: np.ndarray) -> bool:
    """Whether the word leaves little more of the last period than of the best one.

    If not, samples were lost. The noise is taken as it is or as a share, whichever is more, since a
    gain that moves may be the sender's or the receiver's.
    """
    totals, left = (squared(each).sum(axis=(1, 3)) + 1e-30 for each in take_out(stream, periods))
    left = (left / np.minimum(totals, totals[-1])).sum(axis=1)
    return left[-1] <= model.NOISE_RATIO * left.min() + MISFIT_TOLERATED * (
        len(totals.T) - left[-1]
    )


def confirm(stream: Stream, periods: np.ndarray, found: Estimate) -> int:
    """One of the model's outcomes. The mean period has the least noise, but a neighbour's data
    averages into something like noise there, so the last period must fit too.
    """
    if not is_detected(found.despread):
        return model.NOISE
    if is_displaced(found.despread, model.rb_kinds(stream.link)) or has_rival(stream, found):
        return model.RIVAL
    if not fits(stream, found.mean):
        return model.MISFIT
    if not ends_whole(stream, periods):
        return model.CUT
    return model.CONFIRMED if fits(stream, periods[-1]) else model.MISFIT


def find_drift(link: Link, symbols: np.ndarray, channel: np.ndarray) -> float:
    """By how many periods each of (symbol, antenna, RB, 12) is longer than expected.

    Whatever was sent, a symbol times the conjugate of an earlier estimate of its channel is alike
    in all the RBs of a group, but for the drift since then. The preamble gives such an estimate for
    one user, and a reference symbol gives one for each user. With S as the share of the products
    that adds up in phase, the estimate is the drift with the largest sum of -ln(1 - S) over both.
    """
    book, drifts, every = link.codebook, model.drifts(link), link.codebook.symbols_per_value
    by_shift = symbols * book.words[0, 0, :, :RB_SUBCARRIERS].conj() @ DFT
    comparisons = [
        (by_shift[::every] * channel.conj()[..., None], 1 + np.arange(0, len(symbols), every))
    ]
    if every > 1:
        comparisons.append((by_shift[1::2] * by_shift[::2].conj(), np.ones(len(symbols) // 2)))
    (mosts, threshold), evidence = model.drift_scales(link), np.zeros(len(drifts))
    for (products, lengths), group, most in zip(comparisons, book.rb_groups, mosts, strict=True):
        groups = np.array([group == 0, group == 1])
        rows = levelled(products.sum(axis=1, keepdims=True))[:, 0]
        phases = turn(np.multiply.outer(np.outer(drifts, lengths), book.subcarriers.mean(axis=1)))
        added = squared((phases[:, :, None] * groups) @ rows).sum(axis=(1, 2, 3))
        evidence -= np.log(np.maximum(1 - added / most, 1e-4))
    top = int(evidence.argmax())
    if evidence[top] - evidence[len(drifts) // 2] <= threshold:
        return 0.0
    place = vertex(evidence, top) if 0 < top < len(drifts) - 1 else top
    return float(np.interp(place, range(len(drifts)), drifts))


def read(stream: Stream, end: float, offset: float, channel: np.ndarray) -> np.ndarray:
    """(symbol, antenna, RB, 12), less DC and drift, at the gain of the DFT."""
    link, book, dc = stream.link, stream.link.codebook, stream.dc(end, offset)
    bodies = Timing(link).ends(0, link.burst_symbols * book.symbols_per_value) / link.fft_size - 1
    used = np.isin(stream.subcarriers[:, 0], book.subcarriers)
    times = end + bodies * stream.period
    symbols = np.array([stream.measure(t, stream.window.early, offset, dc, 0) for t in times])
    symbols, channel = symbols[:, :, used], channel[:, used]
    level = RB_SUBCARRIERS * squared(channel).sum()
    symbols[squared(symbols).sum(axis=(1, 2, 3)) < model.SILENCE * level] = 0
    lateness = find_drift(link, symbols, channel) * np.arange(1, len(symbols) + 1)
    return symbols * turn(np.multiply.outer(lateness, book.subcarriers))[:, None]


class Verdict(NamedTuple):
    outcome: int
    end: float = 0.0  # of the preamble
    offset: float = 0.0
    snr: float = 0.0
    channel: np.ndarray = np.zeros(0)  # (antenna, RB)


def settle(stream: Stream, earliest: float, offset: float) -> Verdict:
    """Align, estimate and confirm, for what `match` gave."""
    dc = stream.dc(earliest, offset)
    periods = stream.periods(earliest + model.ENDS * stream.period, SPAN + model.ENDS, offset, dc)
    first = find_end(correlations(stream, periods), model.data_resembles(stream.link))
    if first is None:
        return Verdict(model.NOISE)
    periods = periods[first + 1 : first + SPAN]
    found = estimate(stream, periods)
    end, channel = earliest + (first + found.delay) * stream.period, found.despread.mean(axis=2)
    return Verdict(confirm(stream, periods, found), end, offset + found.offset, found.snr, channel)


def acquire(stream: Stream) -> Verdict:
    """If the outcome is CONFIRMED, `read` gives the burst's symbols."""
    return settle(stream, *match(stream))
