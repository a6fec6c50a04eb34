"""The whole receiving chain in one block."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ..phy.bursts.acquisition import Acquirer, Burst
from ..phy.detection.detector import DEFAULT_DETECTOR, DEFAULT_DTX_TO_ACK, Detector
from ..phy.receiving.reception import BareReception, read_bursts
from ..phy.receiving.reports import Report, summary
from ..phy.waveform.link import Link, check_link
from ..support.checks import InputError, warn_unused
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
        self._link = check_link(link)
        self._detector = Detector(link, users, antennas, dtx_to_ack, detector)
        antennas = self._detector.antennas
        self._input = None
        if link.sync == "none" and not radio_rate_hz:
            self._make_bare = functools.partial(
                BareReception, link, self._detector, offset_hz, swap_iq
            )
            self._bare, self._clock = self._make_bare(), Clock(link.rate_hz)
            # Prefixes off centre or mirrored still repeat, so the watch needs no correction.
            self._watch = SymbolWatch(link, describe(link, "none"))
            for name, is_set in ("max_cfo_hz", max_cfo_hz is not None), ("search", not search):
                if is_set:
                    warn_unused(name, "on bare symbols")
        else:
            settings = max_cfo_hz, radio_rate_hz, offset_hz, swap_iq, bool(search)
            self._input = BurstInput(
                link, functools.partial(Acquirer, link, antennas, *settings), True
            )
            self._clock = self._input.clock
        size = max(RADIO_BUFFER_SAMPLES, 8 * link.symbol_samples)
        super().__init__([np.complex64] * antennas, None, input_items=size)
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
        if self._input:
            self._input.restart()
        else:
            self._bare = self._make_bare()
            self._clock.restart()

    def _needed(self) -> int:
        return 1 if self._input else self._bare.needed()

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        if self._input is None:
            self._report(self._read_bare(inputs))
        elif found := self._input.read(self, inputs):
            self._note_bursts([burst for burst, _ in found])
            self._report(read_bursts(self._link, self._detector, found))
        return 0

    def _note_bursts(self, bursts: list[Burst]) -> None:
        """Called before they are reported."""

    def _report(self, reports: list[Report]) -> None:
        answering = is_heard(self, ACK_PORT, NACK_PORT)
        for fields, values in reports:
            meta = to_dict(fields | summary(fields) | {"samples": None})
            self.message_port_pub(_PDUS, make_pdu(self._link, meta, values))
            if answering:
                publish_answers(self, self._link, meta, values)

    def _read_bare(self, inputs: Ports) -> list[Report]:
        count = self._bare.usable(min(map(len, inputs)))
        self._clock.read(self, count)
        self._watch.read(self, inputs[0][:count], self._bare.symbol)
        reports = self._bare.read([port[:count] for port in inputs])
        self.consume_each(count)
        for fields, _ in reports:
            fields["time_s"] = self._clock.time_s(fields["sample"])
            fields["rx_time"] = self._clock.time(fields["sample"])
        return reports
