"""The sending end of the retransmission protocol."""

import secrets
import threading
import time
from typing import Any

import numpy as np
import pmt

from ..arq import polls, timing
from ..arq.sender import Pace, Sender
from ..phy.bursts.framing import burst_rate
from ..phy.waveform.link import Link
from ..support.checks import InputError, real, whole
from ..support.times import Time, between, later
from .runtime.base import RADIO_BUFFER_SAMPLES, Block, Ports, log
from .runtime.clock import Clock
from .runtime.messages import bytes_pdu, from_dict, make_pdu, read_bytes, read_values, to_dict

_PACKETS, _POLLS, _EXPECT, _STATUS = map(pmt.intern, ("packets", "polls", "expect", "status"))
_TICK_S = 2e-3


class arq_sender(Block):
    """PDUs in on `pdus`; they go out on `packets` until every station has proved that it has them.

    `polls` goes to a transmitter, and a receiver's PDUs come back on `answers`. Several stations
    answer at once, `delay_s` after the poll. The block then needs the radio's time: give its
    stream input the receiver's samples, and wire `expect` to that receiver. One station needs
    neither. `status` tells the `counts` whenever they change.
    """

    def __init__(
        self,
        link: Link,
        stations: int = 1,
        packet_rate_hz: float = 200.0,
        delay_s: float | None = None,
        settle_s: float = 0.05,
        timeout_s: float = 0.25,
        patience_s: float = 10.0,
        session: int = 0,
        radio_rate_hz: float | None = None,
    ) -> None:
        self._link, window = link, polls.window_of(link)
        stations = whole("stations", stations, 1, link.user_count)
        if stations > 1 and delay_s is None:
            raise InputError("delay_s", "is needed for several stations, which must answer at once")
        self._delay_s = None if delay_s is None else timing.check_delay(link, delay_s)
        pace = Pace(
            1 / real("packet_rate_hz", packet_rate_hz, 1e-3, 1e6),
            real("settle_s", settle_s, 0, 3600),
            real("timeout_s", timeout_s, 1e-3, 3600) + 2 * (self._delay_s or 0),
            real("patience_s", patience_s, 1e-3, 1e6),
        )
        self._patience_s = pace.patience_s
        self._sender = Sender(
            stations, window, pace, whole("session", session, 0, 65535), secrets.randbits(32)
        )
        self._clock = Clock(burst_rate(link, radio_rate_hz))
        self._rate_hz = radio_rate_hz or link.rate_hz
        is_timed = self._delay_s is not None
        super().__init__(
            [np.complex64] * is_timed, None, input_items=RADIO_BUFFER_SAMPLES * is_timed
        )
        self._now_s, self._named = 0.0, 0  # the time that has run, and the stations named so far
        self._due: Time | None = None
        self._told: dict[str, Any] = {}
        self._stopped = threading.Event()
        self._listen("pdus", lambda message: self._sender.offer(read_bytes(message)))
        self._listen("answers", self._take_answer)
        self._listen("tick", lambda message: self._tick())
        for port in _PACKETS, _POLLS, _EXPECT, _STATUS:
            self.message_port_register_out(port)

    def counts(self) -> dict[str, Any]:
        """Packets `offered`, `sent` in all, `repeated`, and `delivered` to every station left.

        Also the polls' `rounds`, the PDUs `dropped`, and lists of the stations that are `complete`
        so far or were `given_up`.
        """
        sender = self._sender
        counts = {name: getattr(sender, name) for name in ("offered", "sent", "repeated", "rounds")}
        counts["delivered"] = min((sender.proved[n] for n in tuple(sender.active)), default=0)
        return counts | {
            "dropped": self._dropped,
            "complete": sender.complete,
            "given_up": [*sender.given_up],
        }

    def start(self) -> bool:
        if self._delay_s is None:
            self._stopped, self._ticked_s = threading.Event(), time.monotonic()
            threading.Thread(target=self._keep_ticking, args=[self._stopped], daemon=True).start()
        return super().start()

    def stop(self) -> bool:
        self._stopped.set()
        return super().stop()

    def _restart(self) -> None:
        self._clock.restart()

    def _keep_ticking(self, stopped: threading.Event) -> None:
        """By messages, so that all else happens in the block's own thread."""
        block, port = super().to_basic_block(), pmt.intern("tick")
        while not stopped.wait(_TICK_S):
            block._post(port, pmt.PMT_T)

    def _tick(self) -> None:
        before_s, self._ticked_s = self._ticked_s, time.monotonic()
        self._now_s += self._ticked_s - before_s
        self._act(None)

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        count = len(inputs[0])
        self._clock.read(self, count)
        self._now_s += count / self._rate_hz
        self._act(self._clock.time(self.nitems_read(0) + count))
        self.consume_each(count)
        return 0

    def _act(self, radio_time: Time | None) -> None:
        for packet in self._sender.packets(self._now_s):
            self.message_port_pub(_PACKETS, bytes_pdu(packet))
        if bits := self._sender.poll(self._now_s):
            tx_time = None
            if (
                radio_time and self._delay_s
            ):  # the poll gets as long to reach the radio as an answer
                tx_time = later(radio_time, self._delay_s)
                self._due = timing.expected_time(self._link, tx_time, self._delay_s)
                self.message_port_pub(_EXPECT, to_dict({"rx_time": self._due}))
            meta = to_dict({"tx_time": tx_time, "user": 0})
            self.message_port_pub(
                _POLLS, make_pdu(self._link, meta, polls.to_values(self._link, bits))
            )
        for station in self._sender.given_up[self._named :]:
            self._named += 1
            log.warning(
                "arq_sender gave up on station %d after %g s without progress",
                station,
                self._patience_s,
            )
        if (counts := self.counts()) != self._told:
            self._told = counts
            self.message_port_pub(_STATUS, pmt.to_pmt(counts))

    def _take_answer(self, message: Any) -> None:
        meta, values = read_values(self._link, message)
        fields = from_dict(meta)
        if self._delay_s is not None:
            error_s = between(self._due, fields["rx_time"]) if self._due else 1e9
            if abs(error_s) > 1 / self._link.spacing_hz:
                return  # to an earlier poll, or to none
        bits = polls.from_values(self._link, values.tolist())
        self._sender.answer(fields.get("user", 0), bits, self._now_s)
