"""What the burst receiver assumes, and the constants and tables that follow from it.

In period t of a preamble, RB r of antenna a holds the 12 subcarriers

    y = h[t, a, r]·w + noise

w is the preamble's word at some delay and frequency offset. The gain h is unknown in each RB and
antenna, and moves slowly from period to period. The noise has an unknown level in each RB and
period, so each is scaled to unit energy. What remains to be seen is z = wᴴ·y/(‖w‖·‖y‖), and the
*share* Σ_a |z|² of the RB's energy that the preamble explains. Neither depends on any gain.

reference.py has the stages that follow from this, and `kernels/` has them compiled.
"""

import itertools
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .preamble import PREAMBLE_SYMBOLS, preamble_word

# Measuring a period.
PERIODS = 4  # whole ones in a preamble, which lasts 4.28
MARGIN = 8  # subcarriers on each side of an RB that are measured with it, for the rivals
COLUMNS = RB_SUBCARRIERS + 2 * MARGIN
# The mean of the samples is taken out as DC. Beside a DC 10 dB above the rest, that halves the
# paper's detector's false ACKs on interlace 8. Within this many subcarriers of an RB, the mean may
# be one of the preamble's subcarriers, so it is DC only if it has more power than a whole RB.
DC_CLEARANCE = 2.5

# Match.
PHASES = 8  # offsets that are tried within a subcarrier; the nearest loses at most 0.85 dB
DELAYS = 2 * RB_SUBCARRIERS  # that are tried within a period; the nearest loses at most 0.9 dB

# Align.
SPAN = PERIODS + 1  # periods that a preamble reaches into
ENDS = 5  # that are tried, a period apart: a match may come as soon as a preamble has begun
# The part of each of those periods that a preamble fills. An amplifier that is switched on late
# takes its head away, but must leave two periods.
_HEAD = PREAMBLE_SYMBOLS * (1 + 9 / 128) - PERIODS
_PREAMBLES = (_HEAD, 1, 1, 1, 1), (0, _HEAD, 1, 1, 1), (0, 0, _HEAD, 1, 1)
# The same for a data symbol that resembles the word, with gains of its own. And for a preamble
# that ended earlier.
_SYMBOLS, _EARLIER = np.eye(SPAN), np.tri(SPAN)[1:-1]
_UNUSUAL = 0.01  # the prior of each but the whole preamble, which keeps a weak one whole
SHARES = 0.1, 0.35, 0.75  # those of -10, -3 and 5 dB; echoes keep a strong one from reaching 1
_MEMORY = 0.9  # h's correlation from one period to the next: J₀ for 1,500 Hz of Doppler at 15 kHz
# The same into the last period, where a fade may pass through zero. Where data resembles the word,
# 1,500 Hz loses three times as many bursts without it; with 0.65, that data is taken for preamble.
_BROKEN = 0.75
_ALIKE = 2 / 3  # one coherent word has a share of 0.76 on interlace 0, and no other exceeds 0.55

# Estimate.
COMB_DELAYS = 46  # in one period of the comb; with a neighbour on each side they fill four lanes
# An RB with this many times the median noise is left out of the SNR, which one tone in an RB would
# otherwise lower by 3 dB. Noise alone, with its 33 degrees of freedom, never gets there.
LOUD = 3.0

# Confirm.
CONFIRMED, NOISE, RIVAL, MISFIT, CUT = OUTCOMES = range(5)
# Per delay and frequency. Noise offers about 10⁵ of them a second, so a false burst takes a day.
FALSE_ALARM = 1e-10
GAINS = 4.0, 16.0, 64.0  # the mean period's SNR along w, which is 48 times that of -11, -5 and 1 dB
DISPLACED_PRIOR = 0.01  # of a link that lies whole RBs off, as against ours
# One period's noise has 100 degrees of freedom, and so a deviation of 10 %. This is 3.5 deviations
# of the difference of two. Without the test, twice as many cut bursts read wrong.
NOISE_RATIO = 1.5
FIT_DEVIATIONS = 4.5  # the detector's 3.5 would refuse one weak burst in 1,000

# Read.
MAX_CLOCK_ERROR = 100e-6  # two HackRFs differ by up to 40 ppm
# Drift is corrected only if it gains this many deviations of the noise. Fitted to noise alone, it
# would raise the DTX-to-ACK rate from 1 % to 1.6 %.
DRIFT_DEVIATIONS = 4.5
# A symbol this far below the preamble is silent. In a clean recording it would else hold only the
# traces of its neighbours, which do not look like noise to a detector.
SILENCE = 3e-5


class Window(NamedTuple):
    """Through which a period is measured. Its flanks add up to 1 a period apart.

    They keep a strong narrow signal out of the far RBs. A symbol's window starts `early`, inside
    its prefix, which leaves room for early paths and drift. A preamble's starts twice as early.
    """

    weights: np.ndarray
    flank: int  # by how much it reaches beyond a period, on each side
    early: int


def window_of(link: Link, period: float) -> Window:
    clear = min(link.prefix_samples / 3, (link.prefix_samples - link.rolloff_samples) / 2)
    flank = int(clear * period / link.fft_size / 2)
    times = np.arange(round(period) + 2 * flank) + 0.5
    rise, fall = (
        np.sin(np.pi / 2 * np.clip(t / max(2 * flank, 1e-9), 0, 1)) ** 2
        for t in (times, times - period)
    )
    return Window(rise - fall, flank, 3 * flank)


@cache
def share_threshold(rb_count: int, explained: int, dimensions: int, false_alarm: float) -> float:
    """What the mean over the RBs exceeds that rarely in noise, where each is Beta distributed."""
    steps = 400
    x = (np.arange(steps) + 0.5) / steps
    masses = x ** (explained - 1) * (1 - x) ** (dimensions - explained - 1)
    total = np.ones(1)
    for _ in range(rb_count):
        total = np.convolve(total, masses / masses.sum())
    tail = np.append(np.cumsum(total[::-1])[::-1], 0)
    return (int(np.argmax(tail < false_alarm)) / rb_count + 0.5) / steps


def thresholds(rb_count: int, antennas: int) -> tuple[float, float]:
    """Of the preamble's share, and of its share in the span of the antennas' rows.

    Where the second test is made, each gets half of the false alarms. More than a third of an RB's
    dimensions hold so much of any word that it would say little.
    """
    spans = 1 < antennas <= RB_SUBCARRIERS // 3
    each = FALSE_ALARM / (1 + spans)
    spanned = share_threshold(rb_count, antennas, RB_SUBCARRIERS, each) if spans else 2.0
    return share_threshold(rb_count, 1, RB_SUBCARRIERS, each), spanned


@cache
def end_hypotheses() -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Q (hypothesis, 5, 5), ln det C, ln prior, and how many of the first are of a preamble.

    Those of a symbol in each period come next, for each of SHARES, and then those of earlier ends.
    They are about z of one RB and antenna, in five periods.
    Without a preamble, z is white with unit power. With one whose share is s, and which fills the
    part m_t of period t, its covariance is

        C = diag(1 - s·m²) + 12·s·(m·mᵀ ∘ T),        T[t, u] = memory^|t - u|

    The log-likelihood ratio is zᴴ·Q·z - ln det C, with Q = I - C⁻¹. Summed over the RBs and
    antennas, it depends only on the products Σ z_t·conj(z_u). Phase noise and the rough offset turn
    each period as a whole, so their magnitudes are taken.
    """
    steady, covariances = _MEMORY ** np.abs(np.subtract.outer(range(SPAN), range(SPAN))), []
    broken = steady.copy()
    broken[-1, :-1] = broken[:-1, -1] = steady[-1, :-1] * _BROKEN / _MEMORY
    ours = [(filled, steady) for filled in _PREAMBLES] + [(_PREAMBLES[0], broken)]
    others = [(filled, steady) for filled in (*_SYMBOLS, *_EARLIER)]
    for (filled, moving), share in itertools.product(ours + others, SHARES):
        signal = RB_SUBCARRIERS * share * np.outer(filled, filled) * moving
        covariances.append(np.diag(1 - share * np.square(filled)) + signal)
    forms = np.eye(SPAN) - np.linalg.inv(covariances)
    priors = np.log(_UNUSUAL) * (np.arange(len(forms)) >= len(SHARES))
    return forms, np.linalg.slogdet(covariances)[1], priors, len(ours) * len(SHARES)


def data_resembles(link: Link) -> bool:
    """Whether one of the link's words, which come a prefix late, can pass for more preamble."""
    late = np.exp(-2j * np.pi * np.arange(RB_SUBCARRIERS) * link.prefix_samples / link.fft_size)
    used = np.isin(link.grid.subcarriers(link.interlace)[:, 0], link.codebook.subcarriers)
    filters = late * preamble_word(link, link.interlace)[used].conj() / RB_SUBCARRIERS
    z = np.einsum("uvrk,rk->uvr", link.codebook.words[..., :RB_SUBCARRIERS], filters)
    return np.sum(np.abs(z) ** 2, axis=2).max() > _ALIKE * link.rb_count


def rb_kinds(link: Link) -> np.ndarray:
    """(RB,): 1 where a preamble's odd subcarriers have the other sign than in the first RB."""
    word = preamble_word(link, link.interlace)
    ratios = word[:, 1] / word[:, 0]
    return ((ratios / ratios[0]).real < 0).astype(np.int64)


def delayed_patterns(pattern: np.ndarray) -> np.ndarray:
    """(kind, 12, delay) of the first RB's pattern. The other kind is half a period later."""
    turns = np.outer(np.arange(RB_SUBCARRIERS), np.arange(DELAYS)) / DELAYS
    delayed = pattern[:, None] * np.exp(-2j * np.pi * turns)
    return np.array([delayed, np.roll(delayed, DELAYS // 2, axis=1)])


def rivals(link: Link, reach: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(first RB's pattern, kinds) of each preamble that can fall on our RBs, starting with ours.

    With I and Q swapped a preamble is mirrored, which can make it much like another. A twin
    cannot be told from ours, as on interlaces 1 and 7, and is left to the detector.
    """
    grid, kinds = link.grid, rb_kinds(link)
    ours = delayed_patterns(preamble_word(link, link.interlace)[0])[0]
    own = grid.subcarriers(link.interlace)[0, 0]
    for interlace in sorted(range(grid.interlace_count), key=lambda i: i != link.interlace):
        subcarriers, pattern = grid.subcarriers(interlace), preamble_word(link, interlace)[0]
        for first, its_pattern, its_kinds in (
            (subcarriers[0, 0], pattern, kinds),
            (-subcarriers[-1, -1], pattern[::-1].conj(), kinds[::-1]),
        ):
            moved = round((first - own) / grid.step)
            if abs(first - own - moved * grid.step) > min(reach + MARGIN, grid.step / 2):
                continue
            its_kinds = np.roll(its_kinds, moved)
            likeness = np.abs(its_pattern.conj() @ ours).max() / RB_SUBCARRIERS
            is_twin = likeness > 0.99 and len(set(its_kinds ^ kinds)) == 1
            if first == own or not is_twin:
                yield its_pattern, its_kinds


def delay_per_offset(link: Link, early: float) -> float:
    """The periods of delay that an offset of one subcarrier feigns, in a window so many early.

    An offset spreads each subcarrier over its neighbours, which tilts the RB as a delay does.
    """
    word, offset, half = preamble_word(link, link.interlace), 0.04, RB_SUBCARRIERS // 2
    apart = np.subtract.outer(np.arange(RB_SUBCARRIERS), np.arange(RB_SUBCARRIERS)) + offset
    spread = np.sinc(apart) * np.exp(2j * np.pi * apart * (0.5 - early))
    halves = (word @ spread * word.conj()).reshape(-1, 2, half).sum(axis=2)
    return float(-np.angle(np.vdot(halves[:, 0], halves[:, 1])) / (2 * np.pi * half * offset))


def comb_delays(link: Link) -> np.ndarray:
    """In periods: one period of the comb around 0, and a neighbour on each side."""
    return (np.arange(COMB_DELAYS + 2) - COMB_DELAYS / 2 - 1) / (link.grid.step * COMB_DELAYS)


def drifts(link: Link) -> np.ndarray:
    """Those that are tried, in periods for each symbol, with none in the middle.

    Besides clock error, a sender at another rate rounds its prefix otherwise, by half a sample at
    most. The nearest turns the outer RBs of the last symbol by at most 0.03.
    """
    span = int(np.ptp(link.grid.offsets())) + 1
    rounding = abs(link.prefix_samples / link.fft_size - 9 / 128)
    stride = 0.12 / (span * link.burst_symbols * link.codebook.symbols_per_value)
    steps = np.ceil((0.5 / span + rounding + MAX_CLOCK_ERROR) / stride)
    return stride * np.arange(-steps, steps + 1)


def drift_scales(link: Link) -> tuple[np.ndarray, float]:
    """What each comparison's score reaches if all is in phase, and the evidence's threshold."""
    ones = link.codebook.rb_groups.sum(axis=1)
    squares = ones**2 + (link.codebook.rb_count - ones) ** 2
    pairs = link.burst_symbols * np.maximum(squares - link.codebook.rb_count, 1)
    deviation = np.sqrt(np.sum(2 / (RB_SUBCARRIERS * pairs)))
    return float(link.burst_symbols) * squares, DRIFT_DEVIATIONS * float(deviation)
