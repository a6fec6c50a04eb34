"""The receiver at a radio's pace: its CPU use, and the delay from a burst's end to its PDU."""

import math
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..blocks.receiver import receiver
from ..blocks.runtime.messages import from_dict
from ..phy.receiver import Heard
from ..phy.reports import Report
from ..phy.waveform.link import Link
from . import signals

_PACKET_S = 0.5e-3
_WARM_UP_S = 0.75
_PER_SECOND = 200
_SPANS = 5


class _Stopwatch(gr.basic_block):
    def __init__(self) -> None:
        gr.basic_block.__init__(self, "stopwatch", None, None)
        self.arrivals: list[tuple[float, Any]] = []
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._handle)

    def _handle(self, message: Any) -> None:
        self.arrivals.append((time.perf_counter(), message))


class _TimedReceiver(receiver):
    used = 0.0, 0.0  # at its last report: the time, and the CPU time of its thread

    def _report(self, found: list[Heard], reports: list[Report]) -> None:
        super()._report(found, reports)
        self.used = time.perf_counter(), time.thread_time()


def latency(seconds: float, antennas: int) -> dict[str, float]:
    """The delay includes the wait for the packet to fill, and `cores` the stand-in radios.

    `receiver_cores` is the block's own part.
    """
    link = Link()
    # The roll puts the bursts' ends at the start of a packet, where they wait longest.
    samples = np.roll(signals.bursts(link, link.rate_hz, _PER_SECOND, antennas), 100, axis=1)
    top, block, watch = gr.top_block(), _TimedReceiver(link, antennas=antennas), _Stopwatch()
    packet = round(_PACKET_S * link.rate_hz)
    for antenna, row in enumerate(samples):
        radio = blocks.throttle(gr.sizeof_gr_complex, link.rate_hz)
        radio.set_max_noutput_items(packet)
        source = blocks.vector_source_c(row, True)
        source.set_min_output_buffer(0, 4 * packet)  # whole ones, so that none is cut
        source.set_output_multiple(packet)
        top.connect(source, radio, (block, antenna))
    top.msg_connect(block, "pdus", watch, "pdus")
    top.start()
    # A throttle is never early, so the least of these is when its clock started.
    origin, began = math.inf, time.perf_counter()
    while time.perf_counter() < began + _WARM_UP_S:
        time.sleep(0.003)
        passed_s = radio.nitems_written(0) / link.rate_hz
        origin = min(origin, time.perf_counter() - passed_s) if passed_s else origin
    time.sleep(_WARM_UP_S)
    cores, first = [], block.used
    for _ in range(_SPANS):
        began, used = time.perf_counter(), time.process_time()
        time.sleep(seconds / _SPANS)
        cores.append((time.process_time() - used) / (time.perf_counter() - began))
    passed_s, used_s = np.subtract(block.used, first).tolist()
    top.stop()
    top.wait()
    ends_s = [
        (from_dict(pmt.car(pdu))["sample"] + link.symbol_samples) / link.rate_hz
        for _, pdu in watch.arrivals
    ]
    delays_ms = [
        1e3 * (at - origin - end_s)
        for (at, _), end_s in zip(watch.arrivals, ends_s, strict=True)
        if end_s > 2 * _WARM_UP_S
    ]
    median, high = np.percentile(delays_ms or [math.inf], [50, 99]).tolist()
    return {
        "median_ms": median,
        "p99_ms": high,
        "bursts": len(delays_ms),
        "cores": float(np.median(cores)),
        "cores_low": min(cores),
        "cores_high": max(cores),
        "receiver_cores": used_s / passed_s if passed_s else math.inf,
    }
