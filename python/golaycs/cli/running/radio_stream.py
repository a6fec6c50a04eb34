"""Wiring a radio into a flowgraph, and noticing that it has stopped."""

import math
import time
from typing import Any

import pmt
from gnuradio import blocks, gr

from ...blocks.runtime.base import RADIO_BUFFER_SAMPLES, Block
from ...blocks.runtime.burst_output import reports_late_packet
from ...radios.device import Radio
from ...radios.settings import RadioError
from .flowgraph import Flowgraph

_STALL_S = 2.5
_SAMPLE = gr.sizeof_gr_complex


def _shifter(radio: Radio, sign: int) -> Any:
    block = blocks.rotator_cc(sign * 2 * math.pi * radio.shift_hz / radio.rate_hz)
    block.set_min_output_buffer(0, RADIO_BUFFER_SAMPLES)
    return block


def _unused(radio: Radio, used: list[int]) -> set[int]:
    return set(range(radio.frontend.port_count)) - set(used)


def from_radio_ports(graph: Flowgraph, radio: Radio) -> list[tuple[Any, int]]:
    """A port per antenna, with the link in the centre."""
    for channel in _unused(radio, radio.frontend.channels):
        graph.connect((radio.block, channel), blocks.null_sink(_SAMPLE))
    ports = [(radio.block, channel) for channel in radio.frontend.channels]
    for antenna, port in enumerate(ports if radio.shift_hz else ()):
        ports[antenna] = _shifter(radio, -1), 0
        graph.connect(port, ports[antenna])
    return ports


def into_radio(graph: Flowgraph, sender: Any, radio: Radio) -> None:
    if radio.shift_hz:
        graph.connect(sender, shifter := _shifter(radio, 1))
        sender = shifter
    graph.connect(sender, (radio.block, radio.frontend.channels[0]))
    if unused := _unused(radio, radio.frontend.channels[:1]):
        graph.connect(sender, zeros := blocks.multiply_const_cc(0))  # they end with the bursts
        for channel in unused:
            graph.connect(zeros, (radio.block, channel))


class LatePackets(Block):
    """Counts a USRP's reports of packets that came after their time, and were not sent."""

    def __init__(self, graph: Flowgraph, radio: Radio) -> None:
        super().__init__(None, None)
        self._count = 0
        self._listen("async_msgs", self._hear)
        if radio.frontend.takes_bursts:
            graph.top.msg_connect(radio.block, "async_msgs", self, "async_msgs")

    def _hear(self, message: Any) -> None:
        self._count += reports_late_packet(message)

    def take(self) -> int:
        """Their number since the last call."""
        # Reports that come after the flowgraph's end stay in the port's queue.
        block, port = self.to_basic_block(), pmt.intern("async_msgs")
        while (message := block.delete_head_nowait(port)) is not None:
            self._hear(message)
        count, self._count = self._count, 0
        return count


class Watch:
    """GNU Radio waits for ever on a driver that fails, so this follows the samples' count."""

    def __init__(self, graph: Flowgraph, radio: Radio, sending: bool) -> None:
        self._graph, self._radio, self._sending = graph, radio, sending
        self._count, self._since = 0, time.monotonic()

    def check(self, excused_until: float = 0.0) -> None:
        """Raises if the radio stands still. It may do so until a time on the monotonic clock."""
        now, block, name = time.monotonic(), self._radio.block, self._radio.frontend.name
        if not self._graph.started:
            if now - self._since > self._radio.frontend.model.start_s:
                raise RadioError(f"{name} did not start its stream; the driver's reason is above")
            return
        count = block.nitems_read(0) if self._sending else block.nitems_written(0)
        if count != self._count or now < excused_until:
            self._count, self._since = count, now
        elif now - self._since > _STALL_S:
            doing = "taking" if self._sending else "delivering"
            raise RadioError(f"{name} stopped {doing} samples; check its cable and power")
