"""Reading bursts from a block's inputs, with the radio's time and its overflows."""

import math
from collections import deque
from typing import Any

import pmt

from ..phy.bursts.acquisition import Acquirer, Burst
from ..recordings.segments import Join
from .base import Block, Ports, log
from .messages import RX_RATE, RX_TIME, SEGMENT, time_from_pmt


class Clock:
    """The radio's time at any recent sample, from its `rx_time` tags."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._marks: deque[tuple[int, int, float]] = deque(maxlen=1024)
        self.overflows = 0

    def read(self, block: Block, count: int) -> list[int]:
        """Takes the tags on the next `count` samples. Returns the indices that follow a break."""
        tags = sorted(block.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset)
        timed = {tag.offset: tag.value for tag in tags if pmt.eq(tag.key, RX_TIME)}
        losses = {offset for offset, time in timed.items() if self._jumps(offset, time)}
        # A Soapy radio without a clock just repeats `rx_rate` after an overflow.
        losses |= {t.offset for t in tags if pmt.eq(t.key, RX_RATE) and t.offset not in timed} - {0}
        # A recording says outright how each of its segments follows the one before.
        joins = {t.offset: Join(str(t.value)) for t in tags if pmt.eq(t.key, SEGMENT)}
        losses -= joins.keys()
        self.overflows += len(losses) + list(joins.values()).count(Join.OVERFLOW)
        breaks = losses | {offset for offset, join in joins.items() if join is not Join.SEAMLESS}
        if self._marks and (untimed := joins.keys() - timed.keys()):
            marks = [*self._marks, *((offset, 0, math.nan) for offset in untimed)]
            self._marks = deque(sorted(marks), self._marks.maxlen)
        return sorted(offset - block.nitems_read(0) for offset in breaks)

    def _jumps(self, offset: int, time: Any) -> bool:
        try:
            seconds, fraction = time_from_pmt(time)
        except (ValueError, RuntimeError, TypeError, IndexError):
            log.warning("ignored a malformed rx_time tag at sample %d", offset)
            return False
        last_offset, last_seconds, last_fraction = (self._marks or [(offset, seconds, fraction)])[
            -1
        ]
        self._marks.append((offset, seconds, fraction))
        passed = (seconds - last_seconds + fraction - last_fraction) * self._rate_hz
        return abs(passed - (offset - last_offset)) > 1.5

    def time_s(self, sample: int) -> float | None:
        for offset, seconds, fraction in reversed(self._marks):
            if offset <= sample:
                time_s = seconds + (fraction + (sample - offset) / self._rate_hz)
                return None if math.isnan(time_s) else time_s
        return None


class BurstInput:
    """Numbers the bursts, and gives each the fields that travel with it."""

    def __init__(self, acquirer: Acquirer) -> None:
        self.acquirer = acquirer
        self.clock = Clock(acquirer.rate_hz)
        self._count = 0

    def read(self, block: Block, inputs: Ports) -> list[tuple[Burst, dict[str, Any]]]:
        """Consumes what all inputs hold."""
        count = min(map(len, inputs))
        edges = [0, *self.clock.read(block, count), count]
        bursts = []
        for index, (start, stop) in enumerate(zip(edges, edges[1:], strict=False)):
            if index:
                self.acquirer.restart()
            bursts += self.acquirer.push([port[start:stop] for port in inputs])
        block.consume_each(count)
        return [(burst, self._fields(burst)) for burst in bursts]

    def _fields(self, burst: Burst) -> dict[str, Any]:
        samples = burst.samples.tolist()
        self._count += 1
        return {
            "burst": self._count - 1,
            "symbol": (self._count - 1) * len(samples),
            "sample": samples[0],
            "samples": samples,
            "time_s": self.clock.time_s(samples[0]),
            "snr_db": burst.snr_db,
            "cfo_hz": burst.cfo_hz,
        }
