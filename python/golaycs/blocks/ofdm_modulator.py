"""Vectors of subcarriers to samples."""

import numpy as np

from ..phy.ofdm import DEFAULT_AMPLITUDE, Modulator, check_amplitude
from ..phy.waveform.link import Link, check_link
from .runtime.base import Block, Ports, buffer_symbols, buffer_vectors, vector
from .runtime.marks import describe_samples


class ofdm_modulator(Block):
    """Inverse FFT and cyclic prefix. One user's symbol peaks at `amplitude`."""

    def __init__(self, link: Link, amplitude: float = DEFAULT_AMPLITUDE) -> None:
        self._link = check_link(link)
        self._modulator = Modulator(link, amplitude)
        super().__init__(
            [vector(link)],
            [np.complex64],
            rate=self._modulator.timing.ratio,
            input_items=buffer_vectors(link),
            output_items=buffer_symbols(link),
            mark=describe_samples(link, "none"),
        )
        self._rest = np.zeros(0, np.complex64)  # of a symbol for which there was no room

    def set_amplitude(self, amplitude: float) -> None:
        self._modulator.amplitude = check_amplitude(amplitude)

    def _restart(self) -> None:
        self._modulator = Modulator(self._link, self._modulator.amplitude)
        self._rest = self._rest[:0]

    def _needed(self) -> int:
        return 0 if len(self._rest) else 1

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        modulator, out = self._modulator, outputs[0]
        if not len(self._rest):
            count = min(len(inputs[0]), modulator.timing.fitting(modulator.symbol, len(out)))
            if count:
                produced = len(modulator.modulate(inputs[0][:count], out))
                self.consume_each(count)
                return produced
            self._rest = modulator.modulate(inputs[0][:1])
            self.consume_each(1)
        part, self._rest = self._rest[: len(out)], self._rest[len(out) :]
        out[: len(part)] = part
        return len(part)
