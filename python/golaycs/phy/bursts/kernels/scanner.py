"""Scan: at which frequency might a preamble be? It only spares Match its work elsewhere.

The preamble repeats with the FFT's period, so from frame to frame each of its subcarriers turns by
the same angle φ, whatever the channel and the timing. Adding four frames in phase gains the energy

    |Σ Y_t·exp(-iφt)|² - Σ |Y_t|² = 2·Re Σ_lag exp(-iφ·lag)·Σ_t Y_t·conj(Y_{t-lag}),

so three lag products serve every φ. They are summed over the interlace's comb alone. Each frame is
levelled first, so that neither the gain nor a narrow or short interferer matters.
"""

import math
from typing import NamedTuple

import numpy as np

from ...dsp.fft import aligned_zeros, fast_size, is_fast, plan
from ...jit.kernels import contiguous, inlined, power, transform
from ...jit.lanes import FLOATS, filled, load, store, times
from ...jit.matrices import VALUES, column_products, multiply
from ...waveform.interlace import RB_SUBCARRIERS
from ...waveform.link import Link
from ..model import PERIODS, PHASES
from .history import History

SKIRT = 1  # bins on each side of an RB that a fractional offset reaches

_LAGS = PERIODS - 1
_DEVIATIONS = 2.9  # noise passes in about one frame of three, which then costs a matched filter
_GROUP = 4  # bins that share a gain; it levels them with the groups on both sides
# The steady part follows at this rate per frame, ten times slower than a preamble comes and goes.
# Without it, the matched filter runs in every frame beside a tone, which costs a quarter in speed.
_STEADY_RATE = 1 / 48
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
    spectra: np.ndarray  # (frame, antenna x RB, column): a ring, levelled and untwisted
    lags: np.ndarray  # (frame, lag, column): a ring of the products, summed over the RBs
    steady: np.ndarray  # (lag, column): their lasting part, such as a tone's
    scores: np.ndarray  # (φ, first column): the energy gained in an RB that starts there
    turns: np.ndarray  # (φ, lag x real and imaginary)
    row: np.ndarray  # to work in, as are the rest
    squares: np.ndarray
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
    columns += -columns % VALUES
    starts = link.grid.subcarriers(link.interlace)[:, 0] + centre
    twists = starts * hop / period + (RB_SUBCARRIERS - 1) / 2 * (hop / period - 1)
    angles = 2 * np.pi * np.outer(np.arange(PHASES), np.arange(1, PERIODS)) / PHASES
    pairs, width = PERIODS * _LAGS // 2, columns - box + -(columns - box) % FLOATS
    return Scanner(
        plan(size, False, True),
        size,
        box,
        _DEVIATIONS * math.sqrt(pairs * rbs * box / (2 * antennas)),
        contiguous(rb_bins(link, period, centre, reach)[0] % size, np.int64),
        np.exp(-2j * np.pi * twists),
        np.ones(rbs, np.complex64),
        np.zeros((PERIODS, antennas * rbs, columns), np.complex64),
        np.zeros((_STEADY_DELAY + 1, _LAGS, columns), np.complex64),
        np.zeros((_LAGS, columns), np.complex64),
        np.zeros((PHASES, width), np.float32),
        contiguous(
            np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(PHASES, -1), np.float32
        ),
        aligned_zeros((size + columns,)),
        np.zeros((rbs, 2 * columns), np.float32),
        np.zeros((2, columns + VALUES), np.complex64),
        np.zeros((2, rbs * columns // _GROUP + 2), np.float32),
        np.zeros((2 * _LAGS, width), np.float32),
    )


@inlined
def scan(scanner: Scanner, history: History, frame: int, age: int) -> bool:
    """Whether any score passes, in the four frames up to this one. `age` came just before it."""
    spectra = scanner.spectra[frame % PERIODS]
    for antenna in range(len(history.frames)):
        samples = history.frames[antenna, frame % history.frames.shape[1]]
        transform(scanner.plan, samples, scanner.row)
        _take_comb(scanner, antenna, spectra)
    _level(scanner, spectra)
    lags = scanner.lags[frame % len(scanner.lags)]
    for lag in range(_LAGS):
        column_products(spectra, scanner.spectra[(frame - lag - 1) % PERIODS], lags[lag])
    if age >= _STEADY_DELAY + _LAGS:
        old, steady = (
            scanner.lags[(frame + 1) % len(scanner.lags)].reshape(-1),
            scanner.steady.reshape(-1),
        )
        for k in range(0, len(steady), VALUES):
            store(load(steady, k) * (1 - _STEADY_RATE) + load(old, k) * _STEADY_RATE, steady, k)
    if age < _LAGS:
        return False
    _sum_boxes(scanner, frame)
    multiply(scanner.turns, scanner.sums, scanner.scores)
    return _any_above(scanner.scores.reshape(-1), scanner.threshold)


@inlined
def _any_above(scores: np.ndarray, threshold: float) -> bool:
    passed, level = False, np.float32(threshold)
    for k in range(len(scores)):
        passed |= scores[k] > level
    return passed


@inlined
def _take_comb(scanner: Scanner, antenna: int, spectra: np.ndarray) -> None:
    """One antenna's RBs out of `row`. Their squares are added to those of the antennas before."""
    row, columns, rbs = scanner.row, spectra.shape[1], len(scanner.firsts)
    for k in range(0, columns, VALUES):
        store(load(row, k), row, scanner.size + k)
    for rb in range(rbs):
        first, turned = scanner.firsts[rb], scanner.turned[rb]
        for k in range(0, columns, VALUES):
            values = times(load(row, first + k), turned)
            store(values, spectra, antenna * rbs + rb, k)
            before = load(scanner.squares, rb, 2 * k) if antenna else filled(0)
            store(before + values * values, scanner.squares, rb, 2 * k)


@inlined
def _level(scanner: Scanner, spectra: np.ndarray) -> None:
    """Scales `spectra` to a mean energy of 1 in a bin, over all the antennas."""
    squares, parts, floats = (
        scanner.squares.reshape(-1),
        spectra.reshape(-1).view(np.float32),
        2 * _GROUP,
    )
    count, groups, gains = len(squares) // floats, scanner.energies[0], scanner.energies[1]
    inner = groups[1:]
    for g in range(count):
        energy = np.float32(0)
        for k in range(floats):
            energy += squares[np.uint64(floats * g + k)]
        inner[g] = energy
    groups[0], inner[count] = inner[0], inner[count - 1]
    for g in range(count):
        around = groups[g] + inner[g] + groups[g + 2] + np.float32(1e-30)
        gains[g] = np.sqrt(np.float32(3 * _GROUP) / around)
    for first in range(0, len(parts), len(squares)):
        for g in range(count):
            gain = gains[g]
            for k in range(floats):
                parts[np.uint64(first + floats * g + k)] *= gain
    for rb in range(len(scanner.turned)):
        turned = scanner.turned[rb] * scanner.twists[rb]
        scanner.turned[rb] = turned * (1.5 - 0.5 * power(turned))  # which keeps its magnitude 1


@inlined
def _sum_boxes(scanner: Scanner, frame: int) -> None:
    """`sums`: each lag's products over the four frames and an RB's width, less the steady part."""
    products, boxes, columns = scanner.products[0], scanner.products[1], scanner.steady.shape[1]
    ring = len(scanner.lags)
    slots = frame % ring, (frame - 1) % ring, (frame - 2) % ring
    for lag in range(_LAGS):
        for k in range(0, columns, VALUES):
            sums = load(scanner.steady, lag, k) * (lag - _LAGS)
            for back in range(_LAGS - lag):
                sums += load(scanner.lags, slots[back], lag, k)
            store(sums, products, k)
        for k in range(0, columns - scanner.box, VALUES):
            sums = filled(0)
            for column in range(k, k + scanner.box):
                sums += load(products, column)
            store(sums, boxes, k)
        real, imaginary = scanner.sums[2 * lag], scanner.sums[2 * lag + 1]
        for k in range(columns - scanner.box):
            real[k], imaginary[k] = boxes[k].real, boxes[k].imag


@inlined
def mark_candidates(scanner: Scanner, phase: int, marks: np.ndarray) -> bool:
    """Marks the columns at and beside those whose score deserves a look. False if there are none.

    Such a score passes and beats its neighbours in φ. A strong preamble's scores form a triangle
    over the columns, and its straight flanks are skipped, which makes it a tenth quicker to find.
    """
    scores, threshold = scanner.scores[phase], scanner.threshold
    before, after = scanner.scores[phase - 1], scanner.scores[(phase + 1) % PHASES]
    last, marked = len(scores) - 1, False
    if not _any_above(scores, threshold):
        return False
    for column in range(len(marks)):
        marks[column] = False
    for column, score in enumerate(scores):
        if score <= threshold or score < max(before[column], after[column]):
            continue
        left, right = scores[max(column - 4, 0)], scores[min(column + 4, last)]
        if score < 0.8 * max(left, right) and score < (left + right) / 2 + threshold / 3:
            continue
        marks[max(column - 1, 0)] = marks[column] = marks[column + 1] = marked = True
    return marked
