"""Where an interlace's resource blocks (RBs) lie, and the Golay pairs that spread over them."""

from dataclasses import dataclass

import numpy as np

from . import golay

RB_SUBCARRIERS = 12
MAX_RB_COUNT = 64


@dataclass(frozen=True)
class Grid:
    """Equally spaced RBs around DC, with an optional gap between the two halves."""

    rb_count: int
    null_subcarriers: int
    gap_subcarriers: int

    @property
    def step(self) -> int:
        """Subcarriers from the start of one RB to the start of the next."""
        return RB_SUBCARRIERS + self.null_subcarriers

    @property
    def width(self) -> int:
        return self.rb_count * self.step + self.gap_subcarriers

    @property
    def interlace_count(self) -> int:
        return self.step // RB_SUBCARRIERS

    def offsets(self) -> np.ndarray:
        """(RB, 12): which elements of the paper's sequence f are occupied."""
        rb = np.arange(self.rb_count)
        starts = rb * self.step + self.gap_subcarriers * (rb >= self.rb_count // 2)
        return np.add.outer(starts, np.arange(RB_SUBCARRIERS))

    def subcarriers(self, interlace: int) -> np.ndarray:
        """(RB, 12): an interlace's subcarriers, counted from DC."""
        return self.offsets() - self.width // 2 + RB_SUBCARRIERS * interlace

    def central_interlace(self) -> int:
        """The most nearly centred interlace that leaves DC empty, if there is one."""
        middle = (self.interlace_count - 1) / 2
        by_distance = sorted(range(self.interlace_count), key=lambda i: abs(i - middle))
        return next((i for i in by_distance if 0 not in self.subcarriers(i)), by_distance[0])

    def spreading(self, rbs_per_element: int) -> tuple[np.ndarray, np.ndarray, int] | None:
        """(a, b, k) for Theorem 1, where each element of a and b stands for this many RBs.

        None if there is no Golay pair of the length needed. A gap goes inside a and b: they are
        then Theorem 1's concatenation of a pair of half the length, with the gap added to m.
        """
        k = rbs_per_element * self.step
        length, rest = divmod(self.rb_count, rbs_per_element * (2 if self.gap_subcarriers else 1))
        pair = None if rest else golay.pair_of_length(length)
        if pair is None:
            return None
        if not self.gap_subcarriers:
            return *pair, k
        one = np.ones(1)
        return *golay.theorem1(*pair, one, one, k=k, l=1, m=length * k + self.gap_subcarriers), 1
