"""Finding bursts in a stream of samples, and cutting their symbols out."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ...support.checks import real
from ..detection.detector import SNR_RANGE_DB, check_antennas
from ..jit.kernels import bound
from ..ofdm import Timing
from ..waveform.link import Link, check_offset, max_cfo_limit_hz
from .framing import burst_rate
from .kernels import reading, search
from .kernels.history import history_of
from .model import window_of
from .preamble import preamble_samples

DEFAULT_MAX_CFO_HZ = 250e3  # two HackRFs at 5.8 GHz differ by up to 232 kHz
_SPARE_FRAMES = 14  # kept beside a burst's symbols
# A burst that is found this near to an expected one, in periods and in subcarriers, is read as it
# was expected: the preambles of several senders may cancel, and then give a poor estimate. Six
# users who are all that late (0.5 µs) are read; at 0.02 periods, 6 % of their values are not.
_AS_EXPECTED = 0.008, 0.04


@dataclass(frozen=True)
class Burst:
    samples: np.ndarray  # (value,): where each value's prefix starts in the stream
    symbols: np.ndarray  # (OFDM symbol, antenna, occupied subcarrier)
    channel: np.ndarray  # (antenna, RB), from the preamble
    snr_db: float
    cfo_hz: float
    start: float  # the first of `samples`, to a fraction
    expected: bool
    number: int  # of the bursts before it


@dataclass(order=True)
class _Preamble:
    """One that was found or is expected, and whose symbols are still to come."""

    end: float
    offset: float  # in subcarriers
    expected: bool = field(compare=False)
    snr: float = field(default=0.0, compare=False)
    channel: np.ndarray | None = field(default=None, compare=False)  # if it was found


class Acquirer:
    """Reports each burst as soon as its last symbol is in, however the stream is cut.

    The link's centre lies `offset_hz` above the stream's, once I and Q are back in their places.
    Unless it is `searching`, it reports only the bursts that it is told to expect.
    """

    def __init__(
        self,
        link: Link,
        antennas: int = 1,
        max_cfo_hz: float | None = None,
        radio_rate_hz: float | None = None,
        offset_hz: float = 0.0,
        swap_iq: bool = False,
        searching: bool = True,
    ) -> None:
        self.rate_hz = burst_rate(link, radio_rate_hz)
        self._link, self._searching = link, searching
        self._period = period = self.rate_hz / link.spacing_hz
        antennas, limit_hz = check_antennas(antennas), max_cfo_limit_hz(link)
        if max_cfo_hz is None:
            max_cfo_hz = min(DEFAULT_MAX_CFO_HZ, limit_hz)
        reach = max(1, math.ceil(real("max_cfo_hz", max_cfo_hz, 0, limit_hz) / link.spacing_hz))
        centre = check_offset(offset_hz, self.rate_hz) / link.spacing_hz

        every, samples = link.codebook.symbols_per_value, period / link.fft_size
        self.preamble = preamble_samples(link) * samples
        self._numbers = np.arange(0, link.burst_symbols * every, every)  # of each value's symbol
        self._starts = Timing(link).start(self._numbers) * samples  # after the preamble
        self._length = Timing(link).start(link.burst_symbols * every) * samples  # likewise
        window = window_of(link, period)
        self._reach = len(window.weights) - window.early - window.flank  # from a body's start

        slots = math.ceil(self._length / period) + _SPARE_FRAMES
        self._history = history_of(antennas, round(period), slots, bool(swap_iq))
        self._search = search.search_of(link, self._history, period, centre, reach)
        self._reader = reading.reader_of(link, self._history, period)
        self._addresses = np.zeros(antennas, np.int64)
        self._no_channel = np.zeros((0, link.rb_count), np.complex64)
        self._advance = bound(search.advance, self._search, self._addresses, 0, 0, 0)
        self._read_symbols = bound(reading.read, self._reader, 0.0, 0.0, self._no_channel)
        self._waiting: list[_Preamble] = []  # in order
        self._served = -math.inf  # the end of the last expected one that was read
        self._busy = -math.inf  # the end of the last burst that was found
        self._count = 0

    @property
    def in_burst(self) -> bool:
        """Whether a preamble was found whose symbols are still to come."""
        return any(preamble.channel is not None for preamble in self._waiting)

    @property
    def outcomes(self) -> np.ndarray:
        """How many candidates have had each of model.py's `OUTCOMES`."""
        return self._search.outcomes.copy()

    @property
    def sample_count(self) -> int:
        return int(self._history.end[0])

    def expect(self, start: float, cfo_hz: float = 0.0) -> None:
        """Has a burst reported whose first value starts at this sample, even if none comes."""
        offset = self._search.centre + cfo_hz / self._link.spacing_hz
        bisect.insort(self._waiting, _Preamble(float(start), offset, True))

    def is_too_late(self, start: float) -> bool:
        """Whether the samples of a burst there are already forgotten."""
        kept = (self._history.frames.shape[1] - 1) * self._history.hop
        return start - self.preamble < self.sample_count - kept

    def push(self, streams: Iterable[np.ndarray]) -> list[Burst]:
        """Takes the next samples, equally many per antenna, and returns the bursts they end."""
        streams = [np.ascontiguousarray(stream, np.complex64) for stream in streams]
        total, first, bursts = len(streams[0]), 0, []
        for antenna, stream in enumerate(streams):
            if stream.shape != (total,) or len(streams) != len(self._addresses):
                raise ValueError(f"needs {len(self._addresses)} streams of one length")
            self._addresses[antenna] = stream.ctypes.data
        while True:
            stop = first + min(total - first, self._missing())
            first, is_found = self._advance(
                self._search, self._addresses, first, stop, self._awake()
            )
            if is_found:
                self._note_found()
            elif not self._missing():
                bursts.append(self._read(self._waiting.pop(0)))
            elif first == total:
                return bursts

    def flush(self) -> list[Burst]:
        """What is whole of a burst in progress, at the end of the stream."""
        if not self.in_burst:
            return []
        end, every = self.sample_count, self._link.codebook.symbols_per_value
        burst = self.push(np.zeros((len(self._addresses), self._missing()), np.complex64))[0]
        count = np.count_nonzero(burst.samples + self._length // len(burst.samples) <= end)
        whole = replace(
            burst, samples=burst.samples[:count], symbols=burst.symbols[: count * every]
        )
        return [whole] if count else []

    def restart(self) -> None:
        """Begins a new stream. Only the bursts' numbers go on."""
        self._history.end[:] = self._search.scanner.steady[:] = self._search.outcomes[:] = 0
        self._waiting, self._served = [], -math.inf
        self.gap()

    def gap(self) -> None:
        """Drops a burst in progress, because samples were lost before the next push."""
        self._history.frames[:] = self._search.candidate[:] = 0
        self._busy = -math.inf
        self._search.place[:] = self.sample_count // self._history.hop, 0
        self._waiting = [_Preamble(p.end, p.offset, True) for p in self._waiting if p.expected]

    def _missing(self) -> int:
        """How many more samples the next burst needs; all there can be, if none is to come."""
        if not self._waiting:
            return 1 << 62
        last = self._waiting[0].end + self._length - self._period
        return max(math.floor(last + 0.5) + self._reach - self.sample_count, 0)

    def _awake(self) -> int:
        """The sample from which frames are searched."""
        if self._searching:
            return 0
        if not self._waiting:
            return 1 << 62
        return math.floor(self._waiting[0].end - self.preamble - 2 * self._period)

    def _note_found(self) -> None:
        """A preamble within a period of an expected one is that one, which is reported once."""
        _, end, offset, snr = self._search.found.tolist()
        if end - self.preamble < self._busy - self._period:
            return  # it is made of the last burst's data, as coherent words can feign one
        self._busy = end + self._length
        self._search.place[:] = self._busy // self._history.hop, 0  # past its symbols
        found = _Preamble(end, offset, False, snr, self._search.estimator.channel.copy())
        if self._waiting and abs(late := (end - self._waiting[0].end) / self._period) < 1:
            errors = late, offset - self._waiting[0].offset
            if any(abs(error) >= most for error, most in zip(errors, _AS_EXPECTED, strict=True)):
                self._waiting[0], found.expected = found, True
        elif self._searching and abs(end - self._served) >= self._period:
            bisect.insort(self._waiting, found)

    def _read(self, preamble: _Preamble) -> Burst:
        end, reader = preamble.end, self._reader
        channel = self._no_channel if preamble.channel is None else preamble.channel
        drift, snr = self._read_symbols(reader, end, preamble.offset, channel)
        if preamble.expected:
            self._served = end
            if self.is_too_late(end):
                reader.symbols[:] = reader.channel[:] = snr = 0
        starts = end + self._starts + drift * self._period * self._numbers
        self._count += 1
        return Burst(
            np.rint(starts).astype(np.int64),
            reader.symbols.reshape(*reader.symbols.shape[:2], -1).copy(),
            reader.channel.copy(),
            min(10 * math.log10(max(preamble.snr, snr, 1e-3)), SNR_RANGE_DB[1]),
            (preamble.offset - self._search.centre) * self._link.spacing_hz,
            end,
            preamble.expected,
            self._count - 1,
        )
