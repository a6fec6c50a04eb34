"""The power that an amplifier's distortion puts between the RBs of a received symbol.

Within its prefix a symbol is periodic, and stays so behind any amplifier without memory. Its
spectrum is then a set of lines, and those between the RBs hold only distortion and noise. The noise
is measured in the same way in the silence before the burst, and subtracted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..phy.dsp.fft import ChirpDft, phasor
from ..phy.waveform.link import Link

_STANDARD_ERRORS = 4  # noise alone passes this for leakage in 3 of 100,000 measurements
_MEDIAN_SPREAD = math.sqrt(math.pi / 2)  # a median's standard error over a mean's
_DEVIATIONS_PER_MAD = 1.4826  # for a normal distribution


class Powers(NamedTuple):
    """Of one symbol, as means over subcarriers and antennas."""

    inside: float  # its RBs
    between: float
    noise: float  # between the RBs, in the silence


class LeakageMeter:
    """It tolerates a timing error of a quarter of the prefix, at any sample rate."""

    def __init__(self, link: Link, rate_hz: float) -> None:
        self._rate_hz, period = rate_hz, rate_hz / link.spacing_hz
        prefix, rolloff = np.array([link.prefix_samples, link.rolloff_samples]) / link.fft_size
        # Flanks that add up to 1 a period apart keep the subcarriers orthogonal, even where a
        # period is no whole number of samples.
        flank = max((prefix - rolloff) * period / 2, 1.0)
        self.length = math.ceil(period + flank)
        self.start = round(rolloff * period + flank / 2)  # after that of the symbol's prefix
        times = np.arange(self.length)
        rise, fall = (
            np.sin(np.pi / 2 * np.clip(t / flank, 0, 1)) ** 2 for t in (times, times - period)
        )

        interlace = link.grid.subcarriers(link.interlace).ravel()
        lines = np.arange(interlace[0], interlace[-1] + 1)
        self._inside = np.isin(lines, link.codebook.subcarriers)
        self._between = ~np.isin(lines, interlace) & (np.abs(lines) > 1)  # DC has its own spike
        self._dft = ChirpDft(self.length, len(lines), period)
        weights = (
            (rise - fall) * phasor(-lines[0] * times / period) * self._dft.chirp[: self.length]
        )
        self._weights = weights.astype(np.complex64)

    def measure(self, symbol: np.ndarray, silence: np.ndarray, cfo_hz: float) -> Powers:
        """From two stretches of (antenna, `length`)."""
        weights = self._weights * phasor(-cfo_hz / self._rate_hz * np.arange(self.length))
        on, off = self._lines(symbol * weights), self._lines(silence * weights)
        parts = on[self._inside], on[self._between], off[self._between]
        return Powers(*(float(part.sum()) / max(len(part), 1) for part in parts))

    def leakage_db(self, symbols: Sequence[Powers]) -> float | None:
        """Between the RBs over in them, less the noise; None where the noise hides it.

        Medians keep out the symbols that met a gap in the samples or another sender.
        """
        if not symbols or not self._between.any():
            return None
        inside, between, noise = np.array(symbols).T
        usual = np.median(noise)
        # White noise scatters as the mean of so many exponential variables; other noise more.
        scatter = max(
            usual / math.sqrt(self._between.sum()),
            _DEVIATIONS_PER_MAD * np.median(np.abs(noise - usual)),
        )
        error = _MEDIAN_SPREAD * scatter * math.sqrt(2 / len(symbols))
        leaked, signal = np.median(between - noise), np.median(inside - noise)
        if leaked <= _STANDARD_ERRORS * error or signal <= 0:
            return None
        return 10 * math.log10(leaked / signal)

    def _lines(self, rows: np.ndarray) -> np.ndarray:
        """The power of each line, as a mean over the rows."""
        powers = []
        for row in rows:
            self._dft.input[0] = row
            powers.append(np.square(np.abs(self._dft.convolve(1)[0]), dtype=float))
        return np.mean(powers, axis=0)
