"""Counting lost bursts and errors against a pattern that the other end repeats."""

import numpy as np

from ..phy.reports import Report
from ..phy.waveform.link import Link
from .rhythm import Beat, Rhythm
from .tally import COUNTS, compare, in_bursts

_WRONG = [COUNTS.index("errors"), COUNTS.index("false_alarms")]


class LinkTest:
    """Bursts are numbered by their time of arrival, and the pattern may start anywhere.

    A break in the rhythm (an overflow or underrun) makes it find its place in the pattern anew.
    """

    def __init__(
        self, link: Link, pattern: np.ndarray, gap_s: float, radio_rate_hz: float | None = None
    ) -> None:
        self._pattern, self._dtx = in_bursts(link, pattern), link.dtx
        self._rhythm = Rhythm(link, gap_s, radio_rate_hz)
        self._slot: int | None = None
        self._strays: list[list[int]] = []  # the values of the latest bursts that were off time
        # For each place at which the pattern could have started: (errors, false alarms).
        self._open = np.zeros((2, len(self._pattern)), np.int64)
        self._closed = np.zeros(2, np.int64)
        self._lost = self._breaks = 0

    def add_reports(self, reports: list[Report]) -> None:
        for fields, values in reports:
            time_s = fields["time_s"]  # a radio's clock also counts the samples that it lost
            self.add(fields["sample"] if time_s is None else time_s * self._rhythm.rate_hz, values)

    def add(self, sample: float, values: list[int]) -> None:
        beat, missed, since_stray = self._rhythm.follow(sample)
        if beat is Beat.STRAY:
            self._breaks += 1
            self._strays.append(values)
            return
        if self._slot is None:
            self._slot = 0
        else:
            self._lost += max(missed - len(self._strays), 0)
            self._slot += missed + 1
        if beat is not Beat.ON_TIME:
            self._closed, self._open = self._counts(), np.zeros_like(self._open)
        if beat is Beat.RESUMED:
            self._compare(self._slot - round(since_stray / self._rhythm.period), self._strays[-1])
        self._strays = []
        self._compare(self._slot, values)

    def _compare(self, slot: int, values: list[int]) -> None:
        expected = np.roll(self._pattern, -(slot % len(self._pattern)), axis=0)
        self._open += compare(expected, values, self._dtx)[_WRONG].sum(axis=2)

    def _counts(self) -> np.ndarray:
        return self._closed + self._open[:, self._open.sum(axis=0).argmin()]

    def counts(self) -> dict[str, int]:
        """`false_alarms` is there only if the pattern has silence."""
        errors, false_alarms = self._counts().tolist()
        counts = {"lost_bursts": self._lost, "errors": errors, "breaks": self._breaks}
        has_silence = (self._pattern == self._dtx).any()
        return counts | {"false_alarms": false_alarms} if has_silence else counts
