"""The *share* of an RB's energy that a pattern explains, averaged over the RBs.

It assumes nothing about the level of the noise in each RB, nor about the channel between RBs.
"""

from functools import cache

import numpy as np

from ..jit.kernels import contiguous, inlined, step
from ..jit.lanes import FLOATS, Lanes, filled, load
from ..jit.matrices import energy_of
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .preamble import preamble_word

DELAYS = FLOATS  # per period: two for each subcarrier of an RB


@cache
def share_threshold(rb_count: int, explained: int, dimensions: int, false_alarm: float) -> float:
    """What the mean exceeds that rarely in noise, where each share is Beta distributed."""
    steps = 400
    x = (np.arange(steps) + 0.5) / steps
    masses = x ** (explained - 1) * (1 - x) ** (dimensions - explained - 1)
    total = np.ones(1)
    for _ in range(rb_count):
        total = np.convolve(total, masses / masses.sum())
    tail = np.append(np.cumsum(total[::-1])[::-1], 0)
    return (int(np.argmax(tail < false_alarm)) / rb_count + 0.5) / steps


def rb_kinds(link: Link) -> np.ndarray:
    """(RB,): 1 where a preamble's odd subcarriers have the other sign than in the first RB."""
    word = preamble_word(link, link.interlace)
    ratios = word[:, 1] / word[:, 0]
    return ((ratios / ratios[0]).real < 0).astype(np.int64)


def delayed_patterns(pattern: np.ndarray) -> np.ndarray:
    """(kind, 12, delay) of the first RB's pattern. The other kind is half a period later."""
    turns = np.outer(np.arange(RB_SUBCARRIERS), np.arange(DELAYS)) / DELAYS
    delayed = pattern[:, None] * np.exp(-2j * np.pi * turns)
    return np.array([delayed, np.roll(delayed, DELAYS // 2, axis=1)])


def planar(filters: np.ndarray) -> np.ndarray:
    """(..., delay) as `rb_shares` takes it: the real parts, then the imaginary ones."""
    return contiguous(np.concatenate([filters.real, filters.imag], axis=-1), np.float32)


@inlined
def rb_shares(values: np.ndarray, rb: int, first: int, filters: np.ndarray) -> Lanes:
    """One RB's share at each delay, for `values` (antenna, RB, column) from `first` on."""
    explained, energy = filled(0), np.float32(1e-30)
    for antenna in range(len(values)):
        row = values[antenna, rb, first : first + len(filters)]
        real = imaginary = filled(0)
        for k in range(len(filters)):
            value, cosines, sines = row[k], load(filters, k, 0), load(filters, k, DELAYS)
            real = real + cosines * value.real - sines * value.imag
            imaginary = imaginary + cosines * value.imag + sines * value.real
        explained += real * real + imaginary * imaginary
        energy += energy_of(row)
    return explained * (np.float32(1) / energy)


@step
def vertex(before: float, top: float, after: float) -> float:
    """Where the parabola through three neighbours peaks, counted from the middle one."""
    return 0.5 * (before - after) / min(before - 2 * top + after, -1e-30)
