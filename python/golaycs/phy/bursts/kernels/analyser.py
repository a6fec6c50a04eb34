"""The interlace's subcarriers at any time and frequency offset. The period need not be whole."""

import math
from typing import NamedTuple

import numpy as np

from ...dsp.fft import aligned_zeros, chirp_kernel, fast_size, is_fast, plan
from ...jit.kernels import contiguous, inlined, power, step, transform, turn
from ...jit.lanes import conjugate, conjugate_product, load, product, store, times
from ...jit.matrices import VALUES, energy_of, products
from ...waveform.interlace import RB_SUBCARRIERS
from ...waveform.link import Link
from ..model import COLUMNS, DC_CLEARANCE, MARGIN, PERIODS, window_of
from .history import History, locate, mean_of

_STARTS = 0, VALUES, COLUMNS - VALUES  # of the lanes that cover them
_FINE_STEPS = 48  # the mixer is a product of a coarse and a fine phase


class Analyser(NamedTuple):
    """One FFT where the period is a fast size. Otherwise Bluestein's convolution with a chirp."""

    period: float  # in samples
    early: int  # by how much a symbol's window starts inside its prefix
    flank: int  # by how much the window reaches beyond a period, on each side
    forward: int
    backward: int  # the plans
    lowest: int  # the subcarrier that the mixer brings to bin 0
    firsts: np.ndarray  # (RB,): the subcarrier of each RB's first column
    bins: np.ndarray  # (RB,): where the FFT puts that
    length: int  # of the window
    window: np.ndarray  # (sample,): its conjugate, with the chirp
    kernel: np.ndarray  # (bin,): the convolution's conjugate, or empty
    unchirp: np.ndarray  # (RB, column)
    mixer: np.ndarray  # (sample,): the same at the current offset
    constant: np.ndarray  # (RB, column): what DC of 1 gives there
    dc: np.ndarray  # (antenna,)
    rows: np.ndarray  # (2, at least a window), to work in, as are the next two
    phases: np.ndarray
    factors: np.ndarray
    size: int  # of the FFT


def analyser_of(link: Link, period: float, antennas: int) -> Analyser:
    weights, flank, early = window_of(link, period)
    window = weights.astype(complex)
    firsts = link.grid.subcarriers(link.interlace)[:, 0] - MARGIN
    bins = np.add.outer(firsts - firsts[0], np.arange(COLUMNS))
    size, kernel, unchirp = round(period), np.zeros(0), np.ones(bins.shape)
    if abs(period - size) > 1e-6 or not is_fast(size):
        size = fast_size(len(window) + int(bins.max()))
        chirp, kernel = chirp_kernel(len(window), int(bins.max()) + 1, period, size)
        window, unchirp = window * chirp[: len(window)], chirp[bins]
    padded = len(window) + -len(window) % _FINE_STEPS
    length = max(size + COLUMNS, padded)
    return Analyser(
        float(period),
        early,
        flank,
        plan(size, False, True),
        plan(size, True) if len(kernel) else 0,
        int(firsts[0]),
        contiguous(firsts, np.int64),
        contiguous(bins[:, 0] % size, np.int64),
        len(window),
        contiguous(np.pad(window.conj(), (0, padded - len(window)))),
        contiguous(kernel.conj()),
        contiguous(unchirp),
        np.zeros(padded, np.complex64),
        np.zeros(bins.shape, np.complex64),
        np.zeros(antennas, np.complex64),
        aligned_zeros((2, length + -length % 8)),
        np.zeros(max(_FINE_STEPS, COLUMNS), np.complex64),
        np.zeros(bins.shape, np.complex64),
        size,
    )


@inlined
def samples_needed(analyser: Analyser, time: float, early: int) -> int:
    """The length of stream that `measure` needs."""
    return math.floor(time + 0.5) - early - analyser.flank + analyser.length


@step
def tune(analyser: Analyser, history: History, time: float, offset: float) -> None:
    """To this frequency offset in subcarriers, and to the DC of the four frames before `time`."""
    _find_dc(analyser, history, math.floor(time / history.hop), offset)
    rate, row = (offset + analyser.lowest) / analyser.period, analyser.rows[0]
    fine, coarse = (
        analyser.phases[:_FINE_STEPS],
        analyser.rows[1, : len(analyser.mixer) // _FINE_STEPS],
    )
    _ramp(-rate, fine)
    _ramp(-rate * _FINE_STEPS, coarse)
    for n in range(len(coarse)):
        for k in range(0, _FINE_STEPS, VALUES):
            at = n * _FINE_STEPS + k
            mixed = conjugate_product(times(load(fine, k), coarse[n]), load(analyser.window, at))
            store(mixed, row, at)
            store(conjugate(mixed), analyser.mixer, at)
    _transform(analyser)
    for rb, first in enumerate(analyser.bins):
        for k in _STARTS:
            store(load(analyser.rows, 1, first + k), analyser.constant, rb, k)


@step
def _ramp(turns: float, out: np.ndarray) -> None:
    phase, stride = complex(1, 0), turn(turns)
    for n in range(len(out)):
        out[n] = phase
        phase *= stride


@inlined
def _find_dc(analyser: Analyser, history: History, stop: int, offset: float) -> None:
    """For `measure` to take out."""
    clear = True
    for lowest in analyser.firsts:
        centre = lowest + offset + (COLUMNS - 1) / 2
        clear &= abs(centre) > (RB_SUBCARRIERS - 1) / 2 + DC_CLEARANCE
    for antenna in range(len(analyser.dc)):
        mean, least = complex(0, 0), 0.0
        for frame in range(stop - PERIODS, stop):
            mean += mean_of(history, antenna, frame) / PERIODS
            if not clear:
                least += energy_of(history.frames[antenna, frame % history.frames.shape[1]])
        least /= PERIODS * history.hop * len(analyser.firsts)
        analyser.dc[antenna] = mean if power(mean) > least else 0


@step
def measure(
    analyser: Analyser, history: History, time: float, early: int, offset: float, out: np.ndarray
) -> None:
    """out (antenna, RB, column): the DFT of the period from `time` on, at the tuned `offset`.

    The samples are taken `early`, where the signal repeats, which does not change the result.
    """
    start = math.floor(time + 0.5) - early - analyser.flank
    lateness = (time - start) / analyser.period
    _ramp(lateness, analyser.phases[:COLUMNS])
    for rb, first in enumerate(analyser.firsts):
        phase = np.complex64(turn(lateness * first - offset * start / analyser.period))
        for k in _STARTS:
            factors = product(load(analyser.phases, k), load(analyser.unchirp, rb, k))
            store(times(factors, phase), analyser.factors, rb, k)
    for antenna, dc in enumerate(analyser.dc):
        done = 0
        while done < analyser.length:
            slot, first, count = locate(history, start + done, analyser.length - done)
            mixed = analyser.rows[0, done : done + count]
            products(history.frames[antenna, slot, first:], analyser.mixer[done:], mixed)
            done += count
        _transform(analyser)
        for rb, first in enumerate(analyser.bins):
            for k in _STARTS:
                values = load(analyser.rows, 1, first + k)
                values -= times(load(analyser.constant, rb, k), dc)
                store(product(values, load(analyser.factors, rb, k)), out, antenna, rb, k)


@inlined
def _transform(analyser: Analyser) -> None:
    """The second row from the mixed window in the first, folded or padded to the size."""
    source, target, size = analyser.rows[0], analyser.rows[1], analyser.size
    beyond, padding = source[size : analyser.length], source[analyser.length : size]
    for n in range(len(beyond)):
        source[n] += beyond[n]
    for n in range(len(padding)):
        padding[n] = 0
    transform(analyser.forward, source, target)
    if len(analyser.kernel):
        products(target, analyser.kernel, source[:size])
        transform(analyser.backward, source, target)
    for k in _STARTS:  # for an RB that wraps around
        store(load(target, k), target, size + k)
