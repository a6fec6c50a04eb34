"""The whole sending chain in one block."""

from collections import deque
from typing import Any

import numpy as np
import pmt

from ..phy.bursts.lookup import BareWaveform, BurstWaveform
from ..phy.ofdm import DEFAULT_AMPLITUDE
from ..phy.waveform.codebook import NACK
from ..phy.waveform.link import Link, check_link, check_user
from ..support.checks import InputError, warn_unused
from .base import BUFFER_SAMPLES, DONE, Block, Ports, log
from .burst_output import DEFAULT_GAP_S, BurstOutput
from .marks import describe
from .messages import ACK_PORT, NACK_PORT, read_values

MAX_QUEUED_PDUS = 1 << 14
MAX_QUEUED_VALUES = 1 << 24

_PDUS, _USER = pmt.intern("pdus"), pmt.intern("user")


class transmitter(Block):
    """PDUs of values in, samples out. A PDU's `user` field overrides the block's.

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
    ) -> None:
        self._link = check_link(link)
        self._waveform: BareWaveform | BurstWaveform
        self._output = None
        size = max(BUFFER_SAMPLES, 8 * link.symbol_samples)
        if link.sync == "none" and not (continuous or radio_rate_hz or start_time_s):
            self._waveform = BareWaveform(link, amplitude)
            if gap_s not in (DEFAULT_GAP_S, 0):
                warn_unused("gap_s", "on bare symbols")
        else:
            self._waveform = BurstWaveform(link, amplitude, radio_rate_hz)
            self._output = BurstOutput(self._waveform.framer, gap_s, continuous, start_time_s)
            size = self._output.buffer_items
        super().__init__(
            None, [np.complex64], output_items=size, mark=describe(link, link.sync, radio_rate_hz)
        )
        if self._output:
            self._output.attach(self)
        else:
            self.set_min_noutput_items(3 * link.symbol_samples)
        self.set_user(user)
        self._queue: deque[tuple[int, np.ndarray]] = deque()
        self._queued_values = self._dropped = 0
        self._has_sent = False
        handlers = (_PDUS, self._handle), (ACK_PORT, self._send_ack), (NACK_PORT, self._send_nack)
        for port, handler in handlers:
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)

    def set_user(self, user: int) -> None:
        self._user = check_user(self._link, user)

    def set_amplitude(self, amplitude: float) -> None:
        self._waveform.set_amplitude(amplitude)

    def set_gap_s(self, gap_s: float) -> None:
        if self._output:
            self._output.set_gap_s(gap_s)

    def dropped(self) -> int:
        """The PDUs that were malformed, or came while the queue was full."""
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

    def _send_ack(self, message: Any) -> None:
        self._handle(pmt.from_long(self._link.ack))

    def _send_nack(self, message: Any) -> None:
        self._handle(pmt.from_long(NACK))

    def _handle(self, message: Any) -> None:
        try:
            self._enqueue(message)
        except Exception as error:  # else later messages are lost
            self._dropped += 1
            if self._dropped <= 10 or self._dropped.bit_count() == 1:
                log.warning("transmitter dropped a PDU (%d so far): %s", self._dropped, error)

    def _enqueue(self, message: Any) -> None:
        meta, values = read_values(self._link, message)
        count = len(values)
        if count == 0:
            raise InputError("PDU", "holds no values")
        if len(self._queue) >= MAX_QUEUED_PDUS or self._queued_values + count > MAX_QUEUED_VALUES:
            raise InputError("queue", "is full")
        user = self._user
        if pmt.dict_has_key(meta, _USER):
            user = check_user(self._link, pmt.to_python(pmt.dict_ref(meta, _USER, pmt.PMT_NIL)))
        self._queue.append((user, self._link.codebook.rows(values)))
        self._queued_values += count

    def _take(self, most: int) -> tuple[int, np.ndarray]:
        user, rows = self._queue.popleft()
        self._has_sent = True
        if len(rows) > most:
            self._queue.appendleft((user, rows[most:]))
        self._queued_values -= len(rows[:most])
        return user, rows[:most]

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        out, waveform = outputs[0], self._waveform
        if isinstance(waveform, BareWaveform):
            done = 0
            while self._queue and (room := waveform.fitting(len(out) - done)):
                done += waveform.write(*self._take(room), out[done:])
            return done

        def next_burst() -> np.ndarray | None:
            return waveform.burst(*self._take(self._link.burst_symbols)) if self._queue else None

        assert self._output is not None
        produced = self._output.write(self, out, next_burst, self.finished())
        return DONE if produced is None else produced
