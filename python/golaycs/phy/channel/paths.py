"""Applying paths with gains g and delays τ, either to subcarriers or to samples:

    Y(f) = Σ g·exp(-2πi·f·τ)·X(f)        y(t) = Σ g·x(t - τ)

The two agree while the prefix covers the delays. A channel that moves is a sum of waves, each with
gains and a frequency shift of its own. A carrier's offset adds to all the shifts.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..dsp.fft import Fft, fast_size, phasor
from .fading import Fading

_STILL = np.zeros(1)
_SPREAD_S = 8e-6  # the delays that a filter has room for at least; ETU's reach 5 µs


def tones(frequencies: np.ndarray, count: int, phase: float = 0.0) -> np.ndarray:
    """(frequency, sample): exp(2πi·(phase + f·n)), as the product of a coarse and a fine turn."""
    steps = np.arange(math.isqrt(count) + 1)
    fine = np.outer(frequencies, steps)
    turned = phasor(phase + fine * len(steps))[:, :, None] * phasor(fine)[:, None]
    return turned.reshape(len(fine), len(steps) ** 2)[:, :count]


class OnSubcarriers:
    """The channel at these subcarriers, which need not be whole."""

    def __init__(
        self, fading: Fading, subcarriers: np.ndarray, shifts_hz: np.ndarray = _STILL
    ) -> None:
        link, subcarriers = fading.link, subcarriers.ravel()
        self._frequencies_hz = subcarriers * link.spacing_hz
        self._paths = phasor(-np.outer(fading.delays_s, self._frequencies_hz))
        if fading.centres is not None:
            nearest = np.abs(subcarriers - fading.centres[:, None]).argmin(axis=0)
            self._paths *= nearest == np.arange(len(fading.centres))[:, None]
        self._spreads = None
        if shifts_hz.any():
            # A shift spreads each subcarrier over its neighbours, by the DFT's Dirichlet kernel,
            # and turns each further symbol.
            size, shifts = link.fft_size, shifts_hz / link.spacing_hz
            apart = np.add.outer(shifts, np.subtract.outer(subcarriers, subcarriers))
            apart -= size * np.rint(apart / size)
            kernel = np.sinc(apart) / np.sinc(apart / size) * phasor(apart * (1 - 1 / size) / 2)
            self._spreads = kernel.astype(np.complex64)
            starts = np.arange(link.codebook.symbols_per_value) * link.symbol_samples / size
            self._turns = phasor(np.outer(shifts, starts))[:, None, :, None, None]

    def response(self, gains: np.ndarray, late_s: float | np.ndarray | None = None) -> np.ndarray:
        """(..., subcarrier) from gains (..., path), if all paths are a further `late_s` late."""
        response = (gains.reshape(-1, gains.shape[-1]) @ self._paths).reshape(*gains.shape[:-1], -1)
        if late_s is not None:
            response *= phasor(np.multiply.outer(late_s, -self._frequencies_hz))
        return response

    def apply(self, symbols: np.ndarray, response: np.ndarray) -> np.ndarray:
        """(value, OFDM symbol, antenna, subcarrier) from (value, OFDM symbol, subcarrier).

        The response is (wave, value, antenna, subcarrier). Time starts with each value's body.
        """
        faded = symbols[:, :, None] * response[:, :, None]
        if self._spreads is None:
            return faded[0]
        spread = faded.reshape(len(faded), -1, faded.shape[-1]) @ self._spreads
        return np.sum(spread.reshape(faded.shape) * self._turns, axis=0)


class Filters(NamedTuple):
    spectra: np.ndarray  # (..., bin)
    start: int  # the delay of their first tap, in samples


class OnSamples:
    """The channel as filters, by overlap-save. Each thread needs one of its own.

    A path between two samples is a sinc, which is tapered off over `lead` samples on both sides.
    """

    def __init__(self, fading: Fading, rate_hz: float) -> None:
        self._rate_hz, period = rate_hz, rate_hz / fading.link.spacing_hz
        spread = rate_hz * max(_SPREAD_S, fading.delays_s.max())
        self.taps = taps = 2 * max(round(period / 8), round(spread), 16)
        self.lead = taps // 4
        self._bins = OnSubcarriers(fading, np.fft.fftfreq(taps, 1 / period))
        size, edge = fast_size(4 * taps), np.minimum(np.arange(taps), taps - np.arange(taps))
        taper = np.sin(np.pi / 2 * np.minimum(edge / self.lead, 1)) ** 2
        self._taper = (taper / taps / size).astype(np.float32)  # with both inverse FFTs' scales
        self._to_taps, self._to_spectrum = Fft(taps, True, rows=1), Fft(size, rows=1)
        self._forward, self._backward = Fft(size), Fft(size, inverse=True)

    def filters(self, gains: np.ndarray, late: float = 0.0) -> Filters:
        """For gains (..., path), if all paths are a further `late` samples late."""
        responses = self._bins.response(gains, (self.lead + late % 1) / self._rate_hz)
        spectra = np.empty((*gains.shape[:-1], self._forward.size), np.complex64)
        for index in np.ndindex(gains.shape[:-1]):
            self._to_taps.input[0] = responses[index]
            self._to_spectrum.input[0, : self.taps] = self._to_taps.run(1)[0] * self._taper
            spectra[index] = self._to_spectrum.run(1)[0]
        return Filters(spectra, math.floor(late) - self.lead)

    def convolve(self, samples: np.ndarray, filters: Filters) -> np.ndarray:
        """(..., sample): `taps` more than there were, from the filters' `start` on."""
        forward, backward, taps = self._forward, self._backward, self.taps
        hop, spectra = forward.size - taps, filters.spectra.reshape(-1, forward.size)
        count = -(-(len(samples) + taps) // hop)
        padded = np.zeros(taps + count * hop, np.complex64)
        padded[taps : taps + len(samples)] = samples
        blocks = as_strided(padded, (count, forward.size), (hop * padded.itemsize, padded.itemsize))
        out = np.empty((len(spectra), count, hop), np.complex64)
        for first in range(0, count, forward.rows):
            rows = min(forward.rows, count - first)
            forward.input[:rows] = blocks[first : first + rows]
            sent = forward.run(rows)
            for spectrum, heard in zip(spectra, out, strict=True):
                np.multiply(sent, spectrum, out=backward.input[:rows])
                heard[first : first + rows] = backward.run(rows)[:, taps:]
        return out.reshape(*filters.spectra.shape[:-1], -1)[..., : len(samples) + taps]

    def add(
        self, out: np.ndarray, samples: np.ndarray, filters: Filters, turning: np.ndarray
    ) -> None:
        """Adds what arrives within `out` (antenna, sample) of samples that start with it.

        The filters are (wave, antenna), and `turning` (wave, sample) has the waves' `tones`.
        """
        start = filters.start
        first, stop = max(start, 0), min(start + len(samples) + self.taps, out.shape[1])
        for heard, tone in zip(self.convolve(samples, filters), turning, strict=True):
            heard = heard[:, first - start : stop - start]
            heard *= tone[first:stop]
            out[:, first:stop] += heard
