"""What a preamble shows once it is found, and the timing drift of the symbols after it."""

from dataclasses import dataclass

import numpy as np

from .fft import phasor
from .interlace import RB_SUBCARRIERS
from .link import Link
from .ofdm import Timing

_COMB_DELAYS = 48
_MAX_CLOCK_ERROR = 100e-6
# Drift is corrected only if that gains this many times the noise power. Fitted to noise alone,
# it would raise the DTX-to-ACK rate.
_DRIFT_GAIN = 12.0


@dataclass(frozen=True)
class Estimate:
    offset: float  # the remaining frequency offset, in subcarriers
    delay: float  # the remaining delay, in periods
    channel: np.ndarray  # (antenna, RB), at that delay
    noise: float  # per subcarrier
    snr: float
    share: float  # of an RB's energy that the preamble explains, on average
    purity: float  # the same, but of the energy that repeats


def _peak(values: np.ndarray, index: int) -> float:
    """The position of a maximum, refined by a parabola."""
    if not 0 < index < len(values) - 1:
        return index
    before, top, after = values[index - 1 : index + 2].tolist()
    return index + 0.5 * (before - after) / min(before - 2 * top + after, -1e-30)


def _energy(values: np.ndarray) -> np.ndarray:
    return np.square(np.abs(values))


def rb_weights(periods: np.ndarray) -> np.ndarray:
    """(period, RB): what gives each RB of (period, antenna, RB, 12) unit energy.

    With equal weights, a tone or a narrow interferer spoils only the RB that it falls in.
    """
    parts = periods.view(np.float32)
    return 1 / np.sqrt(np.einsum("parn,parn->pr", parts, parts) + np.float32(1e-30))


class Estimator:
    """Holds for errors up to a quarter of a subcarrier and a twelfth of a period."""

    def __init__(self, link: Link) -> None:
        self._subcarriers = link.grid.subcarriers(link.interlace)
        self._step = 1 / (link.grid.step * _COMB_DELAYS)
        delays = (np.arange(_COMB_DELAYS + 3) - _COMB_DELAYS / 2 - 1) * self._step
        self._first = float(delays[0])
        self._comb = phasor(np.outer(self._subcarriers.mean(axis=1), delays))

    def estimate(self, periods: np.ndarray) -> Estimate:
        """From four consecutive periods (4, antenna, RB, 12), with the preamble divided out."""
        weights = rb_weights(periods).min(axis=0)
        sums = periods.sum(axis=3) * weights
        offset = float(np.angle(np.vdot(sums[0] + sums[1], sums[2] + sums[3]))) / (4 * np.pi)
        turns = np.exp(-2j * np.pi * offset * np.arange(4)).astype(np.complex64) / 4
        mean = (turns @ periods.reshape(4, -1)).reshape(periods.shape[1:])

        # Noise is what does not repeat. A gain per RB and period is left free, or clock error and
        # phase noise would count as noise.
        energy = _energy(mean).sum(axis=2) + np.float32(1e-30)
        along = _energy(np.einsum("parn,arn->par", periods, mean.conj()) / np.sqrt(energy))
        left = _energy(periods).sum(axis=(0, 1, 3)) - along.sum(axis=(0, 1))
        energy = energy.sum(axis=0)
        noises = np.maximum(left, 1e-7 * energy) / (3 * (RB_SUBCARRIERS - 1))  # of all antennas
        noise = float(noises.sum()) / sums[0].size
        snr = max(float(energy.sum()) / (mean.size * noise) - 0.25, 1e-3)

        # The tilt across each RB gives the mean delay. The phases between the RBs give it far more
        # finely, but only modulo the comb's period, and only if one path dominates.
        halves = (mean * weights[:, None]).reshape(-1, 2, RB_SUBCARRIERS // 2).sum(axis=2)
        delay = -float(np.angle(np.vdot(halves[:, 0], halves[:, 1]))) / (np.pi * RB_SUBCARRIERS)
        scatter = np.sqrt(2 / (4 * snr * mean.size)) / (np.pi * RB_SUBCARRIERS)
        channel = self._channel(mean, delay)
        shares = _energy(channel).sum(axis=0) * RB_SUBCARRIERS / energy
        comb = _energy((channel * weights) @ self._comb).sum(axis=0)
        shift = self._first + self._step * _peak(comb, 1 + int(comb[1:-1].argmax()))
        if abs(shift) < 3 * scatter + 2 * self._step:
            delay += shift
            channel = self._channel(mean, delay)

        share = float(shares.sum()) / len(shares)
        expected = 1 - (RB_SUBCARRIERS - 1) / 4 * float((noises / energy).sum()) / len(shares)
        return Estimate(offset, delay, channel, noise, snr, share, share / max(expected, 1e-3))

    def _channel(self, mean: np.ndarray, delay: float) -> np.ndarray:
        return np.einsum("arn,rn->ar", mean, phasor(self._subcarriers * delay)) / RB_SUBCARRIERS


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

    def correct(self, symbols: np.ndarray, channel: np.ndarray, noise: float) -> float:
        """Corrects (symbol, antenna, RB, 12) in place, and returns the drift in periods."""
        norm = np.float32(np.linalg.norm(channel) * np.sqrt(RB_SUBCARRIERS * noise) + 1e-30)
        combined = np.einsum("sarn,ar->rsn", symbols[:: self._every], channel.conj() / norm)
        fits = _energy((combined @ self._filters).transpose(1, 2, 0) @ self._turns)
        score = fits.reshape(len(fits) * self._users, -1, fits.shape[2]).max(axis=1).sum(axis=0)
        best = int(score.argmax())
        if not score[best] - score[self._zero] > _DRIFT_GAIN + 2 * np.sqrt(len(fits) * self._users):
            return 0.0
        drift = (_peak(score, best) - self._zero) * self._step
        delays = drift * np.arange(1, len(symbols) + 1)
        symbols *= phasor(np.multiply.outer(delays, self._subcarriers))[:, None]
        return drift
