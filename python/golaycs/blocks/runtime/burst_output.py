"""Writing bursts to a block's output, with the silence and the tags that a radio needs."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ...phy.bursts.framing import Framer, check_gap, check_lead_in
from ...support.checks import InputError, real
from ...support.times import Time, between, later
from .base import BUFFER_SAMPLES, Block
from .messages import TX_COMMAND, TX_EOB, TX_SOB, TX_TIME, time_to_pmt

# Drivers drop what they hold on stop: a HackRF 19 buffers and a part, and a LimeSDR its FIFO.
HACKRF_BUFFER, LIME_FIFO = 1 << 17, 1 << 22
SPARE_SAMPLES = 2 * HACKRF_BUFFER
LEAD_SAMPLES, TAIL_SAMPLES = 5 * HACKRF_BUFFER, LIME_FIFO + SPARE_SAMPLES
_IDLE_SAMPLES = 1 << 16
_NEVER = 1 << 62


def reports_late_packet(message: Any) -> bool:
    """Whether a message from a USRP sink's `async_msgs` says that a packet missed its time."""
    codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
    return pmt.is_pair(codes) and pmt.list_has(codes, pmt.intern("time_error"))


@dataclass(frozen=True)
class Timed:
    """A burst that is to leave at a time. `make` is told the part of a sample that it is late."""

    time: Time
    make: Callable[[float], np.ndarray]


class BurstOutput:
    """Each burst is followed by `gap_s` of zeros, which lie between its `tx_sob` and `tx_eob`.

    `lead_in_s` of zeros lie between `tx_sob` and the preamble. They count towards the gap, so
    bursts keep their period unless the lead-in is the longer one. A time always says when the
    preamble starts, and the lead-in is cut short where the burst before leaves no room for it.

    `continuous` adds zeros before, between and after the bursts. With `start_time_s`, each burst
    has a `tx_time` and the gap is left to the radio's clock. A `Timed` burst goes before all
    those: by its tag, or in a continuous stream at its sample.
    """

    def __init__(
        self,
        framer: Framer,
        gap_s: float,
        continuous: bool,
        start_time_s: float | None,
        lead_in_s: float = 0.0,
    ) -> None:
        self._rate_hz, self._length = framer.rate_hz, framer.length
        self._lead_in = round(check_lead_in(lead_in_s) * self._rate_hz)
        self._longest = self._lead_in + self._length
        self._continuous = bool(continuous)
        self._time_s = None if start_time_s is None else real("start_time_s", start_time_s, 0, 1e10)
        if continuous and start_time_s is not None:
            raise InputError("start_time_s", "cannot time a continuous stream")
        self.set_gap_s(gap_s)
        self._zeros = LEAD_SAMPLES * self._continuous
        self.tail = TAIL_SAMPLES * self._continuous
        self.on_burst: Callable[[int], None] = lambda end: None  # told where each one ends
        self._open = False  # whether the zeros end a burst
        self.timed: list[Timed] = []  # in order
        self.on_late: Callable[[], None] = lambda: None
        self._free: Time = 0, 0.0  # from when on the radio is, after a burst that is timed by tag
        self.buffer_items = max(BUFFER_SAMPLES, 4 * self._longest)

    def attach(self, block: Block) -> None:
        # A radio underruns in a burst that reaches it in two pieces, so wait until all fits.
        block.set_min_noutput_items(self._longest + 64)

    def restart(self) -> None:
        """Forgets the rest of a burst whose start GNU Radio has discarded."""
        if self._open:
            self._zeros, self._open = 0, False

    def set_gap_s(self, gap_s: float) -> None:
        self._gap = max(round(check_gap(gap_s) * self._rate_hz), self._lead_in)

    @property
    def period_s(self) -> float:
        """From the start of one burst to that of the next."""
        return (self._length + self._gap) / self._rate_hz

    def schedule(self, timed: Timed) -> None:
        bisect.insort(self.timed, timed, key=lambda each: each.time)

    @property
    def busy(self) -> bool:
        """Whether there is something to write even without another burst."""
        return self._zeros > 0 or self._continuous

    def write(
        self,
        block: Block,
        out: np.ndarray,
        next_burst: Callable[[], np.ndarray | None],
        ended: bool,
    ) -> int | None:
        """Fills the start of `out`; None once all is out. `ended`: no further burst will come."""
        first, done = block.nitems_written(0), 0
        while done < len(out):
            wait = self._wait(first + done)
            if self._zeros and wait:
                count = min(self._zeros, len(out) - done, wait)
                out[done : done + count] = 0
                self._zeros = 0 if count == wait else self._zeros - count
                done += count
            elif len(out) - done < self._longest:
                break
            elif not wait:
                self._zeros = 0
                done += self._put_timed(block, out[done:], first + done)
            elif wait > self._longest and (burst := next_burst()) is not None:
                done += self._put(block, out[done:], first + done, burst, self._next_time())
            elif done or not (ended or self._continuous):
                break
            elif self.timed or not ended:
                self._zeros = min(_IDLE_SAMPLES, len(out))
            elif self.tail:
                self._zeros, self.tail = self.tail, 0
            else:
                return None
            if self._open and not (self._zeros and self._wait(first + done)):
                block.add_item_tag(0, first + done - 1, TX_EOB, pmt.PMT_T)
                self._open = False
        return done

    def _wait(self, offset: int) -> int:
        """The samples from this one to the next timed burst's lead-in. Late ones are dropped."""
        while self.timed:
            time = self.timed[0].time
            if self._continuous and (sample := self._sample(time, (0, 0.0))[0]) >= offset:
                return max(sample - self._lead_in - offset, 0)
            if not self._continuous and between(self._free, time) > -0.5 / self._rate_hz:
                return self._zeros if self._open else 0
            del self.timed[0]
            self.on_late()
        return _NEVER

    def _sample(self, time: Time, origin: Time) -> tuple[int, float]:
        """The nearest sample to a time, and by what part of a sample the time is later."""
        samples = between(origin, time) * self._rate_hz
        return round(samples), round(samples - round(samples), 4)

    def _next_time(self) -> Time | None:
        if self._time_s is None:
            return None
        time, self._time_s = later((0, 0.0), self._time_s), self._time_s + self.period_s
        return time

    def _put_timed(self, block: Block, out: np.ndarray, offset: int) -> int:
        timed = self.timed.pop(0)
        # A radio's clock ticks on a grid that holds its samples', counted from a whole second.
        sample, delay = self._sample(timed.time, (0 if self._continuous else timed.time[0], 0.0))
        if self._continuous:
            return self._put(block, out, offset, timed.make(delay), None, sample - offset)
        on_grid = later(timed.time, -delay / self._rate_hz)
        return self._put(block, out, offset, timed.make(delay), on_grid)

    def _put(
        self,
        block: Block,
        out: np.ndarray,
        offset: int,
        burst: np.ndarray,
        time: Time | None,
        room: int = _NEVER,
    ) -> int:
        """Writes at most `room` samples of lead-in, then the burst. Returns their number."""
        if time is not None:
            room = math.floor(between(self._free, time) * self._rate_hz + 1e-3)
        lead_in = min(self._lead_in, max(room, 0))
        count = lead_in + self._length
        out[:lead_in], out[lead_in:count] = 0, burst
        block.add_item_tag(0, offset, TX_SOB, pmt.PMT_T)
        self.on_burst(offset + count)
        self._open = True
        if offset == 0 and not self._continuous:
            # UHD gives its first send the flags that gr-uhd set on starting, which can cost that
            # burst its end. An empty command makes gr-uhd send it in two pieces.
            block.add_item_tag(0, count // 2, TX_COMMAND, pmt.make_dict())
        if time is None:
            self._zeros = self._gap - self._lead_in
        else:
            start = time[0] + Fraction(time[1]) - lead_in / Fraction(self._rate_hz)
            block.add_item_tag(0, offset, TX_TIME, time_to_pmt(max(start, Fraction(0))))
            self._free = later(time, self._length / self._rate_hz)
        return count
