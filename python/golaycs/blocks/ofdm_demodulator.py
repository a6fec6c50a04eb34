"""Samples to vectors of subcarriers."""

import numpy as np

from ..phy.ofdm import DEFAULT_AMPLITUDE, Demodulator, check_amplitude
from ..phy.waveform.link import Link, check_link
from .runtime.base import Block, Ports, buffer_symbols, buffer_vectors, vector
from .runtime.marks import SymbolWatch, describe_samples


class ofdm_demodulator(Block):
    """Prefix removal and FFT of symbols that lie back to back from sample 0.

    A modulator with the same `amplitude` gets its vectors back. Detectors do not need that.
    """

    def __init__(self, link: Link, amplitude: float = DEFAULT_AMPLITUDE) -> None:
        self._demodulator = Demodulator(check_link(link), amplitude)
        self._watch = SymbolWatch(link, describe_samples(link, "none"))
        super().__init__(
            [np.complex64],
            [vector(link)],
            rate=self._demodulator.timing.ratio[::-1],
            input_items=2 * buffer_symbols(link),
            output_items=2 * buffer_vectors(link),
        )

    def set_amplitude(self, amplitude: float) -> None:
        self._demodulator.amplitude = check_amplitude(amplitude)

    def _restart(self) -> None:
        self._demodulator.symbol = 0

    def _needed(self) -> int:
        return self._demodulator.timing.length(self._demodulator.symbol, 1)

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        timing, first = self._demodulator.timing, self._demodulator.symbol
        samples = inputs[0][: timing.length(first, len(outputs[0]))]
        with np.errstate(all="ignore"):  # NaN and infinity go on to the detectors, as DTX
            count = len(self._demodulator.demodulate(samples, outputs[0]))
        used = timing.length(first, count)
        self._watch.read(self, samples[:used], first)
        self.consume_each(used)
        return count
