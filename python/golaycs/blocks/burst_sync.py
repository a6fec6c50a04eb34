"""Samples from a radio to each burst's symbols."""

from collections import deque

import numpy as np
from gnuradio import gr

from ..phy.bursts.acquisition import Acquirer, Burst
from ..phy.detection.detector import check_antennas
from ..phy.reports import burst_fields
from ..phy.waveform.link import Link, check_link
from .runtime.base import RADIO_BUFFER_SAMPLES, Block, Ports, buffer_vectors, optional, vector
from .runtime.burst_input import BurstInput
from .runtime.messages import BURST, BurstTag


class burst_sync(Block):
    """Finds bursts, and puts out their symbols as vectors for a detector, a port per antenna.

    Two optional float outputs follow, with the burst's SNR in dB and its frequency offset in Hz.
    `offset_hz` and `swap_iq` are as for `receiver`.
    """

    def __init__(
        self,
        link: Link,
        antennas: int = 1,
        max_cfo_hz: float | None = None,
        radio_rate_hz: float | None = None,
        offset_hz: float = 0.0,
        swap_iq: bool = False,
    ) -> None:
        self._antennas = antennas = check_antennas(antennas)
        settings = antennas, max_cfo_hz, radio_rate_hz, offset_hz, swap_iq
        self._input = BurstInput(link, Acquirer(check_link(link), *settings), False)
        super().__init__(
            [np.complex64] * antennas,
            optional([vector(link)] * antennas, [np.float32] * 2),
            input_items=RADIO_BUFFER_SAMPLES,
            output_items=buffer_vectors(link),
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._bins = link.codebook.subcarriers.ravel() + link.fft_size // 2
        self._found: deque[Burst] = deque()
        self._written = 0  # symbols of the first burst found

    def overflows(self) -> int:
        """How often the radio's tags showed that samples were lost."""
        return self._input.clock.overflows

    def _restart(self) -> None:
        self._input.restart()
        self._found.clear()
        self._written = 0

    def _needed(self) -> int:
        return 0 if self._found else 1

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        if not self._found:
            self._found.extend(self._input.read(self, inputs))
        done, room = 0, len(outputs[0])
        while self._found and done < room:
            burst = self._found[0]
            if not self._written:
                fields = burst_fields(burst, burst.number * len(burst.samples))
                fields |= self._input.clock.fields(burst.start)
                tag = BurstTag(fields, burst.channel).to_pmt()
                self.add_item_tag(0, self.nitems_written(0) + done, BURST, tag)
            symbols = burst.symbols[self._written :][: room - done]
            part = slice(done, done + len(symbols))
            for antenna, port in enumerate(outputs[: self._antennas]):
                port[part] = 0
                port[part, self._bins] = symbols[:, antenna]
            measures = burst.snr_db, burst.cfo_hz
            for port, measure in zip(outputs[self._antennas :], measures, strict=False):
                port[part] = measure
            done += len(symbols)
            self._written = (self._written + len(symbols)) % len(burst.symbols)
            if not self._written:
                self._found.popleft()
        return done
