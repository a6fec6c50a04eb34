"""Reading bursts from a block's inputs, with the radio's time and its overflows."""

import bisect
from typing import Any

from ...phy.bursts.acquisition import Acquirer, Burst
from ...phy.waveform.link import Link
from ...support.checks import InputError, real
from ...support.times import Time, later
from .base import Block, Ports, log
from .clock import Clock
from .marks import SenderCheck, describe, describe_samples
from .messages import RX_TIME, TX_TIME, metadata, read_number, read_time

MAX_EXPECTED = 1 << 14
_NOTICE_PREAMBLES = 3  # so long before a burst, its time is turned into a sample


class BurstInput:
    """Feeds an acquirer from a block's inputs, and tells it of gaps and of expected bursts."""

    def __init__(self, link: Link, acquirer: Acquirer, decides: bool) -> None:
        self.acquirer = acquirer
        rate_hz = self.acquirer.rate_hz
        self.clock = Clock(rate_hz)
        self._sender = SenderCheck(
            (describe if decides else describe_samples)(link, "preamble", rate_hz)
        )
        self._expected: list[tuple[Time, float]] = []  # with the offset in Hz, in order
        self._late = 0

    def restart(self) -> None:
        self.acquirer.restart()
        self.clock.restart()

    def expect(self, message: Any) -> None:
        """A time, or a dict or PDU with `rx_time` or `tx_time`, and perhaps `cfo_hz`."""
        meta, rate_hz = metadata(message, RX_TIME), self.acquirer.rate_hz
        time = read_time(meta, RX_TIME)
        if time is None and (sent := read_time(meta, TX_TIME)):
            time = later(sent, self.acquirer.preamble / rate_hz)
        if time is None:
            raise InputError("expect", "needs rx_time or tx_time")
        if len(self._expected) >= MAX_EXPECTED:
            raise InputError("expect", f"already waits for {MAX_EXPECTED} bursts")
        cfo_hz = real("cfo_hz", read_number(meta, "cfo_hz", 0), -rate_hz / 2, rate_hz / 2)
        bisect.insort(self._expected, (time, cfo_hz))

    def read(self, block: Block, inputs: Ports) -> list[Burst]:
        """Consumes what all inputs hold."""
        count = min(map(len, inputs))
        breaks = self.clock.read(block, count)
        if self.clock.has_tags:
            self._sender.read(block, count)
        bursts, start = [], 0
        for stop in breaks:
            bursts += self._push(inputs, start, stop)
            self.acquirer.gap()
            start = stop
        bursts += self._push(inputs, start, count)
        block.consume_each(count)
        return bursts

    def _push(self, inputs: Ports, start: int, stop: int) -> list[Burst]:
        if self._expected and stop > start:
            self._hand_over(stop - start)
        return self.acquirer.push([port[start:stop] for port in inputs])

    def _hand_over(self, count: int) -> None:
        """The bursts that are expected in or just after the next `count` samples."""
        acquirer, first = self.acquirer, self.acquirer.sample_count
        while self._expected:
            start = self.clock.sample_at(self._expected[0][0], first)
            if start > first + count + _NOTICE_PREAMBLES * acquirer.preamble:
                return
            if acquirer.is_too_late(start):
                self._late += 1
                if self._late.bit_count() == 1:
                    log.warning("%d expected bursts had already passed, and read DTX", self._late)
            acquirer.expect(start, self._expected.pop(0)[1])
