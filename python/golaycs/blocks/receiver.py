"""The whole receiving chain in one block."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ..phy.bursts.acquisition import Acquirer
from ..phy.detection.detector import DEFAULT_DETECTOR, DEFAULT_DTX_TO_ACK, Detector
from ..phy.ofdm import Demodulator
from ..phy.waveform.link import Link, check_link
from .base import RADIO_BUFFER_SAMPLES, Block, Ports
from .burst_input import BurstInput, Clock
from .messages import ACK_PORT, NACK_PORT, is_heard, make_pdu, publish_answers, to_dict

_PDUS = pmt.intern("pdus")

Report = tuple[dict[str, Any], list[int]]  # a PDU's metadata and values


class receiver(Block):
    """Samples in, a port per antenna; a PDU per burst and listed user out.

    Each value but DTX also gives a message on `ack` or `nack`.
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
    ) -> None:
        self._link, self._codebook = link, check_link(link).codebook
        self._detector = Detector(link, users, antennas, dtx_to_ack, detector)
        antennas = self._detector.antennas
        self._input = None
        if link.sync == "none" and not radio_rate_hz:
            self._demodulators = [Demodulator(link) for _ in range(antennas)]
            self._clock = Clock(link.rate_hz)
        else:
            self._input = BurstInput(Acquirer(link, antennas, max_cfo_hz, radio_rate_hz))
            self._clock = self._input.clock
        size = max(RADIO_BUFFER_SAMPLES, 8 * link.symbol_samples)
        super().__init__([np.complex64] * antennas, None, input_items=size)
        for port in _PDUS, ACK_PORT, NACK_PORT:
            self.message_port_register_out(port)

    def set_dtx_to_ack(self, dtx_to_ack: float) -> None:
        self._detector.set_dtx_to_ack(dtx_to_ack)

    def overflows(self) -> int:
        """How often the radio's tags showed that samples were lost."""
        return self._clock.overflows

    def _needed(self) -> int:
        if self._input:
            return 1
        first = self._demodulators[0]
        return first.timing.length(first.symbol, self._codebook.symbols_per_value)

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        self._report(self._read_bursts(self._input, inputs) if self._input else self._read(inputs))
        return 0

    def _report(self, reports: list[Report]) -> None:
        answering = is_heard(self, ACK_PORT, NACK_PORT)
        for fields, values in reports:
            fields = fields | {"samples": None}
            self.message_port_pub(_PDUS, make_pdu(to_dict(fields), values))
            if answering:
                publish_answers(self, self._link, fields, values)

    def _read_bursts(self, source: BurstInput, inputs: Ports) -> list[Report]:
        found = source.read(self, inputs)
        if not found:
            return []
        received = self._codebook.by_rb(np.concatenate([burst.symbols for burst, _ in found]))
        channels = np.repeat([burst.channel for burst, _ in found], len(received) // len(found), 0)
        users = self._detector.users
        values = self._detector.decide(received, channels).values.reshape(
            len(users), len(found), -1
        )
        return [
            (fields | {"user": user}, row)
            for (_, fields), rows in zip(found, values.swapaxes(0, 1).tolist(), strict=True)
            for user, row in zip(users, rows, strict=True)
        ]

    def _read(self, inputs: Ports) -> list[Report]:
        timing, first = self._demodulators[0].timing, self._demodulators[0].symbol
        each = self._codebook.symbols_per_value
        symbols = timing.fitting(first, min(map(len, inputs))) // each * each
        count = timing.length(first, symbols)
        self._clock.read(self, count)
        with np.errstate(all="ignore"):
            occupied = [
                self._codebook.occupied(demodulator.demodulate(port[:count]))
                for demodulator, port in zip(self._demodulators, inputs, strict=True)
            ]
        self.consume_each(count)
        decisions = self._detector.decide(np.stack(occupied, axis=1))
        reports: list[Report] = []
        rows = zip(decisions.values.T.tolist(), decisions.snr_db.T.tolist(), strict=True)
        for index, (values, snrs_db) in enumerate(rows, first // each):
            sample = timing.start(index * each)
            fields = {"symbol": index, "sample": sample, "time_s": self._clock.time_s(sample)}
            for user, value, snr_db in zip(self._detector.users, values, snrs_db, strict=True):
                reports.append((fields | {"user": user, "snr_db": snr_db}, [value]))
        return reports
