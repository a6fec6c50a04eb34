"""All quaternary Golay pairs of a length."""

from collections import defaultdict
from functools import cache

import numpy as np

from ...phy.dsp.magnitudes import squared
from ...phy.waveform import golay

_ELEMENTS = golay.parse(golay.ALPHABET).astype(np.complex64)
_FREQUENCIES = 32
# Each pair found stands for this many: four phases of c, four of d, and four ramps i^n on both.
EQUIVALENTS = 64


def _all_sequences(length: int) -> np.ndarray:
    return _ELEMENTS[np.indices((4,) * length).reshape(length, 4**length).T]


def _flat_sequences(length: int) -> np.ndarray:
    """Those that start 1, 1 and whose spectrum stays within the bound of a Golay sequence."""
    split = (length + 2) // 2
    heads = np.pad(_all_sequences(split - 2), ((0, 0), (2, 0)), constant_values=1)
    tails = _all_sequences(length - split)
    head_spectra = np.fft.fft(heads, _FREQUENCIES)
    tail_spectra = np.fft.fft(np.pad(tails, ((0, 0), (split, 0))), _FREQUENCIES)
    found = []
    for head, spectrum in zip(heads, head_spectra, strict=True):
        flat = squared(spectrum + tail_spectra).max(axis=1) < 2 * length + 1e-3
        found += [np.append(head, tail) for tail in tails[flat]]
    return np.array(found)


def _autocorrelation(sequence: np.ndarray) -> tuple[complex, ...]:
    return tuple(np.correlate(sequence, sequence, "full")[len(sequence) :].tolist())


@cache
def golay_pairs(length: int = 12) -> np.ndarray:
    """(pair, 2, length): every ordered pair whose c starts 1, 1 and whose d starts 1."""
    flat = _flat_sequences(length)
    mates = defaultdict(list)
    for turn in range(4):
        for d in flat * _ELEMENTS[turn * np.arange(length) % 4]:
            mates[tuple(-lag for lag in _autocorrelation(d))].append(d)
    return np.array([(c, d) for c in flat for d in mates.get(_autocorrelation(c), ())], complex)


def symmetries() -> list[np.ndarray]:
    """Permutations of `golay_pairs` that change no correlation."""
    pairs = golay_pairs()
    index = {golay.spell(pair.ravel()): n for n, pair in enumerate(pairs)}
    c, d = pairs.swapaxes(0, 1)
    permutations = []
    for image in (d, c), (c.conj(), d.conj()), (c[:, ::-1].conj(), d):
        moved = np.stack(image, axis=1)
        moved /= moved[..., :1].copy()
        moved /= moved[:, :1, 1:2] ** np.arange(pairs.shape[2])
        permutations.append(np.array([index[golay.spell(pair.ravel())] for pair in moved]))
    return permutations
