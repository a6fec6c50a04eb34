"""What was read, set against what was sent."""

from typing import Any

import numpy as np

from ..phy.waveform.link import Link
from .placing import NOWHERE, nearest, place

COUNTS = ("sent", "errors", "silent", "false_alarms", "lost")


def compare(sent: np.ndarray, read: Any, dtx: int, is_lost: Any = False) -> np.ndarray:
    """(count, ...): which of the `COUNTS` each value adds to. One that is lost is no error."""
    silent, wrong = sent == dtx, (sent != read) & np.logical_not(is_lost)
    return np.array([~silent, wrong & ~silent, silent, wrong & silent, is_lost & ~silent])


def in_bursts(link: Link, values: np.ndarray) -> np.ndarray:
    """(..., burst, value), with DTX up to the end of the last. A bare value counts as a burst."""
    each = link.burst_symbols if link.sync == "preamble" else 1
    short = np.full((*values.shape[:-1], -values.shape[-1] % each), link.dtx, values.dtype)
    return np.append(values, short, axis=-1).reshape(*values.shape[:-1], -1, each)


class Tally:
    """Files each heard burst under the one that was sent at its time, so losses shift nothing.

    `sent` and `read` are (user, value). A value whose burst was lost reads DTX.
    """

    def __init__(self, link: Link, sent: np.ndarray) -> None:
        self.sent, self._dtx = sent, link.dtx
        self.bursts = in_bursts(link, sent).swapaxes(0, 1)  # (burst, user, value)
        self._read = np.full_like(self.bursts, link.dtx)
        self._is_lost = np.ones(self.bursts.shape, bool)

    def add(
        self, due: np.ndarray, times: Any, values: Any, tolerance: float, any_delay: bool = False
    ) -> np.ndarray:
        """Takes the bursts heard at `times`, and returns the place of each, or NOWHERE.

        `due` has a time for each of `bursts`, in the same unit, and `values` have their layout.
        With `any_delay`, all that was heard must come in one call; placing.py has the method.
        """
        times, values = np.asarray(times), np.reshape(values, (-1, *self.bursts.shape[1:]))
        if any_delay:
            sent, read = (each.reshape(-1, self.bursts[0].size) for each in (self.bursts, values))
            places = place(due, sent, times, read, tolerance)
        else:
            places = nearest(due, times, tolerance)
        ours = places != NOWHERE
        self._read[places[ours]], self._is_lost[places[ours]] = values[ours], False
        return places

    @property
    def read(self) -> np.ndarray:
        return self._by_user(self._read)

    @property
    def lost_bursts(self) -> int:
        return int(self._is_lost[:, 0, 0].sum())

    def counts(self) -> dict[str, np.ndarray]:
        """Each of the `COUNTS`, by user."""
        events = compare(self.sent, self.read, self._dtx, self._by_user(self._is_lost))
        return dict(zip(COUNTS, events.sum(axis=2), strict=True))

    def _by_user(self, bursts: np.ndarray) -> np.ndarray:
        return bursts.swapaxes(0, 1).reshape(len(self.sent), -1)[:, : self.sent.shape[1]]
