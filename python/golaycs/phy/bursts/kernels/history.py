"""The recent past of a stream of samples. Before the stream lies silence."""

from typing import NamedTuple

import numpy as np

from ...dsp.fft import aligned_zeros
from ...jit.kernels import copy_from, inlined, step
from ...jit.lanes import filled, load, total
from ...jit.matrices import VALUES, peak_bits

# Larger samples would overflow float32 when squared and summed. NaN and infinity have larger bits.
_LARGEST_BITS = int(np.float32(1e12).view(np.uint32))


class History(NamedTuple):
    """A ring of frames. Frame f holds the `hop` samples from f·hop on."""

    frames: np.ndarray  # (antenna, slot, sample), aligned and padded with zeros to whole lanes
    hop: int
    end: np.ndarray  # (1,): how many samples have come
    swap_iq: int


def history_of(antennas: int, hop: int, slots: int, swap_iq: bool) -> History:
    frames = aligned_zeros((antennas, slots, hop + -hop % VALUES))
    return History(frames, hop, np.zeros(1, np.int64), int(swap_iq))


@step
def append(history: History, addresses: np.ndarray, first: int, most: int) -> int:
    """Takes each antenna's samples from `first` on, up to the end of a frame. Returns how many."""
    frame, filled = divmod(history.end[0], history.hop)
    count = min(most, history.hop - filled)
    for antenna in range(len(addresses)):
        row = history.frames[antenna, frame % history.frames.shape[1], filled : filled + count]
        copy_from(addresses[antenna] + 8 * first, row)
        _clean(row)
        for n in range(count if history.swap_iq else 0):
            row[n] = complex(row[n].imag, row[n].real)
    history.end[0] += count
    return count


@step
def _clean(row: np.ndarray) -> None:
    """Turns NaN, infinity and huge samples into zeros. It goes by the bits, as kernels must."""
    bits, magnitude = row.view(np.uint32), np.uint32(0x7FFFFFFF)
    for n in range(len(row) if peak_bits(row) >= _LARGEST_BITS else 0):
        if max(bits[2 * n] & magnitude, bits[2 * n + 1] & magnitude) >= _LARGEST_BITS:
            row[n] = 0


@inlined
def locate(history: History, start: int, most: int) -> tuple[int, int, int]:
    """(slot, first, count) of the samples from `start` on that lie in one frame."""
    frame, first = divmod(start, history.hop)
    return frame % history.frames.shape[1], first, min(most, history.hop - first)


@step
def mean_of(history: History, antenna: int, frame: int) -> complex:
    """Of one frame."""
    row, sums = history.frames[antenna, frame % history.frames.shape[1]], filled(0)
    for k in range(0, len(row), VALUES):
        sums += load(row, k)
    return total(sums) / history.hop
