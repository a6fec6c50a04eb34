"""Values straight to samples. A transmitter has few distinct symbols, so it looks them up."""

import dataclasses

import numpy as np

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
        self._plain = link.prefix == "fixed" and link.rolloff_samples < 2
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
        if user not in tables and self._plain:
            tables[user] = _symbols(link, user, self._modulator.amplitude)
        elif user not in tables:
            tables[user] = link.codebook.vectors(user, link.fft_size)
        table = tables[user]
        if not self._plain:
            return len(self._modulator.modulate(table[rows].reshape(-1, link.fft_size), out))
        count = len(rows) * table[0].size
        table.take(rows, axis=0, out=out[:count].reshape(-1, *table.shape[1:]), mode="clip")
        return count


class BurstWaveform:
    """Bursts with their preamble."""

    def __init__(self, link: Link, amplitude: float, radio_rate_hz: float | None) -> None:
        self._link = link
        self.framer = Framer(link, amplitude, radio_rate_hz)
        self._tables: dict[int, np.ndarray] = {}
        self._bursts: dict[tuple[int, bytes], np.ndarray] = {}

    def set_amplitude(self, amplitude: float) -> None:
        self.framer.amplitude = check_amplitude(amplitude)
        self._tables, self._bursts = {}, {}

    def burst(self, user: int, rows: np.ndarray) -> np.ndarray:
        """The burst for these rows of the codebook. Do not write to it."""
        tables, bursts, key = self._tables, self._bursts, (user, rows.tobytes())
        if key not in bursts:
            if user not in tables:
                tables[user] = _symbols(self._link, user, self.framer.amplitude)
            if len(bursts) * self.framer.length > _REMEMBERED_SAMPLES:
                bursts.clear()
            bodies = tables[user][rows, :, self._link.prefix_samples :]
            bursts[key] = self.framer.frame(list(bodies.reshape(-1, self._link.fft_size)))
        return bursts[key]
