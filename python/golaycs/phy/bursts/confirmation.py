"""From a candidate to a preamble whose time, frequency and channel are known, or to nothing."""

import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..dsp.fft import phasor
from ..dsp.magnitudes import energies
from ..waveform.link import Link
from .estimation import Estimate, Estimator, rb_weights
from .history import Analyser, History
from .lockstep import Step
from .matching import Matcher
from .preamble import preamble_word
from .scanner import FRAMES

# Of the energy that repeats, our preamble explains all but what delay spread and noise blur.
_PURITY = (0.62, 1.5)
# Another interlace's preamble explains at most 0.46 of ours. Below this share, they compete.
_SURE_SHARE = 0.6
_MAX_ADVANCE = 4  # periods from the first end of the preamble that is tried to the last


@dataclass(frozen=True)
class Preamble:
    end: float  # in the stream
    offset: float  # in frequency, in subcarriers
    dc: np.ndarray  # (antenna,)
    estimate: Estimate


class Confirmer:
    def __init__(self, link: Link, history: History, period: float, reach: int) -> None:
        self._history, self._period = history, period
        self._matcher = Matcher(link, reach)
        self._estimator = Estimator(link)
        searched = self._matcher.subcarriers
        self.analyser = Analyser(history, period, int(searched.min()), int(searched.max()))
        self._subcarriers = link.grid.subcarriers(link.interlace)
        self._unspread = preamble_word(link, link.interlace).conj().astype(np.complex64)
        self._frames = period * np.arange(FRAMES)
        # The FFT window starts inside the prefix, which leaves room for early paths and drift.
        clear = min(link.prefix_samples / 3, (link.prefix_samples - link.rolloff_samples) / 2)
        self.early = int(clear * period / link.fft_size)

    def search(self, start: int, fraction: float) -> Generator[Step, Any, Preamble | None]:
        """Tries the frames from `start` on, at this frequency offset plus any whole subcarriers."""
        matcher, period = self._matcher, self._period
        needed = max(self.analyser.end(start + self._frames[-1]), start + FRAMES * round(period))
        dc, mean = yield Step(needed, self._average, (start, fraction))
        share, whole, delay = matcher.search(mean)
        if share < 0.85 * matcher.threshold:  # the frames may cover only part of the preamble
            return None

        rough = yield Step(0, self._rough_channel, (matcher.at(mean, whole), delay))
        end = start + period * (delay + math.ceil(FRAMES - 1.5 - delay))
        found = yield from self._find_end(end, fraction + whole, dc, rough)
        if found is None:
            return None
        end, periods = found
        estimate = yield Step(0, self._estimator.estimate, (periods,))
        if estimate.share < matcher.threshold or not _PURITY[0] < estimate.purity < _PURITY[1]:
            return None
        if estimate.share < _SURE_SHARE and matcher.rival(mean, whole) > share:
            return None
        offset = fraction + whole + estimate.offset
        return Preamble(end + estimate.delay * period, offset, dc, estimate)

    def _find_end(
        self, origin: float, offset: float, dc: np.ndarray, channel: np.ndarray
    ) -> Generator[Step, Any, tuple[float, list[np.ndarray]] | None]:
        """The preamble's end, a whole number of periods from `origin` on, and its last four.

        It waits for only one period past the answer, which is still within the burst.
        """
        period, analyser = self._period, self.analyser
        periods: list[np.ndarray] = []
        fits: list[float] = []
        for advance in range(_MAX_ADVANCE + 1):
            end = origin + advance * period
            if len(periods) < advance + 6:
                # Periods that are already in cost less now than one by one.
                ready = int((self._history.end - analyser.length - 1 - origin) / period)
                last = max(advance, min(ready, _MAX_ADVANCE))
                times = [origin + period * n for n in range(len(periods) - 5, last + 1)]
                arguments = times, offset, dc, channel
                more, their_fits = yield Step(analyser.end(end), self._fit, arguments, len(times))
                periods += list(more)
                fits += their_fits
            part, *inside, after = fits[advance : advance + 6]
            # Moving on by a period gains `after`, and loses what the preamble's first 4.28 hold.
            if after <= 0.72 * inside[0] + 0.28 * part:
                if min(inside) < 0.1 * sum(inside):
                    return None  # cut short by an overflow or the start of the stream
                return end, periods[advance + 1 : advance + 5]
        return None

    def _average(self, starts: np.ndarray, fractions: np.ndarray) -> Iterable[Any]:
        """Each search's DC (antenna,), and its frames' mean (antenna, RB, subcarrier)."""
        length = FRAMES * self.analyser.length
        dc = np.array([self._history.mean(start, length) for start in starts.tolist()])
        times = starts[:, None] + self._frames
        frames = self.analyser.measure(times, self._matcher.subcarriers, fractions, dc)
        rows = frames.reshape(len(starts), FRAMES, -1)
        weights = 1 / np.sqrt(energies(rows) + np.float32(1e-30))
        means = (weights[:, None] @ rows.view(np.float32)).view(np.complex64)
        return zip(dc, means.reshape(len(starts), *frames.shape[2:]), strict=True)

    def _rough_channel(self, rbs: np.ndarray, delays: np.ndarray) -> np.ndarray:
        """(search, antenna, RB) from (search, antenna, RB, 12)."""
        filters = self._unspread * phasor(delays[:, None, None] * self._subcarriers)
        return (rbs * filters[:, None]).sum(axis=3) * rb_weights(rbs)

    def _fit(
        self, times: np.ndarray, offsets: np.ndarray, dc: np.ndarray, channels: np.ndarray
    ) -> Iterable[Any]:
        """Each search's periods with the preamble divided out, and their fit to its channel."""
        periods = self.analyser.measure(times, self._subcarriers, offsets, dc, 2 * self.early)
        periods *= self._unspread
        sums = (periods.sum(axis=4) * rb_weights(periods)).reshape(*times.shape, -1)
        fits = np.abs(sums @ channels.reshape(len(times), -1, 1).conj())
        return zip(periods, fits[..., 0].tolist(), strict=True)
