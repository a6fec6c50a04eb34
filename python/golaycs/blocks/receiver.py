"""The whole receiving chain in one block."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ..phy.detection.detector import DEFAULT_DETECTOR, DEFAULT_DTX_TO_ACK
from ..phy.receiver import BareSymbols, Heard, Receiver
from ..phy.reports import Report, reports_of, summary
from ..phy.waveform.link import Link
from ..support.checks import InputError
from .runtime.base import RADIO_BUFFER_SAMPLES, Block, Ports
from .runtime.burst_input import BurstInput
from .runtime.clock import Clock
from .runtime.marks import SymbolWatch, describe
from .runtime.messages import is_heard, make_pdu, to_dict

_PDUS, _ACK, _NACK = map(pmt.intern, ("pdus", "ack", "nack"))


class receiver(Block):
    """Samples in, a port per antenna; a PDU per burst and listed user out.

    Each value but DTX also gives a message: on `ack` if all its bits are set, else on `nack`. A
    message on `expect` names a time at which a burst is reported in any case; without `search`, no
    others are. The link's centre lies `offset_hz` above the stream's, once `swap_iq` has put I and
    Q back.
    With `sync="none"` it reads bare symbols from sample 0, and each value is a PDU.
    """

    def __init__(
        self,
        link: Link,
        users: Sequence[int] = (0,),
        antennas: int = 1,
        dtx_to_ack: float = DEFAULT_DTX_TO_ACK,
        detector: str = DEFAULT_DETECTOR,
        max_cfo_hz: float | None = None,
        radio_rate_hz: float | None = None,
        offset_hz: float = 0.0,
        swap_iq: bool = False,
        search: bool = True,
    ) -> None:
        self._link = link
        self._receiver = Receiver(
            link,
            users,
            antennas,
            dtx_to_ack=dtx_to_ack,
            detector=detector,
            radio_rate_hz=radio_rate_hz,
            offset_hz=offset_hz,
            swap_iq=swap_iq,
            max_cfo_hz=max_cfo_hz,
            search=search,
        )
        self._detector, front = self._receiver.detector, self._receiver.front
        self._detector.prepare()
        self._input = None
        if isinstance(front, BareSymbols):
            self._bare, self._clock = front, Clock(link.rate_hz)
            # Prefixes off centre or mirrored still repeat, so the watch needs no correction.
            self._watch = SymbolWatch(link, describe(link, "none"))
        else:
            self._input = BurstInput(link, front, True)
            self._clock = self._input.clock
        size = max(RADIO_BUFFER_SAMPLES, 8 * link.symbol_samples)
        super().__init__([np.complex64] * self._detector.antennas, None, input_items=size)
        self._listen("expect", self._expect)
        for port in _PDUS, _ACK, _NACK:
            self.message_port_register_out(port)

    def set_dtx_to_ack(self, dtx_to_ack: float) -> None:
        self._detector.set_dtx_to_ack(dtx_to_ack)

    def overflows(self) -> int:
        """How often the radio's tags showed that samples were lost."""
        return self._clock.overflows

    def _expect(self, message: Any) -> None:
        if self._input is None:
            raise InputError("expect", "needs bursts")
        self._input.expect(message)

    def _restart(self) -> None:
        self._receiver.front.restart()
        self._clock.restart()

    def _needed(self) -> int:
        return 1 if self._input else self._bare.needed()

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        count = min(map(len, inputs))
        if not self._input:
            count = self._bare.usable(count)
        self._receive([port[:count] for port in inputs])
        return 0

    def _receive(self, samples: Ports) -> None:
        """Consumes the next samples, equally many for each antenna."""
        if self._input:
            found = self._receiver.decide(self._input.read(self, samples))
        else:
            self._clock.read(self, len(samples[0]))
            self._watch.read(self, samples[0], self._bare.symbol)
            found = self._receiver.push(samples)
            self.consume_each(len(samples[0]))
        reports = []
        for heard in found:
            for fields, values in reports_of(heard, self._detector.users):
                start = heard.burst.start if heard.burst else fields["sample"]
                reports.append((fields | self._clock.fields(start), values))
        if found:
            self._report(found, reports)

    def _report(self, found: list[Heard], reports: list[Report]) -> None:
        """Takes all that one call has found, since handing it over one by one would cost more."""
        link, answering = self._link, is_heard(self, _ACK, _NACK)
        for fields, values in reports:
            meta = to_dict(fields | summary(fields) | {"samples": None})
            self.message_port_pub(_PDUS, make_pdu(link, meta, values))
            for value in values:
                if answering and value != link.dtx:
                    answer = pmt.cons(meta, pmt.PMT_T)  # which is what lights a stock LED
                    self.message_port_pub(_ACK if value == link.ack else _NACK, answer)
