"""What a preamble shows once it is found, and the timing drift of the symbols after it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..dsp.fft import phasor
from ..dsp.magnitudes import energies, squared
from ..ofdm import Timing
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link

_TINY = np.float32(1e-30)
_COMB_DELAYS = 48
_MAX_CLOCK_ERROR = 100e-6
# Drift is corrected only if that gains this many times the noise power. Fitted to noise alone,
# it would raise the DTX-to-ACK rate.
_DRIFT_GAIN = 12.0


@dataclass(frozen=True)
class Estimate:
    channel: np.ndarray  # (antenna, RB), once the delay is taken out
    offset: float  # the remaining frequency offset, in subcarriers
    delay: float  # the remaining delay, in periods
    noise: float  # per subcarrier
    snr: float
    share: float  # of an RB's energy that the preamble explains, on average
    purity: float  # the same, but of the energy that repeats


def _peaks(values: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """The position of each row's maximum, refined by a parabola."""
    positions = []
    for row, index in zip(values, indices.tolist(), strict=True):
        if 0 < index < len(row) - 1:
            before, top, after = row[index - 1 : index + 2].tolist()
            index += 0.5 * (before - after) / min(before - 2 * top + after, -1e-30)
        positions.append(index)
    return np.array(positions, float)


def _turn(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(burst,): by how many turns (burst, antenna, RB) `second` leads `first`."""
    product = (first.conj() * second).sum(axis=(1, 2))
    return np.arctan2(product.imag, product.real, dtype=float) / (2 * np.pi)


def rb_weights(periods: np.ndarray) -> np.ndarray:
    """(..., 1, RB): what gives each RB of (..., antenna, RB, 12) unit energy.

    With equal weights, a tone or a narrow interferer spoils only the RB that it falls in.
    """
    return 1 / np.sqrt(energies(periods).sum(axis=-2, keepdims=True) + _TINY)


class Estimator:
    """Holds for errors up to a quarter of a subcarrier and a twelfth of a period."""

    def __init__(self, link: Link) -> None:
        self._subcarriers = link.grid.subcarriers(link.interlace)
        self._step = 1 / (link.grid.step * _COMB_DELAYS)
        # One period of the comb, and a neighbour on each side for the parabola.
        delays = (np.arange(_COMB_DELAYS + 2) - _COMB_DELAYS / 2 - 1) * self._step
        self._first = float(delays[0])
        self._comb = phasor(np.outer(self._subcarriers.mean(axis=1), delays))
        self._halves = np.repeat(np.eye(2, dtype=np.complex64), RB_SUBCARRIERS // 2, axis=0)

    def estimate(self, periods: np.ndarray) -> Iterator[Estimate]:
        """From four consecutive periods (burst, 4, antenna, RB, 12), less the preamble."""
        count, _, antennas, rbs, _ = periods.shape
        totals = energies(periods).sum(axis=2)
        weights = 1 / np.sqrt(totals.max(axis=1, keepdims=True) + _TINY)
        sums = periods.sum(axis=4).reshape(count, 2, 2, antennas, rbs).sum(axis=2)
        offset = _turn(sums[:, 0] * weights, sums[:, 1] * weights) / 2
        turns = phasor(offset[:, None, None] * np.arange(0, -4, -1)) / np.float32(4)
        mean = (turns @ periods.reshape(count, 4, -1)).reshape(count, antennas, rbs, -1)

        # Noise is what does not repeat. A gain per RB and period is left free, or clock error and
        # phase noise would count as noise.
        energy = energies(mean) + _TINY
        along = (periods * mean.conj()[:, None]).sum(axis=4) / np.sqrt(energy)[:, None]
        left = totals.sum(axis=1) - squared(along).sum(axis=(1, 2))
        energy = energy.sum(axis=1)
        noises = np.maximum(left, 1e-7 * energy) / (3 * (RB_SUBCARRIERS - 1))  # of all antennas
        noise, size = noises.sum(axis=1, dtype=float) / (antennas * rbs), mean[0].size
        snr = np.maximum(energy.sum(axis=1) / (size * noise) - 0.25, 1e-3)

        # The tilt across each RB gives the mean delay. The phases between the RBs give it far more
        # finely, but only modulo the comb's period, and only if one path dominates.
        halves = (mean @ self._halves) * weights[..., None]
        delay = _turn(halves[..., 0], halves[..., 1]) * (-2 / RB_SUBCARRIERS)
        scatter = 1 / (np.sqrt(2 * size * snr) * (np.pi * RB_SUBCARRIERS))
        channel = self._channel(mean, delay)
        share = (squared(channel).sum(axis=1) / energy).sum(axis=1) * (RB_SUBCARRIERS / rbs)
        comb = squared((channel * weights) @ self._comb).sum(axis=1)
        shift = self._first + self._step * _peaks(comb, 1 + comb[:, 1:-1].argmax(axis=1))
        delay += shift * (np.abs(shift) < 3 * scatter + 2 * self._step)

        expected = 1 - (RB_SUBCARRIERS - 1) / (4 * rbs) * (noises / energy).sum(axis=1)
        numbers = np.array([offset, delay, noise, snr, share, share / np.maximum(expected, 1e-3)])
        return map(Estimate, self._channel(mean, delay), *numbers.tolist())

    def _channel(self, mean: np.ndarray, delay: np.ndarray) -> np.ndarray:
        turned = mean * phasor(delay[:, None, None, None] * self._subcarriers)
        return turned.sum(axis=3) / np.float32(RB_SUBCARRIERS)


class Drift:
    """Finds by how much each symbol is longer than this receiver expects.

    Besides clock error, a sender at another rate rounds its prefix differently, by up to half a
    sample. The symbols are compared with the preamble's channel, for whichever words fit best.
    """

    def __init__(self, link: Link) -> None:
        codebook = link.codebook
        self._every = codebook.symbols_per_value
        count = link.burst_symbols * self._every
        # Where each symbol's body starts, in periods after the preamble.
        timing = Timing(link)
        self.bodies = np.array([timing.start(n + 1) / link.fft_size - 1 for n in range(count)])
        self.starts = np.array([timing.start(n) / link.fft_size for n in range(count + 1)])
        self._subcarriers = codebook.subcarriers
        words = codebook.words[:, : 1 if self._every > 1 else None, :, :RB_SUBCARRIERS]
        self._users = len(words)
        self._filters = words.reshape(-1, *words.shape[2:]).transpose(1, 2, 0).conj()
        self._filters = np.ascontiguousarray(self._filters, np.complex64)

        span = int(np.ptp(link.grid.offsets())) + 1
        rounding = abs(link.prefix_samples / link.fft_size - 9 / 128)
        self._step = 0.12 / (span * count)
        steps = int(np.ceil((0.5 / span + rounding + _MAX_CLOCK_ERROR) / self._step))
        self._zero = steps
        drifts = np.arange(-steps, steps + 1) * self._step
        lengths = np.arange(1, count + 1, self._every)
        self._turns = phasor(
            np.multiply.outer(np.outer(lengths, self._subcarriers.mean(axis=1)), drifts)
        )

    def correct(self, symbols: np.ndarray, channels: np.ndarray, noises: np.ndarray) -> np.ndarray:
        """Corrects (burst, symbol, antenna, RB, 12) in place, and returns the drifts in periods."""
        count, length, _, rbs, _ = symbols.shape
        norms = np.sqrt(energies(channels.reshape(count, -1)) * RB_SUBCARRIERS * noises) + 1e-30
        combining = channels.conj() / norms.astype(np.float32)[:, None, None]
        combined = (symbols[:, :: self._every] * combining[:, None, :, :, None]).sum(axis=2)
        values = combined.shape[1]
        words = combined.transpose(2, 1, 0, 3).reshape(rbs, values * count, -1) @ self._filters
        fits = squared(words.reshape(rbs, values, -1).transpose(1, 2, 0) @ self._turns)
        scores = fits.reshape(values, count, self._users, -1, fits.shape[2]).max(axis=3)
        scores = scores.sum(axis=(0, 2))
        gains = scores.max(axis=1) - scores[:, self._zero]
        drifts = np.zeros(count)
        if (moved := gains > _DRIFT_GAIN + 2 * math.sqrt(values * self._users)).any():
            drifts = moved * (_peaks(scores, scores.argmax(axis=1)) - self._zero) * self._step
            delays = np.outer(drifts[moved], np.arange(1, length + 1))
            symbols[moved] *= phasor(np.multiply.outer(delays, self._subcarriers))[:, :, None]
        return drifts
