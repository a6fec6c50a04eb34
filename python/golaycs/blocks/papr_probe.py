"""Measuring the peak-to-average power ratio of OFDM symbols."""

import numpy as np

from ..phy.dsp.envelope import Envelope
from ..phy.ofdm import Demodulator
from ..phy.waveform.link import Link, check_link
from .runtime.base import BUFFER_SAMPLES, Block, Ports, optional
from .runtime.marks import SymbolWatch, describe_samples

_REMEMBERED = 256  # a transmitter sends few distinct symbols, so each is measured once


class papr_probe(Block):
    """A modulator's samples in. The optional float output is each symbol's PAPR in dB.

    It measures the continuous envelope without the prefix. Silence repeats the last reading.
    """

    def __init__(self, link: Link) -> None:
        self._demodulator = Demodulator(check_link(link))
        self._watch = SymbolWatch(link, describe_samples(link, "none"))
        super().__init__(
            [np.complex64],
            optional([], [np.float32]),
            rate=self._demodulator.timing.ratio[::-1],
            input_items=max(BUFFER_SAMPLES, 4 * link.symbol_samples),
        )
        self._envelope = Envelope(np.arange(link.fft_size))
        self._known: dict[int, float] = {}
        self._last_db = self._max_db = 0.0

    def max_papr_db(self) -> float:
        """The largest PAPR so far; 0 before the first symbol."""
        return self._max_db

    def reset(self) -> None:
        self._max_db = 0.0

    def _restart(self) -> None:
        self._demodulator.symbol = 0

    def _needed(self) -> int:
        return self._demodulator.timing.length(self._demodulator.symbol, 1)

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        timing, first = self._demodulator.timing, self._demodulator.symbol
        samples = inputs[0][: timing.length(first, len(outputs[0]))] if outputs else inputs[0]
        samples = samples[: timing.length(first, timing.fitting(first, len(samples)))]
        self._watch.read(self, samples, first)
        with np.errstate(all="ignore"):
            readings = [self._measure(row) for row in self._demodulator.demodulate(samples)]
        for port in outputs:
            port[: len(readings)] = readings
        self.consume_each(len(samples))
        return len(readings)

    def _measure(self, symbol: np.ndarray) -> float:
        key = hash(symbol.tobytes())
        if key not in self._known:
            if len(self._known) == _REMEMBERED:
                self._known.clear()
            self._known[key] = self._envelope.papr_db(symbol)
        if np.isfinite(self._known[key]):
            self._last_db = self._known[key]
            self._max_db = max(self._max_db, self._last_db)
        return self._last_db
