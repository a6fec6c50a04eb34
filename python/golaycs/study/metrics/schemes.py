"""PAPR, cubic metric and cross-correlation over all that a scheme can send."""

import dataclasses
from functools import cached_property

import numpy as np

from ...phy.dsp.envelope import Envelope
from ...phy.ofdm import Modulator
from ...phy.waveform.link import SCHEMES, Link, unused_fields
from .correlation import between_members, worst_correlations
from .spectrum import Spectrum

_OVERSAMPLING = 64
_SPECTRUM_VALUES = 400


class Family:
    """A link's scheme with every pair, user and value, at the most bits that it carries."""

    def __init__(self, link: Link) -> None:
        self.link = link = dataclasses.replace(link, bits=SCHEMES[link.scheme].bits[-1])
        pairs = range(1, 2 if "pair" in unused_fields(link) else link.pair_count + 1)
        self._codebooks = [dataclasses.replace(link, pair=pair).codebook for pair in pairs]

    @cached_property
    def symbols(self) -> np.ndarray:
        """(symbol, subcarrier): one for each envelope, whatever its phase and delay."""
        subcarriers = self.link.codebook.subcarriers.ravel()
        symbols = np.array([book.symbols for book in self._codebooks]).reshape(-1, len(subcarriers))
        delays = np.angle(symbols[:, 1:2] / symbols[:, :1]) * (subcarriers - subcarriers[0])
        shapes = np.round(symbols / symbols[:, :1] * np.exp(-1j * delays), 6) + 0
        return symbols[np.unique(shapes, axis=0, return_index=True)[1]]

    @cached_property
    def paprs_db(self) -> np.ndarray:
        envelope = Envelope(self.link.codebook.subcarriers, _OVERSAMPLING)
        return np.array([envelope.papr_db(symbol) for symbol in self.symbols])

    @cached_property
    def cubic_metrics_db(self) -> np.ndarray:
        envelope = Envelope(self.link.codebook.subcarriers)
        return np.array([envelope.cubic_metric_db(symbol) for symbol in self.symbols])

    @cached_property
    def correlations(self) -> np.ndarray:
        """For each two of its sequences, in the RB where they are most alike."""
        rbs = self.link.codebook.subcarriers.shape
        members = np.array([book.symbols[0, 0, 0].reshape(rbs) for book in self._codebooks])
        return between_members(worst_correlations(members))

    def worst(self) -> dict[str, float | None]:
        return {
            "papr_db": float(self.paprs_db.max()),
            "cm_db": float(self.cubic_metrics_db.max()),
            "xcorr": float(self.correlations.max()) if len(self.correlations) else None,
            **self._occupancy(),
        }

    def _occupancy(self) -> dict[str, float]:
        """Of user 0 sending random values back to back."""
        link, spectrum = self.link, Spectrum(self.link.rate_hz)
        book, modulator = link.codebook, Modulator(link)
        for row in np.random.default_rng(0).integers(book.value_count, size=(_SPECTRUM_VALUES, 1)):
            spectrum.add(modulator.modulate(book.vectors(0, link.fft_size, row)[0]))
        return spectrum.finish()
