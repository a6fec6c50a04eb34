"""Counts of what a receiver reports, where nobody knows what was sent."""

import math
from collections import Counter, deque

import numpy as np

from ..phy.reports import Report
from ..phy.waveform.link import Link

_RECENT, _OFTEN = 200, 0.15  # noise alone looks like interference in a few symbols of a hundred


class Monitor:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.bursts = self.values = self.silent = 0  # the last two are of all users together
        self.snr_db = self.cfo_hz = math.nan  # of the latest burst
        self._is_sure = False
        self._heard: deque[tuple[float, list[int]] | None] = deque(maxlen=_RECENT)

    def add(self, reports: list[Report]) -> None:
        for fields, values in reports:
            self._heard.extend(fields["interference"])
            self.values += len(values)
            self.silent += values.count(self._link.dtx)
            if "burst" in fields:
                self.bursts, self.snr_db = fields["burst"] + 1, fields["snr_db"]
                self.cfo_hz, self._is_sure = fields["cfo_hz"], True
            elif values[0] != self._link.dtx and fields["snr_db"] > 0:
                self._is_sure = True

    def has_found_link(self, dtx_to_ack: float) -> bool:
        """A burst, a value above the noise, or 4 deviations more values than false alarms give."""
        expected = dtx_to_ack * (1 if self._link.codebook.wide else 2) * self.values
        return self._is_sure or self.values - self.silent > expected + 4 * math.sqrt(expected) + 1

    def interference(self) -> tuple[float, list[int]] | None:
        """If many of the recent symbols had some: its level in dB, and the RBs that it stays on."""
        recent = self._heard.copy()
        heard = [entry for entry in recent if entry]
        if len(heard) <= _OFTEN * len(recent):
            return None
        counts = Counter(rb for _, rbs in heard for rb in rbs)
        rbs = sorted(rb for rb, count in counts.items() if 2 * count > len(heard))
        return float(np.median([level_db for level_db, _ in heard])), rbs
