"""Sending to a radio, and counting only what has left its driver."""

import bisect
import math
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from ...blocks.burst_framer import burst_framer
from ...blocks.runtime.burst_output import SPARE_SAMPLES
from ...phy.waveform.link import Link
from ...radios.device import Radio
from ..console import Console, counted, note
from ..options.link import radio_rate
from ..options.radio import radio_channels, radio_for
from ..parser import Options
from ..running.flowgraph import Flowgraph
from ..running.radio_stream import LatePackets, Watch, into_radio
from .schedule import Schedule

_USRP_DRAIN_S = 0.1  # for what its own buffers hold, beyond the time that the samples need
_USRP_REPORT_S = 0.2  # gr-uhd looks for reports of late packets this often


class _Framer(burst_framer):
    """It fills any wait for its input with zeros, so only it knows where the bursts lie."""

    def follow(self, held: int) -> None:
        """Starts counting, for a driver that may drop the last `held` samples."""
        self._ends: deque[int] = deque()
        self._forgotten = 0
        self._output.on_burst = self._ends.append
        self._output.tail = held and held + SPARE_SAMPLES

    def ended_by(self, sample: int, forget: bool = False) -> int:
        """`forget` promises that no earlier sample will be asked about."""
        count = self._forgotten + bisect.bisect_right(self._ends.copy(), sample)
        while forget and self._forgotten < count:
            self._ends.popleft()
            self._forgotten += 1
        return count


class _Sending:
    """Given `wait_s`, the radio's clock times the bursts, and the first comes that much later."""

    def __init__(
        self, radio: Radio, link: Link, user: int, plan: Schedule, peak: float, wait_s: float | None
    ) -> None:
        self._radio, self.plan, self.graph = radio, plan, Flowgraph()
        self._tagged, self._wait_s = radio.frontend.takes_bursts, wait_s
        modulator = self.graph.modulate(link, user, plan.values, peak, plan.count)
        start_s = None
        if self._wait_s is not None:
            start_s = self._radio.block.get_time_now().get_real_secs() + self._wait_s
        self._began = time.monotonic()
        other_rate = radio_rate(link, self._radio.rate_hz)
        settings = peak, plan.gap_s, not self._tagged, other_rate, start_s
        self._framer = framer = _Framer(link, *settings, self.plan.lead_in_s)
        self._held = 0 if self._tagged else self._radio.held
        framer.follow(self._held)
        self.graph.connect(modulator, framer)
        into_radio(self.graph, framer, self._radio)
        self.late = LatePackets(self.graph, self._radio)
        self._watch = Watch(self.graph, self._radio, sending=True)

    def taken(self) -> int:
        """The bursts that the driver has."""
        return self._framer.ended_by(self._samples())

    def sent(self) -> int:
        """The bursts that have surely left it. No radio sends faster than its clock."""
        count = self._framer.ended_by(self._samples() - self._held, forget=True)
        if not self._tagged:
            return count
        passed_s = time.monotonic() - self._began - (self._wait_s or 0) - _USRP_DRAIN_S
        return min(count, self.plan.ended_by(math.floor(passed_s * self._radio.rate_hz)))

    def check(self) -> None:
        """A timed burst waits in the radio, which then takes no more."""
        if self._wait_s is not None:
            due_s = self._wait_s + self.plan.start(self.taken()) / self._radio.rate_hz
            self._watch.check(self._began + due_s)
        else:
            self._watch.check()
            if not self._samples():
                self._began = time.monotonic()

    def drain(self, tick: Callable[[], None]) -> None:
        """Closing a USRP would cut off what it has queued."""
        time.sleep(_USRP_DRAIN_S * self._tagged)
        while self._tagged and self.sent() < self.taken():
            tick()
            time.sleep(0.01)
        time.sleep(0 if self._wait_s is None else _USRP_REPORT_S)

    def _samples(self) -> int:
        return self._radio.block.nitems_read(0) if self.graph.started else 0


def send(options: Options, console: Console, user: int, values: np.ndarray) -> None:
    radio, link = radio_for(options, True, radio_channels(options, 1), options.start_in is not None)
    plan = Schedule(options, link, radio.rate_hz, values)
    sending = _Sending(radio, link, user, plan, options.amplitude, options.start_in)

    def show() -> None:
        console.status(f"{plan.describe(sending.sent())} sent")

    def tick() -> None:
        sending.check()
        show()

    note(f"sending on {options.freq / 1e6:g} MHz")
    try:
        if sending.graph.run(tick):
            sending.drain(show)
    except KeyboardInterrupt:
        pass
    finally:
        sent, taken = sending.sent(), sending.taken()
        cut = f"; up to {taken - sent} more were still in the driver" if taken > sent else ""
        note(f"sent {plan.describe(sent)}{cut}")
        if late := sending.late.take():
            note(
                f"the radio reported {counted(late, 'late packet')}, and dropped those bursts or "
                "their start; a longer --start-in or --gap gives the computer more time"
            )
