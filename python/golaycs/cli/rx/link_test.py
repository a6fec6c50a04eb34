"""Counting lost bursts and errors against a pattern that the other end repeats."""

import numpy as np

from ..console import counted


class LinkTest:
    """Bursts are numbered by their time of arrival, and the pattern may start anywhere.

    A break in the rhythm (an overflow or underrun) makes it find its place in the pattern anew.
    """

    def __init__(self, pattern: np.ndarray, burst_symbols: int, period_s: float, dtx: int) -> None:
        self._dtx = dtx
        self._pattern = pattern.reshape(-1, burst_symbols)
        self._period_s = period_s
        self._last_s: float | None = None
        self._slot = 0
        # For each place at which the pattern could have started: (errors, false alarms).
        self._open = np.zeros((2, len(self._pattern)), np.int64)
        self._closed = np.zeros(2, np.int64)
        self.bursts = self.lost = self.breaks = 0

    def add(self, time_s: float, values: list[int]) -> None:
        if self._last_s is not None:
            periods = (time_s - self._last_s) / self._period_s
            slots = max(round(periods), 1)
            self.lost += slots - 1
            self._slot += slots
            if abs(periods - slots) > 0.01 + 1e-4 * slots:  # timing jitter and 100 ppm
                self.breaks += 1
                self._closed, self._open = self._counts(), np.zeros_like(self._open)
        self._last_s = time_s
        self.bursts += 1
        expected = np.roll(self._pattern, -(self._slot % len(self._pattern)), axis=0)
        wrong, silent = expected != values, expected == self._dtx
        self._open += [np.sum(wrong & ~silent, 1), np.sum(wrong & silent, 1)]

    def _counts(self) -> np.ndarray:
        return self._closed + self._open[:, self._open.sum(axis=0).argmin()]

    def summary(self) -> str:
        errors, false_alarms = self._counts().tolist()
        text = f"{self.lost} lost, {counted(errors, 'error')}"
        if (self._pattern == self._dtx).any():
            text += f", {counted(false_alarms, 'false alarm')}"
        return text + (f", {counted(self.breaks, 'break')} in the timing" if self.breaks else "")
