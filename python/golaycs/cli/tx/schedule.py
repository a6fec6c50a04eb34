"""What `tx` sends, and when."""

import numpy as np

from ...phy.bursts.framing import Framer
from ...phy.ofdm import Timing
from ...phy.waveform.link import Link
from ...support.checks import InputError
from ..console import counted
from ..options.values import fill_bursts
from ..parser import Options


class Schedule:
    """A slot is a burst with its gap, or one bare value."""

    def __init__(self, options: Options, link: Link, rate_hz: float, values: np.ndarray) -> None:
        self.values = fill_bursts(values, link)
        self._link, self._timing = link, Timing(link)
        self.bursts = link.sync == "preamble"
        self.per_slot = link.burst_symbols if self.bursts else 1
        self.length = Framer(link, radio_rate_hz=rate_hz).length if self.bursts else 0
        self._gap = round(options.gap * rate_hz)
        self.slots = None if options.repeat else len(self.values) // self.per_slot
        if options.duration is not None:
            fitting = self.fitting(round(options.duration * rate_hz) + self._gap * self.bursts)
            if not fitting:
                raise InputError("duration", "is too short for a single burst")
            self.slots = min(fitting, self.slots or fitting)

    @property
    def count(self) -> int | None:
        return None if self.slots is None else self.slots * self.per_slot

    def fitting(self, samples: int) -> int:
        if self.bursts:
            return samples // (self.length + self._gap)
        return self._timing.fitting(0, samples) // self._link.codebook.symbols_per_value

    def ended_by(self, samples: int) -> int:
        """How many bursts end within this many samples, whether or not their gaps do."""
        count = max(self.fitting(samples + self._gap), 0)
        return min(count, self.slots or count)

    def start(self, slot: int) -> int:
        if self.bursts:
            return slot * (self.length + self._gap)
        return self._timing.start(slot * self._link.codebook.symbols_per_value)

    def describe(self, slots: int) -> str:
        return counted(slots, "burst" if self.bursts else "value")
