"""The search that made the multibit scheme's table. Running this module prints a table.

Two words are mistaken for each other about as often as exp(steepness·likeness), where likeness is
the share of one's energy that the other explains, at the worst timing error. The search lowers the
sum of that over all pairs of words. It settles each size before the next, so that every prefix is a
codebook too. Last, it gives each d the phase that keeps its word apart where the channel is flat.
"""

import numpy as np

from ...phy.dsp.magnitudes import squared
from ...phy.waveform import golay
from ...phy.waveform.multibit import CODEBOOK_FORMAT, SHIFT_STEPS, sequences
from ...phy.waveform.schemes import WIDE_BITS, ramp
from .enumeration import golay_pairs

_TIMING_SHIFTS = (-0.18, -0.09, 0.0, 0.09, 0.18)  # up to ±1 µs at 15 kHz
_STEEPNESS = 14.0
_SWEEPS = 4
_PHASES = golay.parse(golay.ALPHABET)


class _Candidates:
    def __init__(self) -> None:
        pairs, shifts = golay_pairs(), 12 * SHIFT_STEPS
        self.pairs = np.repeat(pairs, shifts, axis=0)
        self.shifts = np.tile(np.arange(shifts), len(pairs))
        self.words = sequences(self.pairs, self.shifts).astype(np.complex64)
        self._columns = np.ascontiguousarray(self.words.conj().transpose(1, 2, 0)) / 12
        self._tilts = ramp(np.array(_TIMING_SHIFTS)).astype(np.complex64)

    def overlaps(self, word: int) -> np.ndarray:
        """(c or d, timing, candidate)."""
        return (self.words[word][:, None] * self._tilts) @ self._columns

    def costs(self, word: int) -> np.ndarray:
        """(candidate,): of having it beside this word."""
        likeness = squared(self.overlaps(word)).mean(axis=0).max(axis=0)
        return np.exp(_STEEPNESS * likeness, dtype=float)


def _choose(candidates: _Candidates, bits: int, rng: np.random.Generator) -> list[int]:
    chosen: list[int] = []
    total = rng.random(len(candidates.words)) * 1e-3  # which settles ties
    for size in 2 ** np.arange(WIDE_BITS[0], bits + 1):
        first = len(chosen)
        while len(chosen) < size:
            chosen.append(int(total.argmin()))
            total += candidates.costs(chosen[-1])
        for _ in range(_SWEEPS):  # each new word is exchanged for the best beside the others
            for n in range(first, size):
                total -= candidates.costs(chosen[n])
                chosen[n] = int(total.argmin())
                total += candidates.costs(chosen[n])
    return chosen


def _phases(candidates: _Candidates, chosen: list[int]) -> np.ndarray:
    phases = np.ones(len(chosen), complex)
    for n, word in enumerate(chosen):
        c, d = candidates.overlaps(word)[:, :, chosen[:n]]
        likeness = squared((c + _PHASES[:, None, None] * d * phases[:n].conj()) / 2).max(axis=1)
        phases[n] = _PHASES[np.exp(_STEEPNESS * likeness).sum(axis=1).argmin()]
    return phases


def search(bits: int = WIDE_BITS[-1], seed: int = 0) -> list[tuple[str, str, int]]:
    """(c, d, shift) for each value."""
    candidates = _Candidates()
    chosen = _choose(candidates, bits, np.random.default_rng(seed))
    return [
        (golay.spell(c), golay.spell(d * phase), int(shift))
        for (c, d), shift, phase in zip(
            candidates.pairs[chosen],
            candidates.shifts[chosen],
            _phases(candidates, chosen),
            strict=True,
        )
    ]


if __name__ == "__main__":
    print(
        f"# The multibit codebook, format {CODEBOOK_FORMAT}. Row n, from 0, is value n: c, d and s."
    )
    print("# Element k of both c and d is multiplied by exp(2 pi i s k / 24). Never change a row.")
    print("\n".join(" ".join(map(str, row)) for row in search()))
