"""A fading channel with noise, for loopback flowgraphs."""

import time
from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from ..phy.bursts.framing import burst_rate
from ..phy.channel.fading import CHANNELS
from ..phy.channel.interferers import antenna_gains, parse_interferers
from ..phy.channel.movement import check_doppler
from ..phy.channel.propagation import Propagation, noise_per_sample
from ..phy.detection.detector import check_antennas
from ..phy.ofdm import DEFAULT_AMPLITUDE, Timing, check_amplitude
from ..phy.waveform.link import Link, check_link
from ..support.checks import choice, real, whole
from .runtime.base import BUFFER_SAMPLES, MARK, Block, Ports, log
from .runtime.marks import SenderCheck, describe_samples, read_marks
from .runtime.messages import TX_SOB

_STALL_S = 1.0


class channel(Block):
    """Fades each transmitter on its own way to each antenna, sums them and adds noise.

    `snr_db` is per subcarrier and antenna, for a transmitter that was given the same `amplitude`.
    The fading changes with each burst, or with each value of bare symbols. Those are known by the
    link's `sync="none"` or by our modulator's mark. With `doppler_hz`, the largest Doppler shift,
    the fading moves steadily instead, with Jakes's spectrum.

    `interferers` is a list such as "rb=30,tone=20", in dB over the noise. `antenna_gains_db` has a
    gain, or "off", for each antenna; it scales the noise too.
    """

    def __init__(
        self,
        link: Link,
        profile: str = "awgn",
        snr_db: float = 10.0,
        antennas: int = 1,
        transmitters: int = 1,
        amplitude: float = DEFAULT_AMPLITUDE,
        cfo_hz: float = 0.0,
        seed: int = 0,
        radio_rate_hz: float | None = None,
        interferers: str = "",
        antenna_gains_db: Sequence[float | str] = (),
        doppler_hz: float = 0.0,
    ) -> None:
        self._link = check_link(link)
        antennas, transmitters = (
            check_antennas(antennas),
            whole("transmitters", transmitters, 1, 16),
        )
        profile, seed = choice("profile", profile, CHANNELS), whole("seed", seed, 0, 2**53)
        self._amplitude = check_amplitude(amplitude)
        self._rate_hz = burst_rate(link, radio_rate_hz) if radio_rate_hz else link.rate_hz
        levels, gains = (
            parse_interferers(link, interferers),
            antenna_gains(antenna_gains_db, antennas),
        )
        doppler_hz = check_doppler(link, profile, doppler_hz)
        self._propagation = Propagation(
            link, profile, transmitters, seed, self._rate_hz, levels, gains, doppler_hz
        )
        self._timing = Timing(link)
        self._fades = profile != "awgn"
        self._sender = SenderCheck(
            {"rate_hz": describe_samples(link, "", self._rate_hz)["rate_hz"]}
        )
        self._stall = _Stall() if transmitters > 1 else None
        size = max(BUFFER_SAMPLES, 8 * link.symbol_samples)
        super().__init__(
            [np.complex64] * transmitters,
            [np.complex64] * antennas,
            input_items=size,
            output_items=size,
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._restart()
        self.set_snr_db(snr_db)
        self.set_cfo_hz(cfo_hz)

    def set_snr_db(self, snr_db: float) -> None:
        snr_db = real("snr_db", snr_db, -100, 300)
        self._noise = noise_per_sample(self._link, snr_db, self._amplitude, self._rate_hz)

    def set_cfo_hz(self, cfo_hz: float) -> None:
        rate_hz = self._rate_hz
        self._cfo = real("cfo_hz", cfo_hz, -rate_hz / 2, rate_hz / 2) / rate_hz

    def _restart(self) -> None:
        self._begun = False
        self._each = 0  # the symbols that fade together; 0 where there are no bare ones
        self._symbol = 0
        self._rest: list[np.ndarray] = [np.zeros(0)]  # of a value for which there was no room

    def _begin(self, ports: int) -> None:
        bare = [self._link.sync == "none" or self._starts_bare(port) for port in range(ports)]
        self._propagation.begin(bare)
        self._each = self._link.codebook.symbols_per_value * (self._fades and any(bare))
        self._begun = True

    def _starts_bare(self, port: int) -> bool:
        own = describe_samples(self._link, "none", self._rate_hz)
        marks = [mark for _, mark in read_marks(self, port, 1) if "sync" in mark]
        at_link_rate = self._rate_hz == self._link.rate_hz
        return at_link_rate and bool(marks) and all(mark.items() >= own.items() for mark in marks)

    def _fewest(self) -> int:
        return max(self._timing.length(self._symbol, self._each), 1)

    def _needed(self) -> int:
        return 0 if len(self._rest[0]) or (self._stall and self._stall.is_due()) else self._fewest()

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        room = len(outputs[0])
        if not len(self._rest[0]):
            if not self._begun and all(map(len, inputs)):
                self._begin(len(inputs))
            ready = [len(port) >= self._fewest() for port in inputs]
            if self._stall:
                self._stall.note(ready)
            if not all(ready):
                return 0
            count = min(max(room, self._fewest()), *map(len, inputs))
            if self._each:
                symbols = self._timing.fitting(self._symbol, count) // self._each * self._each
                count = self._timing.length(self._symbol, symbols)
                self._symbol += symbols
            streams = [port[:count] for port in inputs]
            starts = [self._burst_starts(port, count) for port in range(len(inputs))]
            self._rest = self._propagation.apply(streams, starts, self._noise, self._cfo)
            self._pass_marks(len(inputs), len(outputs), count)
            self.consume_each(count)
        count = min(room, len(self._rest[0]))
        for port, samples in zip(outputs, self._rest, strict=True):
            port[:count] = samples[:count]
        self._rest = [samples[count:] for samples in self._rest]
        return count

    def _pass_marks(self, transmitters: int, antennas: int, count: int) -> None:
        self._sender.read(self, count)
        for port in range(transmitters):
            for tag in self.get_tags_in_window(port, 0, count, MARK):
                for antenna in range(antennas):
                    self.add_item_tag(antenna, tag)

    def _burst_starts(self, port: int, count: int) -> list[int]:
        first = self.nitems_read(port)
        return sorted({t.offset - first for t in self.get_tags_in_window(port, 0, count, TX_SOB)})


class _Stall:
    """Notices that one input has samples which wait for another's, and says so once.

    The scheduler calls no block whose inputs are not all ready, so this asks for a call at times.
    """

    def __init__(self) -> None:
        self._since = time.monotonic()
        self._waits = 0  # looks in a row that found it stalled
        self._warned = False

    def is_due(self) -> bool:
        return not self._warned and time.monotonic() - self._since > _STALL_S

    def note(self, ready: list[bool]) -> None:
        self._since = time.monotonic()
        self._waits = self._waits + 1 if any(ready) and not all(ready) else 0
        if self._waits > 1 and not self._warned:
            self._warned = True
            log.warning(
                "channel: input %d is idle, so the others wait: they must stay aligned in time. "
                "Make each transmitter continuous, or with bare symbols send DTX on the idle one",
                ready.index(False),
            )
