"""The sidelobe blanker: how much the other sources leave on the channel that a word seems to have.

`reference.blanking` has the equations.
"""

import math

import numpy as np

from ...jit.kernels import inlined
from ...jit.lanes import filled, load, store, times
from ...jit.matrices import energy_of, form, scale
from ...waveform.interlace import RB_SUBCARRIERS
from .noise import Noise, whitened_distortion
from .sources import Sources, take_out
from .symbol import Symbol, whiten_rows


@inlined
def excess_along(
    channel: np.ndarray,
    symbol: Symbol,
    kinds: np.ndarray,
    atom: np.ndarray,
    noise: Noise,
    sources: Sources,
) -> float:
    """Over the noise, on this channel (antenna, RB), in the patterns of no source or `atom`."""
    whiten_rows(symbol.rows, noise, symbol.residual)
    combined, work, energy = sources.rows[0], sources.rows[1], 0.0
    count = RB_SUBCARRIERS - 1
    for power in sources.power:
        count -= power > 0
    count *= symbol.rows.shape[2] // RB_SUBCARRIERS
    for kind in range(len(sources.seen)):
        rest = sources.seen[kind]
        scale(sources.inverse[kind].reshape(-1), 1.0, rest.reshape(-1))
        take_out(rest, atom, work)
        for n, power in enumerate(sources.power):
            if power > 0:
                take_out(rest, sources.pattern[n, kind], work)
        for first in range(0, symbol.rows.shape[2], RB_SUBCARRIERS):
            sums = filled(0)
            for rb in range(len(kinds)):
                for a in range(len(channel) if kinds[rb] == kind else 0):
                    sums += times(load(symbol.residual, a, rb, first), channel[a, rb].conjugate())
            store(sums, combined, 0)
            energy += form(rest, combined, work)
    level = energy / (count * energy_of(channel.reshape(-1)) + 1e-30) + whitened_distortion(noise)
    return max(level - 1 - 1 / math.sqrt(count * len(sources.seen)), 0.0)


@inlined
def leaked_share(atom: np.ndarray, sources: Sources) -> float:
    """Of the matched filter's output, the part that is the sources' leakage and not noise."""
    passed, share = sources.rows[0], 0.0
    for kind in range(len(sources.inverse)):
        total = max(form(sources.inverse[kind], atom, passed), 1e-9)
        share += (1 - energy_of(passed) / total) / len(sources.inverse)
    return share
