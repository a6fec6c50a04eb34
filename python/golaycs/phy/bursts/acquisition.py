"""Finding bursts in a stream of samples, and cutting their symbols out."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...support.checks import real
from ..detection.detector import SNR_RANGE_DB, check_antennas
from ..dsp.magnitudes import energies
from ..ofdm import DEFAULT_AMPLITUDE, unit_peak
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from . import lockstep
from .confirmation import Confirmer, Preamble
from .estimation import Drift
from .framing import burst_rate
from .history import History
from .scanner import FRAMES, Candidate, Scanner

DEFAULT_MAX_CFO_HZ = 250e3
_SCAN_SAMPLES = 1 << 17  # at a time, so that they stay in the cache
_BATCH_SAMPLES = 1 << 19  # whose candidates are examined together
# A symbol this far below the preamble is silent. In a clean recording it would else hold only the
# traces of its neighbours, which do not look like noise to a detector.
_SILENCE = 3e-5


@dataclass(frozen=True)
class Burst:
    samples: np.ndarray  # (value,): where each value's prefix starts in the stream
    symbols: np.ndarray  # (OFDM symbol, antenna, occupied subcarrier)
    channel: np.ndarray  # (antenna, RB), from the preamble
    snr_db: float
    cfo_hz: float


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
        self._drift = Drift(link)
        self._length = float(self._drift.starts[-1]) * period  # of a burst after its preamble
        self._history = History(antennas, int(self._length + 16 * period), _BATCH_SAMPLES)
        self._confirmer = Confirmer(link, self._history, period, reach)
        rbs = link.grid.subcarriers(link.interlace)[:, 0]
        self._rbs = np.flatnonzero(np.isin(rbs, link.codebook.subcarriers))
        self._scale = np.float32(unit_peak(link) / DEFAULT_AMPLITUDE / period)
        self._candidates: deque[Candidate] = deque()
        self._tasks: dict[int, lockstep.Task[Preamble]] = {}  # by their candidate's start
        self._fractions: Iterator[float] | None = None  # that are left for the first candidate
        self._preambles: deque[Preamble] = deque()
        self._busy_until = -math.inf

    @property
    def in_burst(self) -> bool:
        """Whether a preamble was found whose symbols are still to come."""
        return bool(self._preambles)

    def push(self, streams: Sequence[np.ndarray]) -> list[Burst]:
        """Takes the next samples, equally many per antenna, and returns the bursts they end."""
        bursts, total = [], len(streams[0])
        with np.errstate(all="ignore"):
            for first in range(0, total, _BATCH_SAMPLES):
                self._history.make_room(min(total - first, _BATCH_SAMPLES))
                for start in range(first, min(first + _BATCH_SAMPLES, total), _SCAN_SAMPLES):
                    self._history.append([s[start : start + _SCAN_SAMPLES] for s in streams])
                    self._candidates.extend(self._scanner.scan(self._history))
                self._examine()
                bursts += self._read()
        return bursts

    def restart(self) -> None:
        """Drops a burst in progress, because samples were lost before the next push."""
        self._history.erase()
        for pending in self._candidates, self._tasks, self._preambles:
            pending.clear()
        self._fractions, self._busy_until = None, -math.inf

    def _examine(self) -> None:
        """Settles the candidates in order, as far as the stream has come."""
        while self._candidates:
            candidate = self._candidates[0]
            if self._fractions is None:
                explained = candidate.start + self._period < self._busy_until
                if explained or self._scanner.is_steady(candidate):
                    self._drop()
                    continue
                self._fractions = self._scanner.other_fractions(candidate)
            task = self._task(candidate)
            if task.step:
                self._look_ahead()
                lockstep.run(self._tasks.values(), self._history.end)
                if task.step:
                    return
            if task.result:
                self._preambles.append(task.result)
                self._busy_until = task.result.end + self._length
                self._drop()
            elif (fraction := next(self._fractions, None)) is None:
                self._drop()
            else:
                search = self._confirmer.search(candidate.start, fraction)
                self._tasks[candidate.start] = lockstep.Task(search)

    def _drop(self) -> None:
        self._tasks.pop(self._candidates.popleft().start, None)
        self._fractions = None

    def _task(self, candidate: Candidate) -> lockstep.Task[Preamble]:
        if candidate.start not in self._tasks:
            search = self._confirmer.search(candidate.start, candidate.fraction)
            self._tasks[candidate.start] = lockstep.Task(search)
        return self._tasks[candidate.start]

    def _look_ahead(self) -> None:
        """Starts on the later candidates that will probably be needed. It changes no result."""
        busy_until = self._busy_until
        for candidate in self._candidates:
            if candidate.start + self._period >= busy_until and candidate.run < FRAMES:
                task = self._task(candidate)
                if task.result:
                    busy_until = task.result.end + self._length
                elif task.step:
                    busy_until = candidate.start + (FRAMES + 0.5) * self._period + self._length

    def _read(self) -> list[Burst]:
        """The bursts whose symbols are all in."""
        link, period, drift = self._link, self._period, self._drift
        analyser, early = self._confirmer.analyser, self._confirmer.early
        last, ready = period * drift.bodies[-1], []
        while self._preambles and (
            analyser.end(self._preambles[0].end + last) - early <= self._history.end
        ):
            ready.append(self._preambles.popleft())
        if not ready:
            return []
        ends, offsets, noises = np.array([(p.end, p.offset, p.estimate.noise) for p in ready]).T
        times, dc = ends[:, None] + period * drift.bodies, np.array([p.dc for p in ready])
        symbols = analyser.measure(times, link.codebook.subcarriers, offsets, dc, early)
        rows = symbols.reshape(*times.shape, -1)
        channels = np.array([p.estimate.channel for p in ready]).take(self._rbs, axis=2)
        levels = RB_SUBCARRIERS * energies(channels.reshape(len(ready), 1, -1))
        rows[energies(rows) < _SILENCE * levels] = 0
        stretches = drift.correct(symbols, channels, noises)
        steps = np.arange(0, times.shape[1], link.codebook.symbols_per_value)
        starts = ends[:, None] + period * (drift.starts[steps] + stretches[:, None] * steps)
        parts = (
            np.rint(starts).astype(np.int64),
            symbols.reshape(*symbols.shape[:3], -1) * self._scale,
            channels * self._scale,
            [min(10 * math.log10(p.estimate.snr), SNR_RANGE_DB[1]) for p in ready],
            [p.offset * link.spacing_hz for p in ready],
        )
        return list(map(Burst, *parts))
