"""Finding bursts in a stream of samples, and cutting their symbols out."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...support.checks import real
from ..detection.detector import SNR_RANGE_DB, check_antennas
from ..jit.kernels import bound
from ..waveform.link import Link, check_offset, max_cfo_limit_hz
from . import search
from .aligning import aligner_of
from .analyser import analyser_of
from .confirmation import confirmer_of
from .drift import drift_of
from .estimation import estimator_of
from .framing import burst_rate
from .history import history_of
from .matching import matcher_of
from .preamble import preamble_samples
from .reading import reader_of
from .scanner import scanner_of

DEFAULT_MAX_CFO_HZ = 250e3  # two HackRFs at 5.8 GHz differ by up to 232 kHz
_BATCH = 32  # bursts from one call of the kernel
_SPARE_FRAMES = 14  # kept beside a burst's symbols
_NEVER = 1 << 62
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
    expected: bool = False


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
        scanner, reader = (
            scanner_of(link, period, antennas, centre, reach),
            reader_of(link, period, antennas),
        )
        analyser = analyser_of(link, period, antennas)
        early = 2 * analyser.early / period  # of the preamble's windows
        slots = math.ceil(reader.length) + _SPARE_FRAMES
        self._receiver = receiver = search.Receiver(
            history_of(antennas, round(period), slots, bool(swap_iq)),
            analyser,
            scanner,
            matcher_of(link, scanner, period, centre, reach),
            aligner_of(link, antennas),
            estimator_of(link, antennas, early),
            confirmer_of(link, antennas, reach),
            reader,
            drift_of(link),
            centre,
            np.zeros(3, np.int64),
            np.zeros(len(search.MEASURES)),
        )
        # An expected burst may be read while the search is in the middle of another.
        self._aside = receiver._replace(
            analyser=analyser_of(link, period, antennas),
            aligner=aligner_of(link, antennas),
            estimator=estimator_of(link, antennas, early),
            progress=np.zeros_like(receiver.progress),
            current=np.zeros_like(receiver.current),
        )
        shape = _BATCH, len(reader.bodies), antennas, *link.codebook.subcarriers.shape
        self._found = search.Found(
            np.zeros((_BATCH, len(search.MEASURES))),
            np.zeros((_BATCH, link.burst_symbols), np.int64),
            np.zeros(shape, np.complex64),
            np.zeros((_BATCH, *shape[2:4]), np.complex64),
        )
        self._addresses = np.zeros(antennas, np.int64)
        self.preamble = preamble_samples(link) / link.fft_size * period  # in samples
        self._length = reader.length * period  # of a burst after its preamble
        self._expected: list[tuple[float, float]] = []  # (end of the preamble, offset), in order
        self._served = -math.inf  # the last of those ends
        self._state = receiver, self._addresses, self._found
        self._advance = bound(search.advance, *self._state, 0, 0, 0)

    @property
    def in_burst(self) -> bool:
        """Whether a preamble was found whose symbols are still to come."""
        return bool(self._receiver.progress[search.STAGE] == search.READING)

    @property
    def outcomes(self) -> np.ndarray:
        """How many candidates have had each of confirmation.py's `OUTCOMES`."""
        return self._receiver.confirmer.outcomes.copy()

    @property
    def sample_count(self) -> int:
        return int(self._receiver.history.end[0])

    def expect(self, start: float, cfo_hz: float = 0.0) -> None:
        """Has a burst reported whose first value starts at this sample, even if none comes."""
        offset = self._receiver.centre + cfo_hz / self._link.spacing_hz
        bisect.insort(self._expected, (float(start), offset))

    def is_too_late(self, start: float) -> bool:
        """Whether the samples of a burst there are already forgotten."""
        history = self._receiver.history
        kept = (history.frames.shape[1] - 1) * history.hop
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
            stop, awake = total, 0 if self._searching else _NEVER
            if self._expected:
                end = self._expected[0][0]
                missing = self._due(end) - self.sample_count
                if missing > 0 or self._is_due():
                    stop = min(stop, first + max(missing, 0))
                else:  # until the late one is in
                    stop = min(stop, first + round(self._period / 8))
                awake = min(awake, math.floor(end - self.preamble - 2 * self._period))
            first, count = self._advance(*self._state, first, stop, awake)
            if count:
                bursts += self._collect(count)
            if count < _BATCH and self._is_due():
                bursts.append(self._read_expected())
            elif count < _BATCH and first == total:
                return bursts

    def restart(self) -> None:
        """Drops a burst in progress, because samples were lost before the next push."""
        history = self._receiver.history
        history.frames[:] = 0
        self._receiver.progress[:] = search.SCANNING, self.sample_count // history.hop, 0

    def _due(self, end: float) -> int:
        """The length of stream at which an expected burst is read."""
        return math.floor(end + self._length)

    def _is_due(self) -> bool:
        if not self._expected or self._due(self._expected[0][0]) > self.sample_count:
            return False
        found = self._receiver.current
        is_near = self.in_burst and 0 < found[search.END] - self._expected[0][0] < self._period
        return not is_near or self._is_as_expected(found)  # else the search will report it

    def _is_as_expected(self, measures: np.ndarray) -> bool:
        end, offset = self._expected[0]
        errors = (measures[search.END] - end) / self._period, measures[search.OFFSET] - offset
        return all(abs(error) < most for error, most in zip(errors, _AS_EXPECTED, strict=True))

    def _collect(self, count: int) -> list[Burst]:
        """The bursts that the search found, but for those that are read as expected ones."""
        bursts = []
        for index, measures in enumerate(self._found.measures[:count]):
            end = measures[search.END]
            if self._expected and abs(end - self._expected[0][0]) < self._period:
                if not self._is_as_expected(measures):
                    del self._expected[0]
                    bursts.append(self._burst(index, expected=True))
            elif self._searching and abs(end - self._served) >= self._period:
                bursts.append(self._burst(index))
        return bursts

    def _read_expected(self) -> Burst:
        self._served, offset = self._expected.pop(0)
        self._aside.current[[search.END, search.OFFSET]] = self._served, offset
        self._aside.progress[search.STAGE] = search.EXPECTING
        self._advance(self._aside, self._addresses, self._found, 0, 0, _NEVER)
        if self.is_too_late(self._served):
            self._found.symbols[0] = self._found.channels[0] = 0
            self._found.measures[0, search.SNR] = 0
        return self._burst(0, expected=True)

    def _burst(self, index: int, expected: bool = False) -> Burst:
        end, offset, snr, *_ = self._found.measures[index].tolist()
        symbols = self._found.symbols[index]
        return Burst(
            self._found.samples[index].copy(),
            symbols.reshape(*symbols.shape[:2], -1).copy(),
            self._found.channels[index].copy(),
            min(10 * math.log10(max(snr, 1e-3)), SNR_RANGE_DB[1]),
            (offset - self._receiver.centre) * self._link.spacing_hz,
            end,
            expected,
        )
