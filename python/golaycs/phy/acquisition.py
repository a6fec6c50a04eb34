"""Finding bursts in a stream of samples, and cutting their symbols out."""

import math
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from .checks import real
from .detection import SNR_RANGE_DB, check_antennas
from .estimation import Drift, Estimate, Estimator, rb_weights
from .fft import phasor
from .framing import burst_rate
from .history import Analyser, History
from .interlace import RB_SUBCARRIERS
from .link import Link
from .matching import Matcher
from .ofdm import DEFAULT_AMPLITUDE, unit_peak
from .preamble import preamble_word
from .scanner import FRAMES, Candidate, Scanner

DEFAULT_MAX_CFO_HZ = 250e3
_CHUNK_FRAMES = 64
# Of the energy that repeats, our preamble explains all but what delay spread and noise blur.
_PURITY = (0.62, 1.5)
# Another interlace's preamble explains at most 0.46 of ours. Below this share, they compete.
_SURE_SHARE = 0.6
# A symbol this far below the preamble is silent. In a clean recording it would else hold only the
# traces of its neighbours, which do not look like noise to a detector.
_SILENCE = 3e-5
_MAX_ADVANCE = 4  # periods from the first end of the preamble that is tried to the last


@dataclass(frozen=True)
class Burst:
    samples: np.ndarray  # (value,): where each value's prefix starts in the stream
    symbols: np.ndarray  # (OFDM symbol, antenna, occupied subcarrier)
    channel: np.ndarray  # (antenna, RB), from the preamble
    snr_db: float
    cfo_hz: float


# A step of the search: it yields the length of stream that it needs before it can go on.
Search = Generator[int, None, Burst | None]


class Acquirer:
    """Reports each burst as soon as its last symbol is in, however the stream is cut."""

    def __init__(
        self,
        link: Link,
        antennas: int = 1,
        max_cfo_hz: float | None = None,
        radio_rate_hz: float | None = None,
    ) -> None:
        self.rate_hz = burst_rate(link, radio_rate_hz)
        self._link = link
        self._period = period = self.rate_hz / link.spacing_hz
        # Half-way to the next RB of the same interlace, the comb starts to match itself.
        limit_hz = (link.grid.step // 2 - 1) * link.spacing_hz
        if max_cfo_hz is None:
            max_cfo_hz = min(DEFAULT_MAX_CFO_HZ, limit_hz)
        reach = max(1, math.ceil(real("max_cfo_hz", max_cfo_hz, 0, limit_hz) / link.spacing_hz))
        self._scanner = Scanner(link, period, check_antennas(antennas), reach)
        self._matcher = Matcher(link, reach)
        self._estimator = Estimator(link)
        self._drift = Drift(link)
        self._chunk = _CHUNK_FRAMES * self._scanner.hop
        kept = int((self._drift.starts[-1] + 16) * period)
        self._history = History(antennas, kept, self._chunk)
        searched = self._matcher.subcarriers
        self._analyser = Analyser(self._history, period, int(searched.min()), int(searched.max()))
        self._subcarriers = link.grid.subcarriers(link.interlace)
        self._unspread = preamble_word(link, link.interlace).conj().astype(np.complex64)
        self._rbs = np.isin(self._subcarriers[:, 0], link.codebook.subcarriers)
        self._scale = np.float32(unit_peak(link) / DEFAULT_AMPLITUDE / period)
        # The FFT window starts inside the prefix, which leaves room for early paths and drift.
        clear = min(link.prefix_samples / 3, (link.prefix_samples - link.rolloff_samples) / 2)
        self._early = int(clear * period / link.fft_size)
        self._candidates: deque[Candidate] = deque()
        self._search: Search | None = None
        self._needed = 0
        self._busy_until = -math.inf
        self.in_burst = False  # whether a preamble was found whose symbols are still to come

    def push(self, streams: Sequence[np.ndarray]) -> list[Burst]:
        """Takes the next samples, equally many per antenna, and returns the bursts they end."""
        bursts = []
        with np.errstate(all="ignore"):
            for start in range(0, len(streams[0]), self._chunk):
                self._history.append([stream[start : start + self._chunk] for stream in streams])
                self._candidates.extend(self._scanner.scan(self._history))
                bursts += self._advance()
        return bursts

    def restart(self) -> None:
        """Drops a burst in progress, because samples were lost before the next push."""
        self._history.erase()
        self._candidates.clear()
        self._search, self._needed, self.in_burst = None, 0, False

    def _advance(self) -> list[Burst]:
        bursts = []
        while self._needed <= self._history.end and (self._search or self._candidates):
            if self._search is None:
                candidate = self._candidates.popleft()
                if candidate.start + self._period < self._busy_until:
                    continue
                self._search = self._examine(candidate)
            try:
                self._needed = next(self._search)
            except StopIteration as done:
                self._search = None
                if done.value is not None:
                    bursts.append(done.value)
        return bursts

    def _examine(self, candidate: Candidate) -> Search:
        hop = self._scanner.hop
        frames = self._history.view(candidate.start, FRAMES * hop)
        dc = frames.sum(axis=1, keepdims=True) / np.float32(FRAMES * hop)
        for fraction in self._scanner.fractions(candidate):
            if burst := (yield from self._try(candidate.start, fraction, dc)):
                return burst
        return None

    def _try(self, start: int, fraction: float, dc: np.ndarray) -> Search:
        analyser, matcher, period = self._analyser, self._matcher, self._period
        analyser.tune(fraction, dc)
        times = start + period * np.arange(FRAMES)
        yield analyser.end(times[-1])
        frames = analyser.measure(times, matcher.subcarriers)
        weights = 1 / np.sqrt(_energies(frames) + np.float32(1e-30))
        mean = (weights @ frames.reshape(FRAMES, -1)).reshape(frames.shape[1:])
        share, whole, delay = matcher.search(mean)
        if share < 0.85 * matcher.threshold:  # the frames may cover only part of the preamble
            return None

        rough = matcher.at(mean, whole) * self._unspread * phasor(self._subcarriers * delay)
        rough *= rb_weights(rough[None])[0, :, None]
        end = start + period * (delay + math.ceil(FRAMES - 1.5 - delay))
        found = yield from self._find_end(end, whole, rough.sum(axis=2))
        if found is None:
            return None
        end, periods = found
        estimate = self._estimator.estimate(periods)
        if estimate.share < matcher.threshold or not _PURITY[0] < estimate.purity < _PURITY[1]:
            return None
        if estimate.share < _SURE_SHARE and matcher.rival(mean, whole) > share:
            return None
        offset = fraction + whole + estimate.offset
        return (yield from self._read(end + estimate.delay * period, offset, dc, estimate))

    def _find_end(
        self, end: float, whole: int, channel: np.ndarray
    ) -> Generator[int, None, tuple[float, np.ndarray] | None]:
        """The preamble's end, a whole number of periods from `end` on, and its last four periods.

        It looks only one period past the answer, which is still within the burst.
        """
        period, analyser, origin = self._period, self._analyser, end
        subcarriers = self._subcarriers + whole
        periods: list[np.ndarray] = []
        fits: list[float] = []
        for advance in range(_MAX_ADVANCE + 1):
            end = origin + advance * period
            if len(periods) < advance + 6:
                yield analyser.end(end)
                # Periods that are already in cost less now than one by one.
                ready = int((self._history.end - analyser.length - 1 - origin) / period)
                steps = np.arange(len(periods) - 5, max(advance, min(ready, advance + 2)) + 1)
                more = analyser.measure(origin + period * steps, subcarriers, 2 * self._early)
                more *= self._unspread
                sums = more.sum(axis=3) * rb_weights(more)[:, None]
                periods += list(more)
                fits += np.abs(sums.reshape(len(more), -1) @ channel.ravel().conj()).tolist()
            part, *inside, after = fits[advance : advance + 6]
            # Moving on by a period gains `after`, and loses what the preamble's first 4.28 hold.
            if after <= 0.72 * inside[0] + 0.28 * part:
                if min(inside) < 0.1 * sum(inside):
                    return None  # cut short by an overflow or the start of the stream
                return end, np.array(periods[advance + 1 : advance + 5])
        return None

    def _read(self, end: float, offset: float, dc: np.ndarray, estimate: Estimate) -> Search:
        link, period, drift = self._link, self._period, self._drift
        times = end + period * drift.bodies
        self.in_burst = True
        yield self._analyser.end(times[-1]) - self._early
        self.in_burst = False
        self._analyser.tune(offset, dc)
        symbols = self._analyser.measure(times, link.codebook.subcarriers, self._early)
        channel = estimate.channel[:, self._rbs]
        level = RB_SUBCARRIERS * np.vdot(channel, channel).real
        symbols[_energies(symbols) < _SILENCE * level] = 0
        stretch = drift.correct(symbols, channel, estimate.noise)
        starts = end + period * (drift.starts + stretch * np.arange(len(drift.starts)))
        self._busy_until = starts[-1]
        return Burst(
            samples=np.rint(starts[: -1 : link.codebook.symbols_per_value]).astype(np.int64),
            symbols=symbols.reshape(*symbols.shape[:2], -1) * self._scale,
            channel=channel * self._scale,
            snr_db=min(10 * math.log10(estimate.snr), SNR_RANGE_DB[1]),
            cfo_hz=offset * link.spacing_hz,
        )


def _energies(rows: np.ndarray) -> np.ndarray:
    parts = rows.reshape(len(rows), -1).view(np.float32)
    return np.einsum("ij,ij->i", parts, parts)
