"""Read: the kernel that takes each symbol's DFT, at a preamble's time and frequency offset."""

from typing import NamedTuple

import numpy as np

from ...jit.kernels import contiguous, inlined, kernel, power
from ...jit.matrices import scale
from ...ofdm import DEFAULT_AMPLITUDE, Timing, unit_peak
from ...waveform.interlace import RB_SUBCARRIERS
from ...waveform.link import Link
from ..model import COLUMNS, MARGIN, PERIODS, SILENCE
from .analyser import Analyser, analyser_of, measure, tune
from .drift import Drift, correct_drift, drift_of
from .estimation import Estimator, average, estimator_of, take_out_delay
from .history import History


class Reader(NamedTuple):
    """It shares only the history with the search, so it may read while that has a candidate."""

    history: History
    analyser: Analyser
    estimator: Estimator
    drift: Drift
    bodies: np.ndarray  # (symbol,): where each one's body starts, in periods after the preamble
    rbs: np.ndarray  # (RB,): those of the interlace that the scheme uses
    gain: float  # which gives a mapper's subcarriers back
    periods: np.ndarray  # (period, antenna, RB of the interlace, column), to work in
    symbols: np.ndarray  # (symbol, antenna, RB, 12), the result, as is the next
    channel: np.ndarray  # (antenna, RB)


def reader_of(link: Link, history: History, period: float) -> Reader:
    book, antennas = link.codebook, len(history.frames)
    ends = Timing(link).ends(0, link.burst_symbols * book.symbols_per_value) / link.fft_size
    firsts = link.grid.subcarriers(link.interlace)[:, 0]
    return Reader(
        history,
        analyser_of(link, period, antennas),
        estimator_of(link, period, antennas),
        drift_of(link),
        ends - 1,
        contiguous(np.flatnonzero(np.isin(firsts, book.subcarriers)), np.int64),
        unit_peak(link) / DEFAULT_AMPLITUDE / period,
        np.zeros((PERIODS, antennas, link.rb_count, COLUMNS), np.complex64),
        np.zeros((len(ends), antennas, *book.subcarriers.shape), np.complex64),
        np.zeros((antennas, book.rb_count), np.complex64),
    )


@kernel
def read(reader: Reader, end: float, offset: float, channel: np.ndarray) -> tuple[float, float]:
    """Fills `symbols` and `channel`, and returns the drift, and the SNR if it was measured.

    An empty `channel` (antenna, RB of the interlace) is measured here, for a burst that was
    expected and not found.
    """
    analyser, snr, level = reader.analyser, 0.0, 0.0
    tune(analyser, reader.history, end, offset)
    if not len(channel):
        snr, channel = _measure_preamble(reader, end, offset), reader.estimator.channel
    for a in range(len(channel)):
        for rb, used in enumerate(reader.rbs):
            reader.channel[a, rb] = channel[a, used] * np.float32(reader.gain)
            level += RB_SUBCARRIERS * power(np.complex128(reader.channel[a, rb]))
    for n, body in enumerate(reader.bodies):
        time, period = end + body * analyser.period, reader.periods[0]
        measure(analyser, reader.history, time, analyser.early, offset, period)
        for a in range(len(channel)):
            for rb, used in enumerate(reader.rbs):
                row = period[a, used, MARGIN : MARGIN + RB_SUBCARRIERS]
                scale(row, reader.gain, reader.symbols[n, a, rb])
        flat, energy = reader.symbols[n].reshape(-1), 0.0
        for k in range(len(flat)):
            energy += power(np.complex128(flat[k]))
        if energy < SILENCE * level:
            scale(flat, 0.0, flat)
    return correct_drift(reader.drift, reader.symbols, reader.channel), snr


@inlined
def _measure_preamble(reader: Reader, end: float, offset: float) -> float:
    analyser = reader.analyser
    for n in range(PERIODS):
        time = end + (n - PERIODS) * analyser.period
        measure(analyser, reader.history, time, 2 * analyser.early, offset, reader.periods[n])
    snr = average(reader.estimator, reader.periods, 0.0)
    take_out_delay(reader.estimator, 0.0)
    return snr
