"""The sending end of the retransmission protocol."""

import math
import secrets
import threading
import time
from collections import deque
from typing import Any

import numpy as np
import pmt

from ..arq import polls, timing
from ..arq.pace import Pace
from ..arq.sender import Sender, State
from ..phy.bursts.framing import burst_rate
from ..phy.waveform.link import Link
from ..support.checks import InputError, real, whole
from ..support.times import Time, later
from .runtime.base import DONE, RADIO_BUFFER_SAMPLES, Block, Ports, log
from .runtime.clock import Clock
from .runtime.messages import (
    END,
    SYSTEM,
    bytes_pdu,
    discard,
    from_dict,
    is_heard,
    make_pdu,
    read_bytes,
    read_values,
    to_dict,
)

_PDUS, _ANSWERS, _TICK = map(pmt.intern, ("pdus", "answers", "tick"))
_PACKETS, _POLLS, _EXPECT, _STATUS = map(pmt.intern, ("packets", "polls", "expect", "status"))
_TICK_S = 2e-3
_MAX_REPEATS = 256  # of one poll, whose answers are still recognised by their time


class arq_sender(Block):
    """PDUs in on `pdus`; they go out on `packets` until every station has proved that it has them.

    `polls` goes to a transmitter, and a receiver's PDUs come back on `answers`. Several stations
    answer at once, `delay_s` after the poll. The block then needs the radio's time: give its
    stream input the receiver's samples, and wire `expect` to that receiver. One station needs
    neither. `status` tells the `counts` whenever they change.

    After its source has ended, the block ends once all is proved or every station is given up.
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
        is_timed, session = self._delay_s is not None, whole("session", session, 0, 65535)
        self._sender = Sender(stations, window, pace, session, secrets.randbits(32), not is_timed)
        self._clock = Clock(burst_rate(link, radio_rate_hz))
        self._rate_hz = radio_rate_hz or link.rate_hz
        super().__init__(
            [np.complex64] * is_timed, None, input_items=RADIO_BUFFER_SAMPLES * is_timed
        )
        self._now_s = -math.inf if delay_s is None else 0.0  # else it counts the radio's samples
        self._poll: list[int] = []
        self._due: deque[Time] = deque(maxlen=_MAX_REPEATS)  # when its answers come
        self._is_closing = self._is_crowded = False
        self._given_up: list[int] = []
        self._told: dict[str, Any] = {}
        self._stopped = threading.Event()
        self._lock = threading.Lock()  # so that the counts add up for another thread too
        self._listen("pdus", self._take_pdu)
        self._listen("answers", self._take_answer)
        self._listen("tick", lambda message: self._tick())
        self.set_msg_handler(SYSTEM, self._take_end)
        for port in _PACKETS, _POLLS, _EXPECT, _STATUS:
            self.message_port_register_out(port)

    def counts(self) -> dict[str, Any]:
        """The PDUs `offered`, each of which is `waiting`, `delivered` or `abandoned`.

        Also the PDUs `dropped` instead, the packets `sent` in all and `repeated`, the polls'
        `rounds`, and lists of the stations that are `complete` or `given_up` now. For each station
        there are the PDUs that it `proved` and `missed`, and the first to `resume_at`.
        """
        sender = self._sender
        with self._lock:
            names = "offered", "waiting", "delivered", "abandoned", "sent", "repeated"
            counts = {name: getattr(sender, name) for name in (*names, "complete", "given_up")}
            for name in "proved", "missed", "resume_at":
                counts[name] = [getattr(peer, name) for peer in sender.peers]
        return counts | {"rounds": sender.poller.rounds, "dropped": self._dropped}

    def start(self) -> bool:
        if self._delay_s is None:
            self._stopped = threading.Event()
            threading.Thread(target=self._keep_ticking, args=[self._stopped], daemon=True).start()
        return super().start()

    def stop(self) -> bool:
        self._stopped.set()
        if waiting := self._sender.waiting + self.nmsgs(_PDUS):
            log.warning(
                "arq_sender stopped with %d PDUs waiting, from number %d on. They are sent only if "
                "this block runs again",
                waiting,
                self._sender.offered - self._sender.waiting,
            )
        return super().stop()

    def _restart(self) -> None:
        self._clock.restart()
        self._told = {}
        if not self.relocked:
            self._is_closing = False
            discard(self, SYSTEM)  # the last flowgraph's blocks, saying that they had ended

    def _take_end(self, message: Any) -> None:
        """In place of GNU Radio's handler, which would end the block with all that it holds."""
        self._is_closing = True

    def _take_pdu(self, message: Any) -> None:
        """GNU Radio serves no other port while this one has messages, so this does."""
        try:
            payload = read_bytes(message)
            with self._lock:
                self._sender.offer(payload)
        except InputError as error:
            self._drop("a PDU", error)
            if error.subject == "queue":
                self._shed()
        if self._delay_s is None and time.monotonic() > self._now_s + _TICK_S:
            discard(self, _TICK)
            for _ in range(self.nmsgs(_ANSWERS)):
                self._on_answers(self.delete_head_nowait(_ANSWERS))
            self._tick()

    def _shed(self) -> None:
        """Drops the PDUs behind one that found the queue full, faster than a source makes them."""
        before = self._dropped
        self._dropped += discard(self, _PDUS)
        if self._dropped.bit_length() > before.bit_length():
            log.warning("arq_sender has dropped %d PDUs so far: its queue is full", self._dropped)

    def _keep_ticking(self, stopped: threading.Event) -> None:
        """By messages, so that all else happens in the block's own thread."""
        block = super().to_basic_block()
        while not stopped.wait(_TICK_S):
            block._post(_TICK, pmt.PMT_T)

    def _tick(self) -> None:
        self._now_s = time.monotonic()
        if not self._act(None):
            self.system_handler(END)

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        count = len(inputs[0])
        self._clock.read(self, count)
        self._now_s += count / self._rate_hz
        goes_on = self._act(self._clock.time(self.nitems_read(0) + count))
        self.consume_each(count)
        return 0 if goes_on else DONE

    def _act(self, radio_time: Time | None) -> bool:
        """Sends what is due. False once the block should end."""
        sender = self._sender
        with self._lock:
            packets, bits = sender.packets(self._now_s), sender.poll(self._now_s)
        for packet in packets:
            self.message_port_pub(_PACKETS, bytes_pdu(packet))
        if bits:
            self._send_poll(bits, radio_time)
        self._log_stations()
        has_all = self._is_closing and not self.nmsgs(_PDUS)
        if has_all and sender.state is State.SEARCHING:
            log.warning(
                "arq_sender abandoned %d PDUs, from number %d on: its source has ended, and no "
                "station is left",
                sender.waiting,
                sender.offered - sender.waiting,
            )
            with self._lock:
                sender.abandon()
        if is_heard(self, _STATUS) and (counts := self.counts()) != self._told:
            self._told = counts
            self.message_port_pub(_STATUS, pmt.to_pmt(counts))
        return bool(sender.waiting) or not has_all

    def _send_poll(self, bits: list[int], radio_time: Time | None) -> None:
        tx_time = None
        if radio_time and self._delay_s:
            if bits != self._poll:  # else it is the same question again
                self._due.clear()
            # The poll gets as long to reach the radio as an answer does.
            tx_time, self._poll = later(radio_time, self._delay_s), bits
            self._due.append(timing.expected_time(self._link, tx_time, self._delay_s))
            self.message_port_pub(_EXPECT, to_dict({"rx_time": self._due[-1]}))
        meta = to_dict({"tx_time": tx_time, "user": 0})
        self.message_port_pub(_POLLS, make_pdu(self._link, meta, polls.to_values(self._link, bits)))

    def _log_stations(self) -> None:
        sender = self._sender
        before, self._given_up = self._given_up, sender.given_up
        for station in set(self._given_up) - set(before):
            log.warning(
                "arq_sender gave up on station %d, whose polls brought no progress. The first PDU "
                "that it has not proved is number %d. It can join again at any time",
                station,
                sender.peers[station].resume_at,
            )
        for station in set(before) - set(self._given_up):
            missed = sender.peers[station].missed
            log.warning("arq_sender: station %d is back, and has missed %d PDUs", station, missed)
        if sender.poller.is_crowded and not self._is_crowded:
            self._is_crowded = True
            log.warning(
                "arq_sender gets more answers than it sends polls, so a proof may come from the "
                "wrong station. Give each link, and each direction, a session of its own"
            )

    def _take_answer(self, message: Any) -> None:
        meta, values = read_values(self._link, message)
        fields = from_dict(meta)
        if self._delay_s is None:
            self._now_s = time.monotonic()
        elif not any(timing.coincide(self._link, due, fields["rx_time"]) for due in self._due):
            return  # it is a poll, or it answers an earlier question
        bits = polls.from_values(self._link, values.tolist())
        with self._lock:
            self._sender.answer(fields.get("user", 0), bits, self._now_s)
