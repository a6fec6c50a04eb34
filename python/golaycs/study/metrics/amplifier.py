"""Symbols through a saturating amplifier, and what they leak into the adjacent channel.

A symbol is taken as periodic. Its spectrum is then a set of lines, and all that lies outside the
interlace comes from the amplifier, not from the steps between symbols.
"""

import numpy as np

from ...phy.dsp.fft import Fft, fast_size
from ...phy.waveform.link import Link

SMOOTHNESS = 3  # Rapp's p
_OVERSAMPLING = 8
_CHANNEL_SHARE = 0.9  # of a channel's width that the grid fills: 18 MHz of 20


def rapp(samples: np.ndarray) -> np.ndarray:
    """x / (1 + |x|^2p)^(1/2p): unit gain, saturating at 1."""
    return samples / (1 + np.abs(samples) ** (2 * SMOOTHNESS)) ** (0.5 / SMOOTHNESS)


class Amplified:
    """The symbols (symbol, occupied subcarrier) of a link, each sent alone."""

    def __init__(self, link: Link, symbols: np.ndarray) -> None:
        self._width = link.grid.width
        size = fast_size(_OVERSAMPLING * self._width)
        self.subcarriers = np.fft.fftfreq(size, 1 / size)
        vectors = np.zeros((len(symbols), size), complex)
        vectors[:, link.codebook.subcarriers.ravel()] = symbols / np.sqrt(symbols.shape[1])
        self._samples = np.fft.ifft(vectors, norm="forward").astype(np.complex64)
        self._fft = Fft(size, rows=len(symbols))

    def spectra(self, drive_db: float) -> np.ndarray:
        """(symbol, subcarrier): output power, where saturation and a drive of 0 dB are 1."""
        self._fft.input[:] = rapp(self._samples * np.float32(10 ** (drive_db / 20)))
        return np.abs(self._fft.run(self._fft.rows) / self._fft.size) ** 2

    def operating_point(self, drive_db: float) -> tuple[float, float]:
        """(mean output power relative to saturation, the worst symbol's ACLR), in dB."""
        spectra = self.spectra(drive_db)
        below, inside, above = (
            spectra[:, np.abs(self.subcarriers + 0.5 - centre) < self._width / 2].sum(axis=1)
            for centre in np.array([-1, 0, 1]) * self._width / _CHANNEL_SHARE
        )
        aclr = inside / np.maximum(below, above)
        return float(10 * np.log10(inside.mean())), float(10 * np.log10(aclr.min()))

    def drive_for(self, aclr_db: float) -> float:
        """The drive in dB at which the worst symbol just keeps this ACLR."""
        low, high = -20.0, 10.0
        while high - low > 0.002:
            middle = (low + high) / 2
            low, high = (
                (middle, high) if self.operating_point(middle)[1] > aclr_db else (low, middle)
            )
        return low
