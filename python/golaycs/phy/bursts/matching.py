"""The second stage of acquisition: a matched filter over delay and frequency."""

from functools import cache

import numpy as np

from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .preamble import PAIRS, preamble_word

DELAYS = 32  # per period
# Per delay and frequency. A candidate has about 1,000 of them and noise gives about 50 candidates
# a second, so a false burst takes days.
_FALSE_ALARM = 1e-10
_RIVAL_REACH = 8  # a preamble further off than this overlaps too little to be mistaken for ours
_RIVAL_INTERLACES = 4


@cache
def _threshold(rb_count: int) -> float:
    """What the mean share of white noise exceeds that rarely: it is Beta(1, 11) in each RB.

    More antennas only make it rarer, unless they hear the same interference, so this serves all.
    """
    steps = 400
    masses = -np.diff((1 - np.arange(steps + 1) / steps) ** (RB_SUBCARRIERS - 1))
    total = np.ones(1)
    for _ in range(rb_count):
        total = np.convolve(total, masses)
    tail = np.cumsum(total[::-1])[::-1]
    return (int(np.argmax(tail < _FALSE_ALARM)) / rb_count + 0.5) / steps


class Matcher:
    """Finds the delay and whole frequency offset at which the preamble explains the most.

    The measure is the share of each RB's energy that it explains, averaged over the RBs, so it
    assumes neither white noise nor anything about the channel between RBs.
    """

    def __init__(self, link: Link, reach: int) -> None:
        self._reach = reach
        self._margin = reach + _RIVAL_REACH
        lowest = link.grid.subcarriers(link.interlace)[:, 0] - self._margin
        self.subcarriers = np.add.outer(lowest, np.arange(RB_SUBCARRIERS + 2 * self._margin))
        self.threshold = _threshold(link.rb_count)
        turns = np.outer(np.arange(RB_SUBCARRIERS), np.arange(DELAYS)) / DELAYS
        delays = np.exp(2j * np.pi * turns) / np.sqrt(RB_SUBCARRIERS)
        count = link.grid.interlace_count
        near = range(link.interlace - _RIVAL_INTERLACES, link.interlace + _RIVAL_INTERLACES + 1)
        own = link.interlace % len(PAIRS)
        self._filters = [
            (preamble_word(link, index).conj()[:, :, None] * delays).astype(np.complex64)
            for index in [own, *sorted({i % count % len(PAIRS) for i in near} - {own})]
        ]

    def search(self, period: np.ndarray) -> tuple[float, int, float]:
        """(share, offset in subcarriers, delay in periods) in (antenna, RB, subcarrier)."""
        shares = _shares(self._windows(period, -self._reach, self._reach), self._filters[0])
        offset, delay = divmod(int(shares.argmax()), DELAYS)
        return float(shares[offset, delay]), offset - self._reach, delay / DELAYS

    def rival(self, period: np.ndarray, offset: int) -> float:
        """The largest share that another interlace's preamble explains near this offset."""
        windows = self._windows(period, offset - _RIVAL_REACH, offset + _RIVAL_REACH)
        return max((float(_shares(windows, f).max()) for f in self._filters[1:]), default=0.0)

    def at(self, period: np.ndarray, offset: int) -> np.ndarray:
        """(antenna, RB, 12): the subcarriers at this offset."""
        return period[..., self._margin + offset :][..., :RB_SUBCARRIERS]

    def _windows(self, period: np.ndarray, lowest: int, highest: int) -> np.ndarray:
        """(RB, antenna, offset, 12), with unit energy in each RB at each offset."""
        starts = np.arange(lowest, highest + 1) + self._margin
        windows = period.swapaxes(0, 1).take(
            np.add.outer(starts, np.arange(RB_SUBCARRIERS)), axis=2
        )
        parts = windows.view(np.float32)
        energy = np.einsum("raon,raon->ro", parts, parts)
        parts *= (1 / np.sqrt(energy + np.float32(1e-30)))[:, None, :, None]
        return windows


def _shares(windows: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """(offset, delay)."""
    rbs, antennas, offsets, _ = windows.shape
    parts = (windows.reshape(rbs, -1, RB_SUBCARRIERS) @ filters).view(np.float32)
    squares = np.square(parts, out=parts).reshape(rbs * antennas, offsets, -1).sum(axis=0)
    return (squares[:, ::2] + squares[:, 1::2]) / rbs
