"""Applying paths with gains g and delays τ, either to subcarriers or to samples:

    Y(f) = Σ g·exp(-2πi·f·τ)·X(f)        y(t) = Σ g·x(t - τ)

The two agree while the prefix covers the delays. A channel that moves is a sum of waves, each with
gains and a frequency shift of its own. A carrier's offset adds to all the shifts.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..dsp.fft import Fft, aligned_zeros, fast_size, phasor, plan
from ..jit.kernels import contiguous, kernel, transform, turn
from .fading import Fading

_STILL = np.zeros(1)
_SPREAD_S = 8e-6  # the delays that a filter has room for at least; ETU's reach 5 µs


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
            sizes = (np.sinc(apart) / np.sinc(apart / size)).astype(np.float32)
            self._spreads = sizes * phasor(apart * (1 - 1 / size) / 2)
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
    spectra: np.ndarray  # (wave, antenna, bin)
    shifts: np.ndarray  # (wave,), in turns per sample
    tones: np.ndarray  # (wave, sample): what those turn in one block
    start: int  # the delay of the first tap, in samples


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
        self._plans, self._rows = (plan(size), plan(size, True)), aligned_zeros((3, size))
        self._steps = np.arange(size - taps)
        nothing = self.filters(np.zeros((1, 1, len(fading.delays_s)), np.complex64))
        self.add(np.zeros((1, 0), np.complex64), np.zeros(0), nothing)  # compiles the kernel

    def filters(
        self, gains: np.ndarray, late: float = 0.0, shifts_hz: np.ndarray = _STILL
    ) -> Filters:
        """For gains (wave, antenna, path), if all paths are a further `late` samples late."""
        responses = self._bins.response(gains, (self.lead + late % 1) / self._rate_hz)
        spectra = np.empty((*gains.shape[:2], self._to_spectrum.size), np.complex64)
        for index in itertools.product(*map(range, gains.shape[:2])):
            self._to_taps.input[0] = responses[index]
            self._to_spectrum.input[0, : self.taps] = self._to_taps.run(1)[0] * self._taper
            spectra[index] = self._to_spectrum.run(1)[0]
        shifts = shifts_hz / self._rate_hz
        tones = phasor(shifts[:, None] * self._steps)
        return Filters(spectra, shifts, tones, math.floor(late) - self.lead)

    def add(self, out: np.ndarray, samples: np.ndarray, filters: Filters, at: int = 0) -> None:
        """Adds what arrives within `out` (antenna, sample), which must be contiguous.

        Time starts with `out`, and the samples are sent from its sample `at` on.
        """
        start = int(filters.start + at)
        _add(contiguous(samples), *filters[:3], start, *self._plans, self._rows, out)


@kernel
def _add(
    samples: np.ndarray,
    spectra: np.ndarray,
    shifts: np.ndarray,
    tones: np.ndarray,
    start: int,
    forward: int,
    backward: int,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    size, hop = spectra.shape[2], tones.shape[1]
    taps, block, sent, heard = size - hop, rows[0], rows[1], rows[2]
    end = min(start + len(samples) + taps, out.shape[1])
    for first in range(start, end, hop):  # of a block's output
        oldest = first - start - taps  # of its input
        for k in range(size):
            block[k] = samples[oldest + k] if 0 <= oldest + k < len(samples) else 0
        transform(forward, block, sent)
        skipped, count = max(-first, 0), min(hop, end - first)
        for wave in range(len(spectra)):
            phase, tone = np.complex64(turn(shifts[wave] * first)), tones[wave, skipped:]
            for antenna in range(len(out)):
                spectrum = spectra[wave, antenna]
                for k in range(size):
                    block[k] = sent[k] * spectrum[k] * phase
                transform(backward, block, heard)
                source, target = heard[taps + skipped :], out[antenna, first + skipped :]
                for k in range(count - skipped):
                    target[k] += source[k] * tone[k]
