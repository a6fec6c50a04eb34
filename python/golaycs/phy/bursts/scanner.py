"""The first stage of acquisition: at which frequency might a preamble be?

The preamble repeats with the FFT's period, so from frame to frame each of its subcarriers turns by
the same angle φ, whatever the channel and the timing. Adding four frames in phase gains the energy

    |Σ Y_t·exp(-iφt)|² - Σ |Y_t|² = 2·Re Σ_lag exp(-iφ·lag)·Σ_t Y_t·conj(Y_{t-lag}),

so three lag products serve every φ. They are summed over the interlace's comb alone. Each frame is
levelled first, so that neither the gain nor a narrow or short interferer matters.
"""

import math
from typing import NamedTuple

import numpy as np

from ..dsp.fft import aligned_zeros, fast_size, is_fast, plan
from ..dsp.kernels import plain, power, scale, step, transform
from ..dsp.matrices import column_products, multiply, multiply_row
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .history import History

FRAMES = 4  # in a candidate; the preamble lasts 4.28
PHASES = 8  # values of φ
SKIRT = 1  # bins on each side of an RB that a fractional offset reaches

_LAGS = FRAMES - 1
_DEVIATIONS = 2.9  # noise passes in about one frame of three, which then costs a matched filter
_GROUP = 4  # bins that share a gain; it levels them with the groups on both sides
_STEADY_RATE = 1 / 48  # per frame
_STEADY_DELAY = 5  # frames, after which a preamble would have been found


class Scanner(NamedTuple):
    """It works in a fixed grid of frames, so that cuts in the stream do not matter."""

    plan: int
    size: int  # of its FFT, which may leave out the end of a frame
    box: int  # the bins that an RB covers
    threshold: float
    firsts: np.ndarray  # (RB,): the bin of each RB's first column
    twists: np.ndarray  # (RB,): what undoes the turn of a frame without any offset
    turned: np.ndarray  # (RB,): their product so far
    spectra: np.ndarray  # (frame, antenna, RB x column): a ring, levelled and untwisted
    lags: np.ndarray  # (frame, lag, column): a ring of the products, summed over the RBs
    steady: np.ndarray  # (lag, column): their lasting part, such as a tone's
    scores: np.ndarray  # (φ, first column): the energy gained in an RB that starts there
    turns: np.ndarray  # (φ, lag x real and imaginary)
    row: np.ndarray  # to work in, as are the rest
    products: np.ndarray
    energies: np.ndarray
    sums: np.ndarray


def frame_size(period: float) -> int:
    """The longest fast FFT within a period, or a faster one that is nearly as long."""
    hop = round(period)
    size = next(n for n in range(hop, 0, -1) if is_fast(n))
    if size < hop and fast_size(int(0.95 * period)) <= hop:
        return fast_size(int(0.95 * period))
    return size


def rb_bins(link: Link, period: float, centre: float, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """(RB,) twice: the bin of each RB's first column, and the column of its first subcarrier."""
    ratio = frame_size(period) / period
    starts = (link.grid.subcarriers(link.interlace)[:, 0] + centre) * ratio
    firsts = np.floor(starts - (reach + 0.5) * ratio).astype(np.int64) - SKIRT
    return firsts, starts - firsts


def scanner_of(link: Link, period: float, antennas: int, centre: float, reach: int) -> Scanner:
    """For offsets within `reach` and a half of `centre`, in subcarriers."""
    size, hop, rbs = frame_size(period), round(period), link.rb_count
    box = round(RB_SUBCARRIERS * size / period)
    columns = math.ceil((2 * reach + 1) * size / period) + RB_SUBCARRIERS + 2 * SKIRT + 2
    columns += -columns % 12
    starts = link.grid.subcarriers(link.interlace)[:, 0] + centre
    twists = starts * hop / period + (RB_SUBCARRIERS - 1) / 2 * (hop / period - 1)
    angles = 2 * np.pi * np.outer(np.arange(PHASES), np.arange(1, FRAMES)) / PHASES
    pairs, width = FRAMES * _LAGS // 2, columns - box + -(columns - box) % 24
    return Scanner(
        plan(size, False, True),
        size,
        box,
        _DEVIATIONS * math.sqrt(pairs * rbs * box / (2 * antennas)),
        plain(rb_bins(link, period, centre, reach)[0] % size, np.int64),
        np.exp(-2j * np.pi * twists),
        np.ones(rbs, np.complex64),
        np.zeros((FRAMES, antennas, rbs * columns), np.complex64),
        np.zeros((_STEADY_DELAY + 1, _LAGS, columns), np.complex64),
        np.zeros((_LAGS, columns), np.complex64),
        np.zeros((PHASES, width), np.float32),
        plain(np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(PHASES, -1), np.float32),
        aligned_zeros((size + columns,)),
        np.zeros(rbs * columns, np.complex64),
        np.zeros((2, rbs * columns // _GROUP + 2), np.float32),
        np.zeros((2 * _LAGS, width), np.float32),
    )


@step
def scan(scanner: Scanner, history: History, frame: int, age: int) -> bool:
    """Whether any score passes, in the four frames up to this one. `age` came just before it."""
    spectra = scanner.spectra[frame % FRAMES]
    for antenna in range(len(spectra)):
        samples = history.frames[antenna, frame % history.frames.shape[1]]
        transform(scanner.plan, samples, scanner.row)
        _take_comb(scanner, spectra[antenna])
    _level(scanner, spectra)
    _multiply_lags(scanner, frame)
    if age >= _STEADY_DELAY + _LAGS:
        old, steady = scanner.lags[(frame + 1) % len(scanner.lags)].reshape(-1), scanner.steady
        flat = steady.reshape(-1)
        for k in range(len(flat)):
            flat[k] += (old[k] - flat[k]) * np.float32(_STEADY_RATE)
    if age < _LAGS:
        return False
    _sum_boxes(scanner, frame)
    multiply(scanner.turns, scanner.sums, scanner.scores)
    scores, passed, threshold = scanner.scores.reshape(-1), 0, np.float32(scanner.threshold)
    for k in range(len(scores)):
        passed += scores[k] > threshold
    return passed > 0


@step
def _take_comb(scanner: Scanner, out: np.ndarray) -> None:
    row, columns = scanner.row, scanner.steady.shape[1]
    beyond = row[scanner.size :]
    for k in range(columns):
        beyond[k] = row[k]
    for rb, first in enumerate(scanner.firsts):
        source = row[first : first + columns].reshape(1, columns)
        multiply_row(scanner.turned[rb:], source, out[rb * columns : (rb + 1) * columns])


@step
def _level(scanner: Scanner, spectra: np.ndarray) -> None:
    """Scales `spectra` (antenna, bin) to a mean energy of 1 in a bin, over all the antennas."""
    count = spectra.shape[1] // _GROUP
    column_products(spectra, spectra, scanner.products)
    energies = scanner.products.reshape(count, _GROUP)
    groups, gains = scanner.energies[0], scanner.energies[1]
    inner = groups[1:]
    for g in range(count):
        inner[g] = (energies[g, 0] + energies[g, 1] + energies[g, 2] + energies[g, 3]).real
    groups[0], inner[count] = inner[0], inner[count - 1]
    for g in range(count):
        around = groups[g] + inner[g] + groups[g + 2] + np.float32(1e-30)
        gains[g] = np.sqrt(np.float32(3 * _GROUP) / around)
    for antenna in range(len(spectra)):
        parts = spectra[antenna].view(np.float32)
        for g in range(count):
            gain = gains[g]
            for k in range(2 * _GROUP):
                parts[np.uint64(2 * _GROUP * g + k)] *= gain
    for rb in range(len(scanner.turned)):
        turned = scanner.turned[rb] * scanner.twists[rb]
        scanner.turned[rb] = turned * (1.5 - 0.5 * power(turned))  # which keeps its magnitude 1


@step
def _multiply_lags(scanner: Scanner, frame: int) -> None:
    columns = scanner.steady.shape[1]
    new = scanner.spectra[frame % FRAMES].reshape(-1, columns)
    for lag in range(_LAGS):
        old = scanner.spectra[(frame - lag - 1) % FRAMES].reshape(-1, columns)
        column_products(new, old, scanner.lags[frame % len(scanner.lags), lag])


@step
def _sum_boxes(scanner: Scanner, frame: int) -> None:
    """`sums`: each lag's products over the four frames and an RB's width, less the steady part."""
    total, columns = scanner.products, scanner.steady.shape[1]
    for lag in range(_LAGS):
        scale(scanner.steady[lag], lag - _LAGS, total)
        for back in range(_LAGS - lag):
            products = scanner.lags[(frame - back) % len(scanner.lags), lag]
            for k in range(columns):
                total[k] += products[k]
        running, ahead = np.complex64(0), total[scanner.box :]
        for k in range(scanner.box):
            running += total[k]
        for k in range(columns - scanner.box):
            scanner.sums[2 * lag, k], scanner.sums[2 * lag + 1, k] = running.real, running.imag
            running += ahead[k] - total[k]


@step
def mark_candidates(scanner: Scanner, frame: int, phase: int, marks: np.ndarray) -> bool:
    """Marks the columns at and beside those whose score deserves a look. False if there are none.

    Such a score passes, beats its neighbours in φ, and has risen for all four frames. It does not
    lie on the straight flank of a higher one.
    """
    scores, threshold = scanner.scores[phase], scanner.threshold
    before, after = scanner.scores[phase - 1], scanner.scores[(phase + 1) % PHASES]
    last, marked = len(scores) - 1, False
    for column in range(len(marks)):
        marks[column] = False
    for column, score in enumerate(scores):
        if score <= threshold or score < max(before[column], after[column]):
            continue
        left, right = scores[max(column - 4, 0)], scores[min(column + 4, last)]
        if score < 0.8 * max(left, right) and score < (left + right) / 2 + threshold / 3:
            continue
        newest = _pair_score(scanner.lags, scanner.steady, frame, column, scanner.box)
        oldest = _pair_score(scanner.lags, scanner.steady, frame - 2, column, scanner.box)
        if abs(oldest) > min(0.7 * abs(newest), abs(newest) - 0.7 * threshold):
            marks[max(column - 1, 0)] = marks[column] = marks[column + 1] = marked = True
    return marked


@step
def _pair_score(lags: np.ndarray, steady: np.ndarray, frame: int, column: int, box: int) -> complex:
    products, total = lags[frame % len(lags), 0], complex(0, 0)
    for k in range(column, column + box):
        total += products[k] - steady[0, k]
    return total
