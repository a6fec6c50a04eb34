"""When a framer's bursts are due, and so how many were lost between those that were found."""

import enum
from typing import NamedTuple

from ..phy.bursts.framing import Framer, check_gap
from ..phy.ofdm import Timing
from ..phy.waveform.link import Link

_MAX_STRAYS = 8  # in a row; a false burst comes alone
_CLOCK_ERROR = 100e-6


def extent(link: Link, rate_hz: float) -> tuple[int, int]:
    """How far before its first value a burst starts, and its length, in samples."""
    if link.sync == "none":
        return 0, Timing(link).start(link.codebook.symbols_per_value)
    framer = Framer(link, radio_rate_hz=rate_hz)
    return int(framer.starts[0]), framer.length


class Beat(enum.Enum):
    ON_TIME = enum.auto()
    STRAY = enum.auto()  # off time: a false burst, or the first after a break
    RESUMED = enum.auto()  # in time with the stray before it, as after an overflow or a pause
    NO_RHYTHM = enum.auto()  # the last of many strays, so the period is probably wrong


class Step(NamedTuple):
    beat: Beat
    missed: int = 0  # bursts that were due since the last one that was no stray
    since_stray: float = 0.0  # samples since the stray before it, unless it is ON_TIME or STRAY


class Rhythm:
    """It follows the bursts that are found, so that a clock may drift and a sender may pause."""

    def __init__(self, link: Link, gap_s: float, radio_rate_hz: float | None) -> None:
        framer = Framer(link, radio_rate_hz=radio_rate_hz)
        self.rate_hz, self.length = framer.rate_hz, framer.length
        self.period = framer.length + round(check_gap(gap_s) * framer.rate_hz)
        self._first = int(framer.starts[0])
        self._tolerance = framer.rate_hz / link.spacing_hz / 4
        self.restart()

    def restart(self) -> None:
        self._last: float | None = None
        self._strays: list[float] = []  # since then

    def follow(self, sample: float) -> Step:
        """Takes the burst whose first value starts at this sample.

        The first is counted from sample 0. If it is off time, the stream is taken to be delayed.
        """
        if self._last is None:
            periods = self._periods(sample - self._first + self.period, 0.0) or 1
            step = Step(Beat.ON_TIME, periods - 1)
        elif periods := self._periods(sample - self._last):
            step = Step(Beat.ON_TIME, periods - 1)
        elif self._strays and self._periods(sample - self._strays[-1]):
            periods = max(round((sample - self._last) / self.period), 2)
            step = Step(Beat.RESUMED, periods - 1, sample - self._strays[-1])
        elif len(self._strays) == _MAX_STRAYS - 1:
            step = Step(Beat.NO_RHYTHM, len(self._strays), sample - self._strays[-1])
        else:
            self._strays.append(sample)
            return Step(Beat.STRAY)
        self._last, self._strays = sample, []
        return step

    def _periods(self, samples: float, clock_error: float = _CLOCK_ERROR) -> int:
        """In so many samples; 0 unless that is a whole number."""
        periods = max(round(samples / self.period), 0)
        error = abs(samples - periods * self.period)
        return periods if error <= self._tolerance + clock_error * samples else 0
