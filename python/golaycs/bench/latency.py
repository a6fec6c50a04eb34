"""The delay from a burst's last sample to its PDU, when samples arrive at a radio's pace."""

import time
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.base import DONE, Block, Ports
from ..blocks.messages import from_dict
from ..blocks.receiver import receiver
from ..phy.link import Link
from . import signals

_PACKET_S = 0.5e-3
_PER_SECOND = 200


class _Radio(Block):
    """Hands samples over in packets, each once its last sample's time has come."""

    def __init__(self, samples: np.ndarray, rate_hz: float, seconds: float) -> None:
        super().__init__(None, [np.complex64] * len(samples))
        self._samples, self._rate_hz, self._total = samples, rate_hz, round(seconds * rate_hz)
        self._packet = round(_PACKET_S * rate_hz)
        self.began = 0.0

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        self.began = self.began or time.perf_counter()
        done = self.nitems_written(0)
        if done >= self._total:
            return DONE
        time.sleep(max(self.began + (done + self._packet) / self._rate_hz - time.perf_counter(), 0))
        due = int((time.perf_counter() - self.began) * self._rate_hz) - done
        part = self._samples[:, done % self._samples.shape[1] :][:, : min(due, len(outputs[0]))]
        for port, samples in zip(outputs, part, strict=True):
            port[: len(samples)] = samples
        return part.shape[1]


class _Stopwatch(gr.basic_block):
    def __init__(self) -> None:
        gr.basic_block.__init__(self, "stopwatch", None, None)
        self.arrivals: list[tuple[float, Any]] = []
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._handle)

    def _handle(self, message: Any) -> None:
        self.arrivals.append((time.perf_counter(), message))


def latency(seconds: float) -> dict[str, float]:
    """Of the two-antenna receiver, in ms. It includes the wait for the packet to fill."""
    link = Link()
    # The roll puts the bursts' ends at the start of a packet, where they wait longest.
    samples = np.roll(signals.bursts(link, link.rate_hz, _PER_SECOND, 2), 100, axis=1)
    top, radio = gr.top_block(), _Radio(samples, link.rate_hz, seconds)
    block, watch = receiver(link, antennas=2), _Stopwatch()
    for antenna in range(2):
        top.connect((radio, antenna), (block, antenna))
    top.msg_connect(block, "pdus", watch, "pdus")
    top.run()
    delays_ms = [
        1e3
        * (
            at
            - radio.began
            - (from_dict(pmt.car(pdu))["sample"] + link.symbol_samples) / link.rate_hz
        )
        for at, pdu in watch.arrivals
    ]
    median, high = np.percentile(delays_ms, [50, 99]).tolist()
    return {"median_ms": median, "p99_ms": high, "bursts": len(delays_ms)}
