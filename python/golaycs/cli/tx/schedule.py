"""What `tx` sends, and when."""

import numpy as np

from ...measure.tally import in_bursts
from ...phy.bursts.framing import USRP_LEAD_IN_S, Framer
from ...phy.ofdm import Timing
from ...phy.waveform.link import Link
from ...support.checks import InputError
from ..console import counted, note
from ..parser import Options


class Schedule:
    """A slot is a burst with its lead-in and gap, or one bare value."""

    def __init__(self, options: Options, link: Link, rate_hz: float, values: np.ndarray) -> None:
        self.rows = in_bursts(link, values)  # (slot, value)
        self.values, self.gap_s = self.rows.ravel(), options.gap
        self._link, self._timing = link, Timing(link)
        self.bursts = link.sync == "preamble"
        self.length = Framer(link, radio_rate_hz=rate_hz).length if self.bursts else 0
        self.lead_in_s = _lead_in_s(options, link)
        self.lead_in = round(self.lead_in_s * rate_hz)
        self._gap = max(round(self.gap_s * rate_hz), self.lead_in)
        self.slots = None if options.repeat else len(self.rows)
        if options.duration is not None:
            fitting = self.fitting(round(options.duration * rate_hz) + self._gap * self.bursts)
            if not fitting:
                raise InputError("duration", "is too short for a single burst")
            self.slots = min(fitting, self.slots or fitting)

    @property
    def count(self) -> int | None:
        return None if self.slots is None else self.slots * self.rows.shape[1]

    def fitting(self, samples: int) -> int:
        if self.bursts:
            return samples // (self.length + self._gap)
        return self._timing.fitting(0, samples) // self._link.codebook.symbols_per_value

    def ended_by(self, samples: int) -> int:
        """How many bursts end within this many samples, whether or not their gaps do."""
        count = max(self.fitting(samples - self.lead_in + self._gap), 0)
        return min(count, self.slots or count)

    def start(self, slot: int) -> int:
        if self.bursts:
            return slot * (self.length + self._gap)
        return self._timing.start(slot * self._link.codebook.symbols_per_value)

    def describe(self, slots: int) -> str:
        return counted(slots, "burst" if self.bursts else "value")


def _lead_in_s(options: Options, link: Link) -> float:
    if options.lead_in is None:  # at most the gap, which leaves the period of `rx --expect`
        return min(USRP_LEAD_IN_S, options.gap) if options.radio == "usrp" else 0.0
    if options.lead_in and link.sync == "none":
        note("--lead-in: has no effect on bare symbols")
        return 0.0
    if options.lead_in > options.gap:
        note(f"--lead-in: lengthens the gap, so rx --expect needs --gap {options.lead_in:g}")
    return options.lead_in
