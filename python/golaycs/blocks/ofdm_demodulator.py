"""Samples to vectors of subcarriers."""

from typing import Any

import numpy as np

from ..phy.ofdm import DEFAULT_AMPLITUDE, Demodulator, check_amplitude
from ..phy.waveform.link import Link, check_link
from .runtime.base import Block, Ports, buffer_symbols, buffer_vectors, vector
from .runtime.marks import SymbolWatch, describe_samples


class Demodulating(Block):
    """A block that reads bare symbols, and puts out an item for each."""

    def __init__(self, link: Link, amplitude: float, out_sig: Any, **buffers: Any) -> None:
        self._demodulator = Demodulator(link, amplitude)
        self._watch = SymbolWatch(link, describe_samples(link, "none"))
        rate = self._demodulator.timing.ratio[::-1]
        super().__init__([np.complex64], out_sig, rate=rate, **buffers)

    def _restart(self) -> None:
        self._demodulator.symbol = 0

    def _needed(self) -> int:
        return self._demodulator.timing.length(self._demodulator.symbol, 1)

    def _read(self, inputs: Ports, outputs: Ports, out: np.ndarray | None = None) -> np.ndarray:
        """Consumes the symbols for which the outputs have room, and returns their vectors."""
        timing, first = self._demodulator.timing, self._demodulator.symbol
        count = min([timing.fitting(first, len(inputs[0])), *map(len, outputs)])
        samples = inputs[0][: timing.length(first, count)]
        with np.errstate(all="ignore"):  # NaN and infinity go on to the detectors, as DTX
            vectors = self._demodulator.demodulate(samples, out)
        self._watch.read(self, samples, first)
        self.consume_each(len(samples))
        return vectors


class ofdm_demodulator(Demodulating):
    """Prefix removal and FFT of symbols that lie back to back from sample 0.

    A modulator with the same `amplitude` gets its vectors back. Detectors do not need that.
    """

    def __init__(self, link: Link, amplitude: float = DEFAULT_AMPLITUDE) -> None:
        super().__init__(
            check_link(link),
            amplitude,
            [vector(link)],
            input_items=2 * buffer_symbols(link),
            output_items=2 * buffer_vectors(link),
        )

    def set_amplitude(self, amplitude: float) -> None:
        self._demodulator.amplitude = check_amplitude(amplitude)

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        return len(self._read(inputs, outputs, outputs[0]))
