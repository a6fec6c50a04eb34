"""The level of a stream, and how much of it is clipped.

A converter clips I and Q apart, so every share here is one of values of I and Q.
"""

import math
from collections.abc import Sequence

import numpy as np

STRIDE = 61  # samples; a prime, so that it keeps out of step with the signal
FULL_SCALE = 0.98  # above this, a radio's converter is taken to clip
CLIPS = 1e-3  # from this share on, a radio's gain is too high
_KEPT = 1 << 16  # of the samples looked at, which reach back further than a block's buffer
_JUDGED = 1 << 14  # values of I and Q at a time
# With three equal users, false ACKs begin where 20 % is clipped. This leaves room for unequal
# users, and for a few bad bursts among good ones.
_HARMFUL = 0.01
_PILE, _FEWEST = 3, 8  # a clean signal's repeated peaks stay below that ratio or that count


class Meter:
    """Looks at every `STRIDE`th sample, and forgets by a factor of e in `memory` samples.

    A recording's full scale is unknown, so its bursts count as clipped only where values pile up.
    A radio filters after its converter, which smears the pile. There, `FULL_SCALE` counts too.
    """

    def __init__(self, antennas: int, is_radio: bool, memory: float = math.inf) -> None:
        self._is_radio, self._memory = is_radio, memory
        self._sums = np.zeros(3)  # values, their energy, and those at full scale
        self._recent = np.zeros((antennas, _KEPT), np.complex64)
        self._taken: list[np.ndarray] = []
        self._count = 0
        self.sample_count = 0

    @property
    def level_dbfs(self) -> float:
        count, energy, _ = self._sums
        return 10 * math.log10(2 * energy / count) if energy else -math.inf

    @property
    def clipping(self) -> float:
        """The share at full scale, in and between the bursts."""
        count, _, clipped = self._sums
        return float(clipped / count) if clipped else 0.0

    def add_samples(self, inputs: Sequence[np.ndarray]) -> None:
        """Takes the next samples, equally many for each antenna."""
        first, count = self.sample_count, len(inputs[0])
        some = np.array([port[-first % STRIDE :: STRIDE] for port in inputs])
        self._recent[:, (-(-first // STRIDE) + np.arange(some.shape[1])) % _KEPT] = some
        parts = _parts(some)
        kept = self._sums * math.exp(-count / self._memory)
        self._sums = kept + (len(parts), parts @ parts, _at_full_scale(parts))
        self.sample_count += count

    def add_bursts(self, starts: Sequence[int], length: int) -> float:
        """Returns `judge()` whenever enough has come together, and else 0."""
        places = np.add.outer(np.asarray(starts) // STRIDE + 1, np.arange(length // STRIDE - 1))
        self._taken.append(self._recent.take(places.ravel(), axis=1, mode="wrap"))
        self._count += 2 * places.size
        return self.judge() if self._count >= _JUDGED else 0.0

    def judge(self) -> float:
        """The worst antenna's clipped share in the bursts since the last verdict, if harmful."""
        taken, self._taken, self._count = self._taken, [], 0
        share = 0.0
        for parts in map(_parts, np.hstack(taken)) if taken else ():
            clipped = max(_piled(parts), self._is_radio * _at_full_scale(parts))
            share = max(share, clipped / max(len(parts), 1))
        return share if share >= _HARMFUL else 0.0


def _parts(samples: np.ndarray) -> np.ndarray:
    return samples[np.isfinite(samples)].view(np.float32).astype(float)


def _at_full_scale(parts: np.ndarray) -> int:
    return np.count_nonzero(abs(parts) > FULL_SCALE)


def _piled(parts: np.ndarray) -> int:
    """Clipping piles values up at both extremes, where an intact signal has fewer than inside."""
    inside = parts[(parts > parts.min(initial=np.inf)) & (parts < parts.max(initial=-np.inf))]
    if not inside.any():
        return 0
    piled = len(parts) - len(inside)
    beside = np.count_nonzero((inside == inside.min()) | (inside == inside.max()))
    return piled if piled >= max(_PILE * beside, _FEWEST) else 0
