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
from .runtime.messages import ACK_PORT, NACK_PORT, is_heard, make_pdu, publish_answers, to_dict

_PDUS = pmt.intern("pdus")


class receiver(Block):
    """Samples in, a port per antenna; a PDU per burst and listed user out.

    Each value but DTX also gives a message on `ack` or `nack`. A message on `expect` names a time
    at which a burst is reported in any case; without `search`, no others are. The link's centre
    lies `offset_hz` above the stream's, once `swap_iq` has put I and Q back.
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
        for port in _PDUS, ACK_PORT, NACK_PORT:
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
        if self._input:
            found = self._receiver.decide(self._input.read(self, inputs))
        else:
            count = self._bare.usable(min(map(len, inputs)))
            self._clock.read(self, count)
            self._watch.read(self, inputs[0][:count], self._bare.symbol)
            found = self._receiver.push([port[:count] for port in inputs])
            self.consume_each(count)
        for heard in found:
            self._note(heard)
            reports = reports_of(heard, self._detector.users)
            for fields, _ in reports:
                fields |= self._clock.fields(heard.burst.start if heard.burst else fields["sample"])
            self._report(reports)
        return 0

    def _note(self, heard: Heard) -> None:
        """Called before it is reported."""

    def _report(self, reports: list[Report]) -> None:
        answering = is_heard(self, ACK_PORT, NACK_PORT)
        for fields, values in reports:
            meta = to_dict(fields | summary(fields) | {"samples": None})
            self.message_port_pub(_PDUS, make_pdu(self._link, meta, values))
            if answering:
                publish_answers(self, self._link, meta, values)
