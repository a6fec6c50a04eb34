"""Counting lost bursts and errors against a pattern that the other end repeats."""

import numpy as np

from ...phy.receiving.rhythm import Beat, Rhythm
from ..console import counted


class LinkTest:
    """Bursts are numbered by their time of arrival, and the pattern may start anywhere.

    A break in the rhythm (an overflow or underrun) makes it find its place in the pattern anew.
    """

    def __init__(self, pattern: np.ndarray, rhythm: Rhythm, dtx: int) -> None:
        """`pattern` is (burst, value)."""
        self._pattern, self._rhythm, self._dtx = pattern, rhythm, dtx
        self._slot: int | None = None
        self._strays: list[list[int]] = []  # the values of the latest bursts that were off time
        # For each place at which the pattern could have started: (errors, false alarms).
        self._open = np.zeros((2, len(pattern)), np.int64)
        self._closed = np.zeros(2, np.int64)
        self._lost = self._breaks = 0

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
        wrong, silent = expected != values, expected == self._dtx
        self._open += [np.sum(wrong & ~silent, 1), np.sum(wrong & silent, 1)]

    def _counts(self) -> np.ndarray:
        return self._closed + self._open[:, self._open.sum(axis=0).argmin()]

    def summary(self) -> str:
        errors, false_alarms = self._counts().tolist()
        text = f"{self._lost} lost, {counted(errors, 'error')}"
        if (self._pattern == self._dtx).any():
            text += f", {counted(false_alarms, 'false alarm')}"
        return text + (f", {counted(self._breaks, 'break')} in the timing" if self._breaks else "")
