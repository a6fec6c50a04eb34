"""One radio that hears itself: sending a batch at one gain, and measuring what comes back."""

import time
from collections.abc import Iterator
from typing import Any

from ...blocks.loop_receiver import loop_receiver
from ...blocks.loop_sender import loop_sender
from ...blocks.runtime.burst_output import SPARE_SAMPLES
from ...measure.level import CLIPS
from ...measure.tally import Tally
from ...phy.waveform.link import Link
from ...radios.device import Radio
from ...support.times import between
from ..running.flowgraph import Flowgraph
from ..running.radio_stream import LatePackets, Watch, from_radio_ports, into_radio

_SETTLE_S = 0.2  # from setting a gain to the first burst: for the radio, and for the way to it


class Loop:
    """`settings` are the receiver's."""

    def __init__(
        self,
        link: Link,
        users: list[int],
        transmitter: Radio,
        receiver: Radio,
        amplitude: float,
        lead_in_s: float,
        **settings: Any,
    ) -> None:
        self._tx, self._rx = transmitter, receiver
        self.level_dbfs = 0.0  # at the latest gain, in and between the bursts
        self._timed, rate_hz = transmitter.frontend.takes_bursts, transmitter.rate_hz
        self.graph = Flowgraph()
        self._sender = loop_sender(link, users, amplitude, lead_in_s, rate_hz, self._timed)
        into_radio(self.graph, self._sender, transmitter)
        ports = from_radio_ports(self.graph, receiver)
        self._listener = loop_receiver(link, users, len(ports), rate_hz, **settings)
        for antenna, port in enumerate(ports):
            self.graph.connect(port, (self._listener, antenna))
        self._late = LatePackets(self.graph, transmitter)
        self._watches = Watch(self.graph, transmitter, True), Watch(self.graph, receiver, False)

    def check(self) -> None:
        """Raises if the radio stands still. A timed one takes no samples between its batches."""
        is_idle = self._timed and self.graph.started and self._has_taken()
        self._watches[0].check(time.monotonic() + 1 if is_idle else 0)
        self._watches[1].check()

    def measure(self, gain_db: float, tally: Tally) -> Iterator[float | dict[str, Any]]:
        """Sends the tally's values, and yields the share that is done whenever it has to wait.

        It yields the fields last, once all that it sent is back, so no sample meets two gains.
        """
        while not (self.graph.started and self._listener.sample_count):
            yield 0.0
        frontend = self._tx.frontend
        frontend.set_gain(frontend.channels[0], gain_db)
        set_db = frontend.gain(frontend.channels[0])
        bursts, take = tally.bursts, self._listener.new_take()
        overflows, now = self._listener.overflows(), None
        if self._timed:
            clock = self._tx.block.get_time_now()
            now = clock.get_full_secs(), clock.get_frac_secs()
        times_s = self._sender.send(bursts, _SETTLE_S, now)
        for _ in self._until_all_is_back(times_s[-1]):
            yield 1 - self._sender.waiting / len(bursts)
        self._listener.new_take()

        fields = take.fields(tally, self._sender.origin, times_s, self._timed)
        clipped = take.meter.clipping * take.meter.sample_count
        fields["clipped"] = clipped > CLIPS * len(bursts) * self._listener.length
        overflows = self._listener.overflows() - overflows
        fields["overflows"] = (
            overflows if self._rx.frontend.reports_overflows else overflows or None
        )
        fields["late_packets"] = self._late.take() if self._timed else None
        self.level_dbfs = take.meter.level_dbfs
        yield {"tx_gain_db": set_db} | fields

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
