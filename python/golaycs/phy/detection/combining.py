"""Maximum-ratio combining, for the schemes that have a reference."""

import numpy as np

from ..waveform.codebook import Codebook
from ..waveform.schemes import REFERENCE


def combine(codebook: Codebook, users: tuple[int, ...], received: np.ndarray) -> np.ndarray:
    """(user, n, data symbol) on the unit constellation, from (n, antenna, RB, 12 x symbols)."""
    assert codebook.is_reference is not None
    order = slice(None) if codebook.rb_order is None else codebook.rb_order
    count, antennas, rbs, length = received.shape
    # Value 0 puts the reference's own phase on the data, so its word despreads both.
    words = codebook.words[list(users), 0].conj().swapaxes(0, 1)
    filters = np.hstack([words * codebook.is_reference, words * ~codebook.is_reference])
    by_rb = _levelled(received).reshape(-1, rbs, length).transpose(1, 2, 0)
    z = (filters.astype(np.complex64) @ by_rb)[order]
    z = z.reshape(codebook.data_symbols, -1, 2, len(users), count, antennas)
    channel, data = z.transpose(2, 3, 4, 0, 1, 5)  # (user, n, data symbol, RB, antenna)
    power = np.sum(np.abs(channel) ** 2 + np.abs(data) ** 2, axis=(3, 4)) / 2
    combined = np.sum(channel.conj() * data, axis=(3, 4)) / np.maximum(power, 1e-30)
    return combined * np.complex64(REFERENCE)


def _levelled(received: np.ndarray) -> np.ndarray:
    """Each symbol scaled to a peak of 1; zeros for one with NaN or infinity."""
    parts = np.ascontiguousarray(received, np.complex64).view(np.float32)
    with np.errstate(all="ignore"):
        parts = parts / np.abs(parts).max(axis=(1, 2, 3), keepdims=True)
    parts[~np.isfinite(parts).all(axis=(1, 2, 3))] = 0
    return parts.view(np.complex64)
