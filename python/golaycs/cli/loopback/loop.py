"""One radio that hears itself: sending a batch at one gain, and measuring what comes back."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...blocks.loop_receiver import STRIDE, Heard, Take, loop_receiver
from ...blocks.loop_sender import loop_sender
from ...blocks.runtime.burst_output import SPARE_SAMPLES
from ...phy.receiving.placing import NOWHERE, nearest, place
from ...phy.waveform.link import Link
from ...radios.device import Radio
from ...support.times import between
from ..parser import Options
from ..running.flowgraph import Flowgraph
from ..running.radio_stream import LatePackets, Watch, from_radio_ports, into_radio

_SETTLE_S = 0.2  # from setting a gain to the first burst: for the radio, and for the way to it
_CLIPPING = 1e-3  # the share of the bursts' samples at full scale that counts as clipping
# In symbols. Two bursts are at least nine apart, and a radio with a clock delays them by far less
# than one. Without a clock, the limit is several times the timing error of the weakest bursts.
_TIMED_TOLERANCE, _UNTIMED_TOLERANCE = 4.0, 1 / 24


@dataclass(frozen=True)
class Point:
    """What one gain gave."""

    read: np.ndarray  # (user, value), with DTX for the lost ones
    fields: dict[str, Any]
    floor_dbfs: float  # the mean level of all samples, in and between the bursts


class Loop:
    def __init__(
        self, options: Options, link: Link, users: list[int], transmitter: Radio, receiver: Radio
    ) -> None:
        self._link, self._tx, self._rx = link, transmitter, receiver
        self._timed, rate_hz = transmitter.frontend.takes_bursts, transmitter.rate_hz
        self.graph = Flowgraph()
        self._sender = loop_sender(
            link, users, options.amplitude, options.lead_in, rate_hz, self._timed
        )
        into_radio(self.graph, self._sender, transmitter)
        ports = from_radio_ports(self.graph, receiver)
        self.antennas = len(ports)
        self._listener = loop_receiver(
            link,
            users,
            self.antennas,
            rate_hz,
            dtx_to_ack=options.dtx_to_ack,
            detector=options.detector,
            max_cfo_hz=options.max_cfo,
        )
        for antenna, port in enumerate(ports):
            self.graph.connect(port, (self._listener, antenna))
        self._late = LatePackets(self.graph, transmitter)
        self._watches = Watch(self.graph, transmitter, True), Watch(self.graph, receiver, False)

    def check(self) -> None:
        """Raises if the radio stands still. A timed one takes no samples between its batches."""
        is_idle = self._timed and self.graph.started and self._has_taken()
        self._watches[0].check(time.monotonic() + 1 if is_idle else 0)
        self._watches[1].check()

    def measure(self, gain_db: float, sent: np.ndarray) -> Iterator[float | Point]:
        """Sends (user, value), and yields the share that is done whenever it has to wait.

        It yields the point last, once all that it sent has come back, so no sample meets two gains.
        """
        while not (self.graph.started and self._listener.sample_count):
            yield 0.0
        frontend = self._tx.frontend
        frontend.set_gain(frontend.channels[0], gain_db)
        set_db = frontend.gain(frontend.channels[0])
        bursts = self._in_bursts(sent)
        self._listener.take = take = Take()
        overflows, now = self._listener.overflows(), None
        if self._timed:
            clock = self._tx.block.get_time_now()
            now = clock.get_full_secs(), clock.get_frac_secs()
        times_s = self._sender.send(bursts, _SETTLE_S, now)
        for _ in self._until_all_is_back(times_s[-1]):
            yield 1 - self._sender.waiting / len(bursts)
        self._listener.take = Take()

        read, fields = self._count(take.bursts, bursts, times_s, sent.shape[1])
        burst_samples = len(bursts) * self._listener.length * self.antennas
        overflows = self._listener.overflows() - overflows
        fields["clipped"] = bool(take.clipped * STRIDE > _CLIPPING * burst_samples)
        fields["overflows"] = (
            overflows if self._rx.frontend.reports_overflows else overflows or None
        )
        fields["late_packets"] = self._late.take() if self._timed else None
        floor_dbfs = 10 * math.log10(take.energy / take.samples) if take.energy else -math.inf
        yield Point(read, {"tx_gain_db": set_db} | fields, floor_dbfs)

    def _in_bursts(self, sent: np.ndarray) -> np.ndarray:
        """(burst, user, value), with DTX up to the end of the last burst."""
        each = self._link.burst_symbols
        filled = np.pad(sent, [(0, 0), (0, -sent.shape[1] % each)], constant_values=self._link.dtx)
        return filled.reshape(len(sent), -1, each).swapaxes(0, 1)

    def _has_taken(self, more: int = 0) -> bool:
        """Whether the driver has the whole batch, and so many samples more."""
        return not self._sender.waiting and self._tx.block.nitems_read(0) >= self._sender.end + more

    def _until_all_is_back(self, last_s: float) -> Iterator[None]:
        listener, rate_hz = self._listener, self._rx.rate_hz
        while not self._has_taken(0 if self._timed else self._tx.held + SPARE_SAMPLES):
            yield
        if self._timed:
            end_s = last_s + (listener.length + SPARE_SAMPLES) / rate_hz
            while between(self._sender.origin, listener.time) < end_s:
                yield
        else:  # the last burst has left, but may still wait in the receiver's queue
            end = self._rx.block.nitems_written(0) + self._rx.held + SPARE_SAMPLES
            while listener.sample_count < end:
                yield

    def _count(
        self, heard: list[Heard], bursts: np.ndarray, times_s: np.ndarray, count: int
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """What was read of the first `count` values, and the medians over their bursts."""
        link, symbol_s = self._link, self._link.symbol_samples / self._link.rate_hz
        heard_s = np.array([between(self._sender.origin, burst.time) for burst in heard])
        values = np.array([burst.values for burst in heard], int).reshape(-1, *bursts.shape[1:])
        if self._timed:
            places = nearest(times_s, heard_s, _TIMED_TOLERANCE * symbol_s)
        else:
            sent, read = (each.reshape(-1, bursts[0].size) for each in (bursts, values))
            places = place(times_s, sent, heard_s, read, _UNTIMED_TOLERANCE * symbol_s)
        ours = places != NOWHERE
        heard = [burst for burst, is_ours in zip(heard, ours, strict=True) if is_ours]
        read, is_lost = np.full_like(bursts, link.dtx), np.ones(bursts.shape, bool)
        read[places[ours]], is_lost[places[ours]] = values[ours], False
        read, is_lost = (np.hstack(list(each))[:, :count] for each in (read, is_lost))
        delays_s = heard_s[ours] - times_s[places[ours]] if self._timed else []
        leakage_db = self._listener.meter.leakage_db([burst.powers for burst in heard])
        return read, {
            "lost": int(is_lost.sum()),
            "lost_bursts": int(is_lost[0, :: link.burst_symbols].sum()),
            "snr_db": _median([burst.snr_db for burst in heard], 2),
            "cfo_hz": _median([burst.cfo_hz for burst in heard], 1),
            "level_dbfs": _median([10 * math.log10(burst.power) for burst in heard], 2),
            "leakage_db": leakage_db and round(leakage_db, 2),
            "loop_delay_s": _median(delays_s, 9),
        }


def _median(values: Any, digits: int) -> float | None:
    return round(float(np.median(values)), digits) + 0.0 if len(values) else None
