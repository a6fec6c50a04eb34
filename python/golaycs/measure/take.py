"""What one radio hears of itself at one gain."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..phy.waveform.link import Link
from ..support.times import Time, between
from .leakage import LeakageMeter, Powers
from .level import Meter
from .placing import NOWHERE
from .tally import Tally

# In symbols. Two bursts are at least nine apart, and a radio with a clock delays them by far less
# than one. Without a clock, the limit is several times the timing error of the weakest bursts.
_TIMED_TOLERANCE, _UNTIMED_TOLERANCE = 4.0, 1 / 24


class Echo(NamedTuple):
    """One burst."""

    time: Time  # at which its preamble started
    values: list[list[int]]  # by user
    snr_db: float  # of one user
    cfo_hz: float
    power: float  # of its first symbol's samples
    powers: Powers


class Take:
    """All that came in over some time."""

    def __init__(self, link: Link, antennas: int, leakage: LeakageMeter) -> None:
        self._symbol_s, self._leakage = link.symbol_samples / link.rate_hz, leakage
        self.meter = Meter(antennas, is_radio=True)
        self.bursts: list[Echo] = []

    def fields(self, tally: Tally, origin: Time, due_s: np.ndarray, timed: bool) -> dict[str, Any]:
        """Adds the bursts to `tally`, and gives the medians over those that have a place in it.

        They were sent `due_s` after `origin`. Only a `timed` radio keeps that time on the way back.
        """
        heard_s = np.array([between(origin, burst.time) for burst in self.bursts])
        tolerance_s = (_TIMED_TOLERANCE if timed else _UNTIMED_TOLERANCE) * self._symbol_s
        places = tally.add(due_s, heard_s, [b.values for b in self.bursts], tolerance_s, not timed)
        ours = np.flatnonzero(places != NOWHERE)
        heard = [self.bursts[n] for n in ours]
        leakage_db = self._leakage.leakage_db([burst.powers for burst in heard])
        return {
            "lost": int(tally.counts()["lost"].sum()),
            "lost_bursts": tally.lost_bursts,
            "snr_db": _median([burst.snr_db for burst in heard], 2),
            "cfo_hz": _median([burst.cfo_hz for burst in heard], 1),
            "level_dbfs": _median([10 * math.log10(burst.power) for burst in heard], 2),
            "leakage_db": leakage_db and round(leakage_db, 2),
            "loop_delay_s": _median(heard_s[ours] - due_s[places[ours]], 9) if timed else None,
        }


def _median(values: Any, digits: int) -> float | None:
    return round(float(np.median(values)), digits) + 0.0 if len(values) else None
