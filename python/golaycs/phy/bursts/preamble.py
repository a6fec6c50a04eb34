"""The preamble of burst format 1. docs/bursts.md specifies it."""

import numpy as np

from ..waveform import golay
from ..waveform.link import Link

BURST_FORMAT = 1
PREAMBLE_SYMBOLS = 4  # its duration, in symbols with their prefix

# (c, d) for interlaces 0 to 9. At any delay and any shift in frequency, one of these explains at
# most 46 % of another's energy in an RB, so a receiver can tell a neighbour from its own.
PAIRS = (
    ("++j++-", "++-i-+"),
    ("++i++-", "+-i-++"),
    ("++-+j+", "iijj-j"),
    ("++-i+i", "+i+ijj"),
    ("++j-+-", "iii-ji"),
    ("++i++-", "++-j-+"),
    ("++-j+j", "+j+jii"),
    ("++j++-", "+-j-++"),
    ("++-+i+", "iijj+j"),
    ("++i-+-", "iii+ji"),
)


def preamble_word(link: Link, interlace: int) -> np.ndarray:
    """(RB, 12): the complementary sequence that this interlace's preamble repeats."""
    spreading = link.grid.spreading(1)
    assert spreading is not None  # every link's grid has one
    a, b, k = spreading
    c, d = map(golay.parse, PAIRS[interlace % len(PAIRS)])
    # The coherent scheme's construction, with a and b exchanged so that its words look different.
    f, _ = golay.theorem1(b, a, c, d, k=k, l=2, m=1)
    return f[link.grid.offsets()]


def preamble_samples(link: Link) -> int:
    return PREAMBLE_SYMBOLS * link.symbol_samples
