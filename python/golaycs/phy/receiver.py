"""The receiver: tuning, then bursts, then detection. Nothing else wires them together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.checks import warn_unused
from .bursts.acquisition import Acquirer, Burst
from .detection.detector import DEFAULT_DETECTOR, DEFAULT_DTX_TO_ACK, Decisions, Detector
from .dsp.fft import phasor
from .ofdm import Demapper, Demodulator
from .waveform.link import Link, check_link, check_offset


class Heard(NamedTuple):
    """One burst, or some bare values in a row."""

    burst: Burst | None
    symbol: int  # the number of its first value in the stream
    samples: np.ndarray  # (value,): where each one's prefix starts
    received: np.ndarray  # (value, antenna, RB, 12 x symbols)
    decisions: Decisions


class BareSymbols:
    """Cuts out values that lie back to back from sample 0. The arguments are an `Acquirer`'s."""

    def __init__(self, link: Link, antennas: int, offset_hz: float, swap_iq: bool) -> None:
        self._each, self._swap_iq = link.codebook.symbols_per_value, swap_iq
        self._turn = -check_offset(offset_hz, link.rate_hz) / link.rate_hz  # per sample
        self._demodulators = [Demodulator(link) for _ in range(antennas)]
        self._timing, self._demapper = self._demodulators[0].timing, Demapper(link)
        self._rest: Sequence[np.ndarray] = [np.zeros(0, np.complex64)] * antennas
        self._sample = 0  # the first of `_rest`

    @property
    def symbol(self) -> int:
        """The next OFDM symbol."""
        return self._demodulators[0].symbol

    def needed(self) -> int:
        """The samples of the next value."""
        return self._timing.length(self.symbol, self._each)

    def usable(self, samples: int) -> int:
        """How many of so many next samples make whole values."""
        symbols = self._timing.fitting(self.symbol, samples) // self._each * self._each
        return self._timing.length(self.symbol, symbols)

    def gap(self) -> None:
        """Drops a value in progress. The next sample is taken as the start of one."""
        self._sample += len(self._rest[0])
        self._rest = [rest[:0] for rest in self._rest]

    def restart(self) -> None:
        self.gap()
        self._sample = 0
        for demodulator in self._demodulators:
            demodulator.symbol = 0

    def push(self, streams: Sequence[np.ndarray]) -> tuple[int, np.ndarray, np.ndarray]:
        """The `symbol`, `samples` and `received` of the values that these samples end."""
        if len(self._rest[0]):
            streams = list(map(np.append, self._rest, streams))
        first, count = self.symbol, self.usable(len(streams[0]))
        self._rest = [stream[count:].copy() for stream in streams]
        streams = [stream[:count] for stream in streams]
        with np.errstate(all="ignore"):  # NaN and infinity go on to the detector, as DTX
            if self._swap_iq:
                streams = [stream.conj() * np.complex64(1j) for stream in streams]
            if self._turn:
                mixer = phasor(self._turn * (self._sample + np.arange(count)))
                streams = [stream * mixer for stream in streams]
            vectors = [d.demodulate(s) for d, s in zip(self._demodulators, streams, strict=True)]
        starts = self._timing.start(np.arange(first, self.symbol, self._each))
        starts += self._sample - self._timing.start(first)
        self._sample += count
        return first // self._each, starts, self._demapper.take(vectors)


class Receiver:
    """Takes a stream in pieces of any size, and gives the same decisions however it is cut.

    The link's centre lies `offset_hz` above the stream's, once `swap_iq` has put I and Q back.
    Without `search`, only the bursts that it is told to expect are reported.
    """

    def __init__(
        self,
        link: Link,
        users: Sequence[int] = (0,),
        antennas: int = 1,
        *,
        dtx_to_ack: float = DEFAULT_DTX_TO_ACK,
        detector: str = DEFAULT_DETECTOR,
        radio_rate_hz: float | None = None,
        offset_hz: float = 0.0,
        swap_iq: bool = False,
        max_cfo_hz: float | None = None,
        search: bool = True,
    ) -> None:
        self.link = check_link(link)
        self.detector = Detector(link, users, antennas, dtx_to_ack, detector)
        self.front: Acquirer | BareSymbols
        antennas, self.rate_hz = self.detector.antennas, link.rate_hz
        if link.sync == "none" and not radio_rate_hz:
            self.front = BareSymbols(link, antennas, offset_hz, bool(swap_iq))
            for name, is_set in ("max_cfo_hz", max_cfo_hz is not None), ("search", not search):
                if is_set:
                    warn_unused(name, "on bare symbols", depth=2)
        else:
            settings = max_cfo_hz, radio_rate_hz, offset_hz, swap_iq, bool(search)
            self.front = Acquirer(link, antennas, *settings)
            self.rate_hz = self.front.rate_hz

    @property
    def acquirer(self) -> Acquirer:
        """Of a link that has bursts."""
        assert isinstance(self.front, Acquirer)
        return self.front

    def expect(self, start: float, cfo_hz: float = 0.0) -> None:
        """Has a burst reported whose first value starts at this sample, even if none comes."""
        self.acquirer.expect(start, cfo_hz)

    def push(self, streams: Sequence[np.ndarray] | np.ndarray) -> list[Heard]:
        """Takes the next samples, equally many for each antenna."""
        if isinstance(self.front, Acquirer):
            return self.decide(self.front.push(streams))
        symbol, samples, received = self.front.push(list(streams))
        if not len(samples):
            return []
        return [Heard(None, symbol, samples, received, self.detector.decide(received))]

    def gap(self) -> None:
        """Samples were lost before the next push."""
        self.front.gap()

    def flush(self) -> list[Heard]:
        """The whole values of a burst in which the stream has ended. A new stream may follow."""
        heard = self.decide(self.front.flush()) if isinstance(self.front, Acquirer) else []
        self.front.restart()
        return heard

    def decide(self, bursts: list[Burst]) -> list[Heard]:
        """For what `acquirer` has found."""
        if not bursts:
            return []
        received = self.link.codebook.by_rb(np.concatenate([burst.symbols for burst in bursts]))
        each = len(received) // len(bursts)
        channels = np.array([burst.channel for burst in bursts]).repeat(each, axis=0)
        decisions, heard = self.detector.decide(received, channels), []
        for n, burst in enumerate(bursts):
            part, symbol = slice(n * each, (n + 1) * each), burst.number * self.link.burst_symbols
            heard.append(Heard(burst, symbol, burst.samples, received[part], decisions[part]))
        return heard
