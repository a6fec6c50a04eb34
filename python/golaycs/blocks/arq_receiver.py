"""A station of the retransmission protocol."""

import time
from typing import Any

import pmt

from ..arq import polls, timing
from ..arq.packets import FORMAT
from ..arq.station import Delivery, Discontinuity, Station
from ..phy.waveform.link import Link
from ..support.checks import InputError, real, whole
from ..support.times import Time, later
from .runtime.base import Block, log
from .runtime.messages import (
    SYSTEM,
    bytes_pdu,
    discard,
    from_dict,
    make_pdu,
    read_bytes,
    read_values,
    to_dict,
)

_PDUS, _ANSWERS = map(pmt.intern, ("pdus", "answers"))
_EXPLANATIONS = {
    Discontinuity.JOINED: (
        "joined a sender that had already begun. It starts at PDU {number}, and may repeat what "
        "it delivered before a restart"
    ),
    Discontinuity.NEW_RUN: (
        "follows a restarted sender from its PDU {number}. Some PDUs may be missing or come again"
    ),
    Discontinuity.GAP: "missed {missed} PDUs while it was given up, and goes on at PDU {number}",
}


class arq_receiver(Block):
    """What the data link brings goes into `packets`, and comes out of `pdus` once and in order.

    Where a restart or an absence breaks that order, the next PDU's metadata has `discontinuity`.

    A receiver's PDUs go into `polls`, and `answers` goes to a transmitter. With the sender's
    `delay_s`, an answer is timed by its poll and corrected for this radio's crystal, which needs
    the carrier's `frequency_hz`. It leaves `advance_s` early, to make up for the round trip.
    """

    def __init__(
        self,
        link: Link,
        station: int = 0,
        delay_s: float | None = None,
        frequency_hz: float | None = None,
        advance_s: float = 0.0,
        session: int = 0,
        answer_frequency_hz: float | None = None,
    ) -> None:
        self._link = link
        window, self._session = polls.window_of(link), whole("session", session, 0, 65535)
        self._number = whole("station", station, 0, link.user_count - 1)
        self._station = Station(window, self._session, self._number, labelled=delay_s is None)
        self._answers_due: Time = 0, 0.0  # when it hears the answers to the latest timed poll
        self._warned: set[str] = set()
        self._timed = None
        if delay_s is not None:
            if frequency_hz is None:
                raise InputError("frequency_hz", "is needed with delay_s, to correct the clock")
            frequency_hz = real("frequency_hz", frequency_hz, 1e3, 1e12)
            delay_s = timing.check_delay(link, delay_s)
            self._timed = frequency_hz, delay_s, real("advance_s", advance_s, -delay_s, delay_s)
            up_hz = real("answer_frequency_hz", answer_frequency_hz or frequency_hz, 1e3, 1e12)
            self._cfo_ratio = up_hz / frequency_hz
        elif advance_s or frequency_hz or answer_frequency_hz:
            raise InputError("delay_s", "is needed with advance_s or a frequency")
        super().__init__(None, None)
        self._listen("packets", self._take_packet)
        self._listen("polls", self._take_poll)
        for port in _PDUS, _ANSWERS:
            self.message_port_register_out(port)

    def counts(self) -> dict[str, int]:
        """Packets `delivered`, `repeated` needlessly, and `dropped` as corrupt or not ours.

        Also the `discontinuities` of the output, and the PDUs known to be `missed` in them.
        """
        station = self._station
        return {
            "delivered": station.delivered,
            "repeated": station.repeats,
            "dropped": station.refused + self._dropped,
            "discontinuities": station.discontinuities,
            "missed": station.missed,
        }

    def stop(self) -> bool:
        if outstanding := self._station.outstanding:
            self._warn(f"stopped in the middle of a block, {outstanding} PDUs before its end")
        return super().stop()

    def _restart(self) -> None:
        if not self.relocked:
            discard(self, SYSTEM)  # the last flowgraph's blocks, saying that they had ended

    def _warn(self, text: str) -> None:
        log.warning("arq_receiver: station %d %s", self._number, text)

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._warn(text)

    def _take_packet(self, message: Any) -> None:
        for delivery in self._station.receive(read_bytes(message), time.monotonic()):
            self._publish(delivery)
        if self._station.format != FORMAT:
            self._warn_once(
                "gets packets of format 1. It delivers them, but cannot answer that sender's "
                "polls: upgrade the sender"
            )
        if self._station.hears_rivals:
            self._warn_once(
                f"hears two senders in session {self._session}. Give each link, and each "
                "direction, a session of its own"
            )

    def _publish(self, delivery: Delivery) -> None:
        meta = pmt.PMT_NIL
        if kind := delivery.discontinuity:
            self._warn(_EXPLANATIONS[kind].format_map(delivery._asdict()))
            fields = {"discontinuity": kind.value, "number": delivery.number}
            meta = pmt.to_pmt(fields | ({"missed": delivery.missed} if delivery.missed else {}))
        self.message_port_pub(_PDUS, bytes_pdu(delivery.payload, meta))

    def _take_poll(self, message: Any) -> None:
        meta, values = read_values(self._link, message)
        answer = self._station.answer(polls.from_values(self._link, values.tolist()))
        if answer is None or (heard := from_dict(meta)).get("user", 0) != 0:
            return
        fields: dict[str, Any] = {"user": self._number}
        if self._timed:
            if timing.coincide(self._link, self._answers_due, heard["rx_time"]):
                return  # station 0's answer, which happens to read as a poll
            self._answers_due = later(heard["rx_time"], self._timed[1])
            fields["tx_time"] = timing.answer_time(
                self._link, heard["rx_time"], heard["cfo_hz"], *self._timed
            )
            fields["tx_cfo_hz"] = heard["cfo_hz"] * self._cfo_ratio
        pdu = make_pdu(self._link, to_dict(fields), polls.to_values(self._link, answer))
        self.message_port_pub(_ANSWERS, pdu)
