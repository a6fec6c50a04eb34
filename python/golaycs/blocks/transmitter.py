"""The whole sending chain in one block."""

import functools
import math
import time
from collections import deque
from typing import Any

import numpy as np
import pmt

from ..phy.bursts.framing import DEFAULT_GAP_S, check_lead_in
from ..phy.bursts.lookup import BareWaveform, BurstWaveform
from ..phy.ofdm import DEFAULT_AMPLITUDE
from ..phy.waveform.codebook import NACK
from ..phy.waveform.link import Link, check_link, check_user
from ..support.checks import InputError, real, warn_unused
from ..support.times import later
from .runtime.base import BUFFER_SAMPLES, DONE, Block, Ports, log
from .runtime.burst_output import BurstOutput, Timed, reports_late_packet
from .runtime.marks import describe
from .runtime.messages import TX_TIME, read_number, read_time, read_values

MAX_QUEUED_PDUS = 1 << 14
MAX_QUEUED_VALUES = 1 << 24


class transmitter(Block):
    """PDUs of values in, samples out. A PDU's `user` field overrides the block's.

    With `tx_time` its first burst starts at that time or not at all, and with `tx_cfo_hz` at that
    offset. A USRP sink's `async_msgs` tell this block of the bursts that reached it too late.
    `lead_in_s` of zeros between `tx_sob` and the preamble let a radio's amplifier come up.

    A number, or a push button's message, counts as a PDU of that one value. Any message on `ack`
    or `nack` sends that answer.

    A long PDU takes several bursts, and a short one is filled with DTX. With `sync="none"` the
    values go out as bare symbols, and the parameters that concern bursts must be left alone.
    """

    def __init__(
        self,
        link: Link,
        user: int = 0,
        amplitude: float = DEFAULT_AMPLITUDE,
        gap_s: float = DEFAULT_GAP_S,
        continuous: bool = False,
        radio_rate_hz: float | None = None,
        start_time_s: float | None = None,
        lead_in_s: float = 0.0,
    ) -> None:
        self._link = check_link(link)
        self._waveform: BareWaveform | BurstWaveform
        self._output = None
        size = max(BUFFER_SAMPLES, 8 * link.symbol_samples)
        if link.sync == "none" and not (continuous or radio_rate_hz or start_time_s):
            self._waveform = BareWaveform(link, amplitude)
            if gap_s not in (DEFAULT_GAP_S, 0):
                warn_unused("gap_s", "on bare symbols")
            if check_lead_in(lead_in_s):
                warn_unused("lead_in_s", "on bare symbols")
        else:
            self._waveform = BurstWaveform(link, amplitude, radio_rate_hz)
            self._output = BurstOutput(
                self._waveform.framer, gap_s, continuous, start_time_s, lead_in_s
            )
            size = self._output.buffer_items
        super().__init__(
            None, [np.complex64], output_items=size, mark=describe(link, link.sync, radio_rate_hz)
        )
        if self._output:
            self._output.attach(self)
            self._output.on_late = lambda: self._drop("a burst", "its tx_time had passed")
        else:
            self.set_min_noutput_items(3 * link.symbol_samples)
        self._rate_hz = radio_rate_hz or link.rate_hz
        self.set_user(user)
        self._queue: deque[tuple[int, np.ndarray, float]] = deque()  # user, rows, offset
        self._queued_values = 0
        self._has_sent, self._last_late_s = False, -math.inf
        self._listen("pdus", self._enqueue)
        self._listen("ack", lambda message: self._enqueue(pmt.from_long(link.ack)))
        self._listen("nack", lambda message: self._enqueue(pmt.from_long(NACK)))
        self._listen("async_msgs", self._hear_radio)

    def set_user(self, user: int) -> None:
        self._user = check_user(self._link, user)

    def set_amplitude(self, amplitude: float) -> None:
        self._waveform.set_amplitude(amplitude)

    def set_gap_s(self, gap_s: float) -> None:
        if self._output:
            self._output.set_gap_s(gap_s)

    def dropped(self) -> int:
        """The PDUs that were malformed or found the queue full, and the bursts too late."""
        return self._dropped

    def _restart(self) -> None:
        if isinstance(self._waveform, BareWaveform):
            self._waveform.restart()
        elif self._output:
            self._output.restart()
        if self.relocked and self._has_sent:
            log.warning(
                "transmitter: lock() discarded the bursts that were still in the flowgraph's "
                "buffers, which dropped() cannot count. The %d values in its queue still go out",
                self._queued_values,
            )
        self._has_sent = False

    def _enqueue(self, message: Any) -> None:
        meta, values = read_values(self._link, message)
        count = len(values)
        if count == 0:
            raise InputError("PDU", "holds no values")
        waiting = len(self._queue) + len(self._output.timed if self._output else ())
        if waiting >= MAX_QUEUED_PDUS or self._queued_values + count > MAX_QUEUED_VALUES:
            raise InputError("queue", "is full")
        user = check_user(self._link, read_number(meta, "user", self._user))
        rows, start = self._link.codebook.rows(values), read_time(meta, TX_TIME)
        limit_hz = self._rate_hz / 2
        cfo_hz = real("tx_cfo_hz", read_number(meta, "tx_cfo_hz", 0), -limit_hz, limit_hz)
        if start is None and not (cfo_hz and self._output is None):
            self._queue.append((user, rows, cfo_hz))
            self._queued_values += count
        elif start and self._output and isinstance(self._waveform, BurstWaveform):
            each = self._link.burst_symbols
            if waiting + count // each > MAX_QUEUED_PDUS:
                raise InputError("queue", "is full")
            for n in range(-(-count // each)):
                make = functools.partial(
                    self._waveform.burst, user, rows[n * each :][:each], cfo_hz=cfo_hz
                )
                self._output.schedule(Timed(later(start, n * self._output.period_s), make))
        else:
            raise InputError("PDU", "tx_time and tx_cfo_hz need bursts")

    def _hear_radio(self, message: Any) -> None:
        """Only a USRP knows that a tagged burst came too late. It may say so for each packet."""
        if self._output and reports_late_packet(message):
            stamp = read_time(pmt.cdr(message), pmt.intern("time_spec"))
            time_s = sum(stamp or (time.monotonic(),))
            if abs(time_s - self._last_late_s) > self._output.period_s / 2:
                self._drop("a burst", "the radio got it after its tx_time")
            self._last_late_s = time_s

    def _take(self, most: int) -> tuple[int, np.ndarray, float]:
        user, rows, cfo_hz = self._queue.popleft()
        self._has_sent = True
        if len(rows) > most:
            self._queue.appendleft((user, rows[most:], cfo_hz))
        self._queued_values -= len(rows[:most])
        return user, rows[:most], cfo_hz

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        out, waveform = outputs[0], self._waveform
        if isinstance(waveform, BareWaveform):
            done = 0
            while self._queue and (room := waveform.fitting(len(out) - done)):
                done += waveform.write(*self._take(room)[:2], out[done:])
            return done

        def next_burst() -> np.ndarray | None:
            if not self._queue:
                return None
            user, rows, cfo_hz = self._take(self._link.burst_symbols)
            return waveform.burst(user, rows, cfo_hz=cfo_hz)

        assert self._output is not None
        produced = self._output.write(self, out, next_burst, self.finished())
        return DONE if produced is None else produced
