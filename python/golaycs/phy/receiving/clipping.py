"""Whether the bursts in a stream are clipped."""

from collections.abc import Sequence

import numpy as np

STRIDE = 61  # samples; a prime, so that it keeps out of step with the signal
RADIO_FULL_SCALE = 0.98
_KEPT = 1 << 16  # of those samples, which reach back further than a block's buffer
_JUDGED = 1 << 14  # values of I and Q at a time
# With three equal users, false ACKs begin where 20 % is clipped. This leaves room for unequal
# users, and for a few bad bursts among good ones.
_HARMFUL = 0.01
_PILE, _FEWEST = 3, 8  # a clean signal's repeated peaks stay below that ratio or that count


def clipped_share(parts: np.ndarray) -> float:
    """Of these values of I and Q, whatever their full scale.

    Clipping piles them up at both extremes, where an intact signal has fewer than just inside.
    """
    if not len(parts):
        return 0.0
    inside = parts[(parts > parts.min()) & (parts < parts.max())]
    if not inside.any():
        return 0.0
    piled = len(parts) - len(inside)
    beside = np.count_nonzero((inside == inside.min()) | (inside == inside.max()))
    return piled / len(parts) if piled >= max(_PILE * beside, _FEWEST) else 0.0


class ClipMeter:
    """Looks at every `STRIDE`th sample of the bursts, and at none between them.

    A radio filters after its converter, which smears the pile. So all above `full_scale` counts.
    """

    def __init__(self, antennas: int, full_scale: float = np.inf) -> None:
        self._recent = np.zeros((antennas, _KEPT), np.complex64)
        self._full_scale = full_scale
        self._taken: list[np.ndarray] = []
        self._count = 0

    def add_samples(self, first: int, inputs: Sequence[np.ndarray]) -> None:
        """`first` is their place in the stream."""
        for recent, port in zip(self._recent, inputs, strict=True):
            some = port[-first % STRIDE :: STRIDE]
            recent.put(-(-first // STRIDE) + np.arange(len(some)), some, mode="wrap")

    def add_bursts(self, starts: Sequence[int], length: int) -> float:
        """Returns `judge()` whenever enough has come together, and else 0."""
        places = np.add.outer(np.asarray(starts) // STRIDE + 1, np.arange(length // STRIDE - 1))
        self._taken.append(self._recent.take(places.ravel(), axis=1, mode="wrap"))
        self._count += 2 * places.size
        return self.judge() if self._count >= _JUDGED else 0.0

    def judge(self) -> float:
        """The worst antenna's clipped share since the last verdict; 0 unless that does harm."""
        taken, self._taken, self._count = self._taken, [], 0
        share = 0.0
        for parts in np.hstack(taken).view(np.float32) if taken else ():
            parts = parts[np.isfinite(parts)]
            above = np.count_nonzero(abs(parts) > self._full_scale) / max(len(parts), 1)
            share = max(share, clipped_share(parts), above)
        return share if share >= _HARMFUL else 0.0
