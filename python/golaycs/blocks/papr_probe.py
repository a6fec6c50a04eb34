"""Measuring the peak-to-average power ratio of OFDM symbols."""

import numpy as np

from ..phy.dsp.envelope import Envelope
from ..phy.ofdm import DEFAULT_AMPLITUDE
from ..phy.waveform.link import Link, check_link
from .ofdm_demodulator import Demodulating
from .runtime.base import BUFFER_SAMPLES, Ports, optional

_REMEMBERED = 256  # a transmitter sends few distinct symbols, so each is measured once


class papr_probe(Demodulating):
    """A modulator's samples in. The optional float output is each symbol's PAPR in dB.

    It measures the continuous envelope without the prefix. Silence repeats the last reading.
    """

    def __init__(self, link: Link) -> None:
        size = max(BUFFER_SAMPLES, 4 * check_link(link).symbol_samples)
        super().__init__(link, DEFAULT_AMPLITUDE, optional([], [np.float32]), input_items=size)
        self._envelope = Envelope(np.arange(link.fft_size))
        self._known: dict[int, float] = {}
        self._last_db = self._max_db = 0.0

    def max_papr_db(self) -> float:
        """The largest PAPR so far; 0 before the first symbol."""
        return self._max_db

    def reset(self) -> None:
        self._max_db = 0.0

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        with np.errstate(all="ignore"):
            readings = [self._measure(row) for row in self._read(inputs, outputs)]
        for port in outputs:
            port[: len(readings)] = readings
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
