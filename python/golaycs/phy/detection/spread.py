"""How much slope to expect of a user, from how alike its channel is in neighbouring RBs.

Between neighbours on both sides, a slope can hardly be measured within the RB. But a channel whose
delays decay exponentially has 1/|ρ|² - 1 = (2π·spread·distance)² for the correlation ρ between two
frequencies, and the same square, over an RB's own width, is its slope's share of the power.
"""

import numpy as np

from ..jit.kernels import power, step
from ..jit.matrices import inner
from ..waveform.interlace import RB_SUBCARRIERS
from .words import Words

USUAL_SLOPE = 0.02  # of a channel that is not seen to be short; 430 ns
# Too little to measure in one symbol, yet enough to raise a neighbour's false alarms; 70 ns.
LEAST_SLOPE = 5e-4
_MARGIN = 8.0  # since late paths count in the slope with their delay's square, and in ρ do not
_RB_VARIANCE = float(np.arange(RB_SUBCARRIERS).var())


@step
def expected_slope(rows: np.ndarray, words: Words, user: int, direction: int) -> float:
    """As a share of the user's power, for the despread `rows` (antenna, RB, subcarrier)."""
    most, unlike = 0.0, 1e30
    for value in range(words.mix.shape[1]):
        if words.direction_of[user, value] == direction:
            energy, shared = _neighbours(rows, words, user, value)
            if energy > most:
                most, unlike = energy, energy**2 / max(power(shared), 1e-6 * energy**2) - 1
    return min(max(_MARGIN * unlike * _RB_VARIANCE / words.step**2, LEAST_SLOPE), USUAL_SLOPE)


@step
def _neighbours(rows: np.ndarray, words: Words, user: int, value: int) -> tuple[float, complex]:
    """A word's energy in its first symbol, and its products, over the pairs of adjacent RBs."""
    direction, mix = words.directions[words.direction_of[user, value]], words.mix[user, value]
    energy, shared = 0.0, complex(0, 0)
    for a in range(len(rows)):
        before = np.complex64(0)
        for rb in range(len(mix)):
            z = mix[rb, 0] * inner(rows[a, rb, :RB_SUBCARRIERS], direction)
            if rb:
                energy += (power(z) + power(before)) / 2
                shared += z * before.conjugate()
            before = z
    return energy, shared
