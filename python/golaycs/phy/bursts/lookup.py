"""Values straight to samples. A transmitter has few distinct symbols, so it looks them up."""

import dataclasses

import numpy as np

from ..dsp.fft import phasor
from ..ofdm import Modulator, check_amplitude
from ..waveform.link import Link
from .framing import Framer

_REMEMBERED_SAMPLES = 1 << 21


def _symbols(link: Link, user: int, amplitude: float) -> np.ndarray:
    """(row of the codebook, OFDM symbol, prefix + body), with a fixed prefix and no window."""
    vectors = link.codebook.vectors(user, link.fft_size)
    plain = dataclasses.replace(link, prefix="fixed", rolloff_samples=0)
    samples = Modulator(plain, amplitude).modulate(vectors.reshape(-1, link.fft_size))
    return samples.reshape(*vectors.shape[:2], -1)


class BareWaveform:
    """Symbols back to back."""

    def __init__(self, link: Link, amplitude: float) -> None:
        self._link = link
        self._modulator = Modulator(link, amplitude)
        self._plain = link.prefix == "fixed" and link.rolloff_samples < 2 and not link.codebook.wide
        self._tables: dict[int, np.ndarray] = {}

    def set_amplitude(self, amplitude: float) -> None:
        self._modulator.amplitude = check_amplitude(amplitude)
        self._tables = {}

    def restart(self) -> None:
        """Makes the next symbol the first of a stream."""
        self._modulator = Modulator(self._link, self._modulator.amplitude)

    def fitting(self, samples: int) -> int:
        """How many values fit in this many samples."""
        symbols = self._modulator.timing.fitting(self._modulator.symbol, samples)
        return symbols // self._link.codebook.symbols_per_value

    def write(self, user: int, rows: np.ndarray, out: np.ndarray) -> int:
        """Writes the samples for these rows of the codebook, and returns their number."""
        link, tables = self._link, self._tables
        if not self._plain:
            vectors = link.codebook.vectors(user, link.fft_size, rows)
            return len(self._modulator.modulate(vectors.reshape(-1, link.fft_size), out))
        if user not in tables:
            tables[user] = _symbols(link, user, self._modulator.amplitude)
        table = tables[user]
        count = len(rows) * table[0].size
        table.take(rows, axis=0, out=out[:count].reshape(-1, *table.shape[1:]), mode="clip")
        return count


class BurstWaveform:
    """Bursts with their preamble."""

    def __init__(self, link: Link, amplitude: float, radio_rate_hz: float | None) -> None:
        self._link = link
        self.framer = Framer(link, amplitude, radio_rate_hz)
        self._modulator = Modulator(link, amplitude)
        self._bursts: dict[tuple[int, bytes], np.ndarray] = {}

    def set_amplitude(self, amplitude: float) -> None:
        self.framer.amplitude = self._modulator.amplitude = check_amplitude(amplitude)
        self._bursts = {}

    def burst(
        self, user: int, rows: np.ndarray, delay: float = 0.0, cfo_hz: float = 0.0
    ) -> np.ndarray:
        """The burst for these rows of the codebook. Do not write to it.

        It can be part of a sample late, and have a frequency offset.
        """
        bursts, key = self._bursts, (user, rows.tobytes())
        if cfo_hz:
            turns = cfo_hz / self.framer.rate_hz * np.arange(self.framer.length)
            return self.burst(user, rows, delay) * phasor(turns)
        if delay:
            return self._made(user, rows, delay)
        if key not in bursts:
            if len(bursts) * self.framer.length > _REMEMBERED_SAMPLES:
                bursts.clear()
            bursts[key] = self._made(user, rows, 0.0)
        return bursts[key]

    def _made(self, user: int, rows: np.ndarray, delay: float) -> np.ndarray:
        size, modulator = self._link.fft_size, self._modulator
        vectors = self._link.codebook.vectors(user, size, rows).reshape(-1, size)
        if delay:
            vectors *= self.framer.tilt(delay)
        ends = modulator.timing.ends(modulator.symbol, len(vectors))
        samples = modulator.modulate(vectors)
        return self.framer.frame([samples[end - size : end] for end in ends], delay)
