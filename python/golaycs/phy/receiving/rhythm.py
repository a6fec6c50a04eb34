"""When a framer's bursts are due, and so how many were lost between those that were found."""

import logging

from ..bursts.framing import Framer, check_gap
from ..waveform.link import Link

_MAX_STRAYS = 8  # in a row; a false burst comes alone
_CLOCK_ERROR = 100e-6

log = logging.getLogger("gnuradio.golaycs")


class Rhythm:
    """It follows the bursts that are found, so that a clock may drift and a sender may pause."""

    def __init__(self, link: Link, gap_s: float, radio_rate_hz: float | None) -> None:
        framer = Framer(link, radio_rate_hz=radio_rate_hz)
        self._first, self._length = int(framer.starts[0]), framer.length
        self._rate_hz = framer.rate_hz
        self._period = framer.length + round(check_gap(gap_s) * framer.rate_hz)
        self._tolerance = framer.rate_hz / link.spacing_hz / 4
        self._breaks = 0
        self.restart()

    def restart(self) -> None:
        self._last: int | None = None
        self._strays: list[int] = []  # since then
        self._holds = True

    def missed_before(self, sample: int) -> int | None:
        """How many bursts were due before the one at this sample; None if none is due there.

        If the first one found comes at another time, the stream is taken to be delayed.
        """
        if self._last is None:
            periods = self._periods(sample - self._first + self._period, 0.0) or 1
        elif not self._holds:
            periods = 1
        else:
            periods = self._periods(sample - self._last) or self._off_time(self._last, sample)
        if not periods:
            self._strays.append(sample)
            return None
        self._last, self._strays = sample, []
        return periods - 1

    def _periods(self, samples: int, clock_error: float = _CLOCK_ERROR) -> int:
        """In so many samples; 0 unless that is a whole number."""
        periods = max(round(samples / self._period), 0)
        error = abs(samples - periods * self._period)
        return periods if error <= self._tolerance + clock_error * samples else 0

    def _off_time(self, last: int, sample: int) -> int:
        """The periods since the `last` burst, if the strays show that the rhythm has changed."""
        if self._strays and self._periods(sample - self._strays[-1]):
            self._breaks += 1
            if self._breaks.bit_count() == 1:
                log.warning(
                    "the bursts' timing broke before sample %d (%d so far), as after an overflow "
                    "or a pause. Unless each holds the same values, later ones may compare wrongly",
                    self._strays[-1],
                    self._breaks,
                )
            return max(round((sample - last) / self._period), 2)
        if len(self._strays) < _MAX_STRAYS - 1:
            return 0
        self._holds = False
        log.warning(
            "gap_s is %.6g, but the last gap between two bursts was %.6g s. Lost bursts are no "
            "longer counted. Give the counter the framer's link, gap and radio rate",
            (self._period - self._length) / self._rate_hz,
            (sample - self._strays[-1] - self._length) / self._rate_hz,
        )
        return _MAX_STRAYS
