"""Subcarriers to values. The schemes differ only in their codebook."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pmt

from ..phy.detection.detector import DEFAULT_DETECTOR, DEFAULT_DTX_TO_ACK, Decisions, Detector
from ..phy.ofdm import Demapper, Timing
from ..phy.reports import interference_of
from ..phy.waveform.link import Link, check_link
from ..support.times import later
from .runtime.base import Block, Ports, buffer_vectors, optional, vector
from .runtime.marks import SenderCheck, describe_vectors, require_mark
from .runtime.messages import BURST, BurstTag, is_heard, make_pdu, to_dict

_DECISIONS = pmt.intern("decisions")


class _Detector(Block):
    _family: str

    def __init__(
        self,
        link: Link,
        users: Sequence[int] = (0,),
        antennas: int = 1,
        dtx_to_ack: float = DEFAULT_DTX_TO_ACK,
        detector: str = DEFAULT_DETECTOR,
    ) -> None:
        self._link = check_link(link, self._family)
        self._detector = Detector(link, users, antennas, dtx_to_ack, detector)
        self._detector.prepare()
        self._detector.prepare(unguided=True)
        self._each = link.codebook.symbols_per_value
        count, data = len(self._detector.users), link.codebook.data_symbols
        combined = [np.complex64 if data == 1 else (np.complex64, data)] * count if data else []
        super().__init__(
            [vector(link)] * self._detector.antennas,
            optional([], [link.codebook.value_type] * count + combined),
            rate=(1, self._each),
            input_items=buffer_vectors(link),
        )
        self.message_port_register_out(_DECISIONS)
        self._timing, self._demapper = Timing(link), Demapper(link)
        self._sender = SenderCheck(describe_vectors(link))
        self._burst: BurstTag | None = None
        self._burst_start = 0  # in values

    def set_dtx_to_ack(self, dtx_to_ack: float) -> None:
        self._detector.set_dtx_to_ack(dtx_to_ack)

    def _restart(self) -> None:
        self._burst = None

    def _needed(self) -> int:
        return self._each

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        count = min([len(port) // self._each for port in inputs] + [len(port) for port in outputs])
        marks = self._sender.read(self, count * self._each)
        if self._each > 1:  # reference and data must not change places
            require_mark(self, marks or self.get_tags_in_window(0, 0, 1, BURST))
        received = self._demapper.take([port[: count * self._each] for port in inputs])
        first = self.nitems_read(0) // self._each
        listened = is_heard(self, _DECISIONS)
        for start, stop, burst in self._pieces(first, first + count):
            part = slice(start - first, stop - first)
            channel = burst.channel.reshape(1, -1, received.shape[2]) if burst else None
            if channel is not None and channel.shape[1] != len(inputs):
                channel = None  # not all of the synchroniser's antennas are connected
            decisions = self._detector.decide(received[part], channel)
            for port, values in zip(outputs, decisions.values, strict=False):
                port[part] = values
            if listened:
                self._publish(decisions, start, burst)
        if extra := outputs[len(self._detector.users) :]:
            for port, symbols in zip(extra, self._detector.combine(received), strict=False):
                port[:count] = symbols.reshape(port[:count].shape)
        self.consume_each(count * self._each)
        return count

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[int, int, BurstTag | None]]:
        """Cuts a range of values where bursts begin and end."""
        tags = self.get_tags_in_range(0, start * self._each, stop * self._each, BURST)
        bursts = {tag.offset // self._each: tag.value for tag in tags}
        while start < stop:
            if start in bursts:
                self._burst, self._burst_start = BurstTag.from_pmt(bursts.pop(start)), start
            end = min(bursts, default=stop)
            left = self._burst_start + len(self._burst.fields["samples"]) if self._burst else 0
            if start < left:
                end = min(end, left)
            yield start, end, self._burst if start < left else None
            start = end

    def _publish(self, decisions: Decisions, first: int, burst: BurstTag | None) -> None:
        columns = decisions.values, decisions.snr_db, decisions.confidence
        rows = zip(
            interference_of(decisions), *(column.T.tolist() for column in columns), strict=True
        )
        for index, (heard, *by_user) in enumerate(rows, first):
            fields: dict[str, Any] = {"sample": self._timing.start(index * self._each)}
            if burst:
                place = index - self._burst_start
                fields = burst.fields | {"sample": burst.fields["samples"][place], "samples": None}
                later_s = self._timing.start(place * self._each) / self._link.rate_hz
                fields["rx_time"] = later(fields["rx_time"], later_s)
                if "time_s" in fields:
                    fields["time_s"] += later_s
            fields["interference_db"], fields["interference_rbs"] = heard or (None, None)
            meta = to_dict(fields | {"symbol": index})
            for user, value, snr_db, sure in zip(self._detector.users, *by_user, strict=True):
                own = {"user": user, "snr_db": None if burst else snr_db, "confidence": sure}
                self.message_port_pub(_DECISIONS, make_pdu(self._link, to_dict(own, meta), [value]))


class noncoherent_detector(_Detector):
    """Vectors in, a port per antenna; a byte stream per listed user out (255 is DTX)."""

    _family = "noncoherent"


class coherent_detector(_Detector):
    """Vectors in, a port per antenna; out, a byte stream per user, then each one's symbol."""

    _family = "coherent"


class two_symbol_detector(_Detector):
    """Two vectors per value in; out, a byte stream per user, then each one's two symbols."""

    _family = "two-symbol"


class multibit_detector(_Detector):
    """Vectors in, a port per antenna; an int16 stream of values out (-1 is DTX)."""

    _family = "multibit"
