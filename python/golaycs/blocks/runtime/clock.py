"""A stream's time, from its tags. A time is whole seconds and a fraction, as UHD has it."""

import math
from collections import deque
from typing import Any

import pmt

from ...recordings.segments import Join
from ...support.times import Time, between, later
from .base import Block, log
from .messages import RX_RATE, RX_TIME, SEGMENT, time_from_pmt


class Clock:
    """The radio's time at any recent sample, from its `rx_time` tags."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._marks: deque[tuple[int, int, float]] = deque(maxlen=1024)
        self.overflows = 0
        self.has_tags = False  # on the samples that were read last

    def restart(self) -> None:
        self._marks.clear()

    def read(self, block: Block, count: int) -> list[int]:
        """Takes the tags on the next `count` samples. Returns the indices that follow a break."""
        tags = block.get_tags_in_window(0, 0, count)
        self.has_tags = bool(tags)
        if not tags:
            return []
        tags = sorted(tags, key=lambda tag: tag.offset)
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

    def _jumps(self, offset: int, value: Any) -> bool:
        try:
            time = time_from_pmt(value)
        except ValueError:
            log.warning("ignored a malformed rx_time tag at sample %d", offset)
            return False
        last_offset, *last_time = (self._marks or [(offset, *time)])[-1]
        self._marks.append((offset, *time))
        passed = between((int(last_time[0]), last_time[1]), time) * self._rate_hz
        return abs(passed - (offset - last_offset)) > 1.5

    def _mark(self, sample: float) -> tuple[int, Time] | None:
        for offset, seconds, fraction in reversed(self._marks):
            if offset <= sample:
                return None if math.isnan(fraction) else (offset, (seconds, fraction))
        return None

    def fields(self, start: float) -> dict[str, Any]:
        """The times in a PDU whose first value starts at this sample, to a fraction.

        `time_s` is None where the stream has no time of its own.
        """
        time_s = sum(self.time(round(start))) if self._mark(round(start)) else None
        return {"time_s": time_s, "rx_time": self.time(max(start, 0))}

    def time(self, sample: float) -> Time:
        """Where the stream has no time of its own, 0 is its first sample."""
        offset, time = self._mark(sample) or (0, (0, 0.0))
        return later(time, (sample - offset) / self._rate_hz)

    def sample_at(self, time: Time, near: int) -> float:
        """The inverse of `time`, by the clock that holds at sample `near`."""
        offset, origin = self._mark(near) or (0, (0, 0.0))
        return offset + between(origin, time) * self._rate_hz
