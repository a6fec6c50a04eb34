"""The last stage of acquisition: each symbol's DFT, at the preamble's time and frequency offset."""

from typing import NamedTuple

import numpy as np

from ..jit.kernels import contiguous, inlined, power, step
from ..jit.matrices import scale
from ..ofdm import DEFAULT_AMPLITUDE, Timing, unit_peak
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .analyser import COLUMNS, MARGIN, Analyser, measure, tune
from .history import History

# A symbol this far below the preamble is silent. In a clean recording it would else hold only the
# traces of its neighbours, which do not look like noise to a detector.
_SILENCE = 3e-5


class Reader(NamedTuple):
    bodies: np.ndarray  # (symbol,): where each one's body starts, in periods after the preamble
    starts: np.ndarray  # (value,): the same for the prefix of each value's first symbol
    length: float  # of them all, in periods
    rbs: np.ndarray  # (RB,): those of the interlace that the scheme uses
    gain: float  # which gives a mapper's subcarriers back
    period: np.ndarray  # (antenna, RB of the interlace, column), to work in


def reader_of(link: Link, period: float, antennas: int) -> Reader:
    timing, count = Timing(link), link.burst_symbols * link.codebook.symbols_per_value
    ends = timing.ends(0, count) / link.fft_size
    firsts = link.grid.subcarriers(link.interlace)[:, 0]
    return Reader(
        ends - 1,
        timing.start(np.arange(0, count, link.codebook.symbols_per_value)) / link.fft_size,
        float(ends[-1]),
        contiguous(np.flatnonzero(np.isin(firsts, link.codebook.subcarriers)), np.int64),
        unit_peak(link) / DEFAULT_AMPLITUDE / period,
        np.zeros((antennas, link.rb_count, COLUMNS), np.complex64),
    )


@step
def take_channel(reader: Reader, estimate: np.ndarray, channel: np.ndarray) -> None:
    """(antenna, RB) of the scheme's RBs, from the `estimate` for the whole interlace."""
    for a in range(len(channel)):
        for rb, used in enumerate(reader.rbs):
            channel[a, rb] = estimate[a, used] * np.float32(reader.gain)


@inlined
def read_symbols(
    reader: Reader,
    analyser: Analyser,
    history: History,
    end: float,
    offset: float,
    channel: np.ndarray,
    symbols: np.ndarray,
) -> None:
    """Fills (symbol, antenna, RB, 12)."""
    level = 0.0
    for gain in channel.reshape(-1):
        level += RB_SUBCARRIERS * power(np.complex128(gain))
    tune(analyser, offset)
    for n, body in enumerate(reader.bodies):
        time = end + body * analyser.period
        measure(analyser, history, time, analyser.early, offset, reader.period)
        for a in range(len(channel)):
            for rb, used in enumerate(reader.rbs):
                row = reader.period[a, used, MARGIN : MARGIN + RB_SUBCARRIERS]
                scale(row, reader.gain, symbols[n, a, rb])
        flat, energy = symbols[n].reshape(-1), 0.0
        for k in range(len(flat)):
            energy += power(np.complex128(flat[k]))
        if energy < _SILENCE * level:
            scale(flat, 0.0, flat)


@step
def place_values(reader: Reader, end: float, period: float, drift: float, out: np.ndarray) -> None:
    """The sample at which each value starts."""
    each = len(reader.bodies) // len(out)
    for n in range(len(out)):
        out[n] = np.rint(end + (reader.starts[n] + drift * each * n) * period)
