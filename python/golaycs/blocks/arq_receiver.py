"""A station of the retransmission protocol."""

import time
from typing import Any

import pmt

from ..arq import polls, timing
from ..arq.station import Station
from ..phy.waveform.link import Link
from ..support.checks import InputError, real, whole
from .runtime.base import Block, log
from .runtime.messages import bytes_pdu, from_dict, make_pdu, read_bytes, read_values, to_dict

_PDUS, _ANSWERS = map(pmt.intern, ("pdus", "answers"))


class arq_receiver(Block):
    """What the data link brings goes into `packets`, and comes out of `pdus` once and in order.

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
        self._station = Station(polls.window_of(link), whole("session", session, 0, 65535))
        self._number = whole("station", station, 0, link.user_count - 1)
        self._timed = None
        if delay_s is not None:
            if frequency_hz is None:
                raise InputError("frequency_hz", "is needed with delay_s, to correct the clock")
            frequency_hz, delay_s = (
                real("frequency_hz", frequency_hz, 1e3, 1e12),
                timing.check_delay(link, delay_s),
            )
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
        """Packets `delivered`, `repeated` needlessly, and `dropped` as corrupt or not ours."""
        station = self._station
        dropped = station.refused + self._dropped
        return {"delivered": station.delivered, "repeated": station.repeats, "dropped": dropped}

    def _take_packet(self, message: Any) -> None:
        was_behind = self._station.left_behind
        for payload in self._station.receive(read_bytes(message), time.monotonic()):
            self.message_port_pub(_PDUS, bytes_pdu(payload))
        if self._station.left_behind and not was_behind:
            log.warning(
                "arq_receiver: the sender has gone on without station %d, so it delivers no more",
                self._number,
            )

    def _take_poll(self, message: Any) -> None:
        meta, values = read_values(self._link, message)
        answer = self._station.answer(polls.from_values(self._link, values.tolist()))
        if answer is None:
            return
        fields: dict[str, Any] = {"user": self._number}
        if self._timed:
            heard = from_dict(meta)
            fields["tx_time"] = timing.answer_time(
                self._link, heard["rx_time"], heard["cfo_hz"], *self._timed
            )
            fields["tx_cfo_hz"] = heard["cfo_hz"] * self._cfo_ratio
        pdu = make_pdu(self._link, to_dict(fields), polls.to_values(self._link, answer))
        self.message_port_pub(_ANSWERS, pdu)
