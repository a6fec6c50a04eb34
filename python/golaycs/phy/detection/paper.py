"""The paper's two detectors (section IV-B), on `received` (n, antenna, RB, 12 x symbols).

Both first detect the energy on the resources, and then decide the value. Both assume white noise
of one level on all antennas, and that the RBs fade independently.
"""

import numpy as np

from ..dsp.magnitudes import squared
from ..waveform.codebook import Codebook
from .model.constants import DISTORTION


def correlate(received: np.ndarray, words: np.ndarray) -> np.ndarray:
    """(RB, n, antenna, word): the matched filter wᴴ·y of each RB, for words (word, RB, length)."""
    count, antennas, rbs, length = received.shape
    rows = received.reshape(-1, rbs, length).swapaxes(0, 1)
    filters = words.conj().transpose(1, 2, 0).astype(np.complex64)
    return (rows @ filters).reshape(rbs, count, antennas, len(words))


def noncoherent_statistic(received: np.ndarray, book: Codebook) -> np.ndarray:
    """(n, user, value): the energy of each word w, added over the RBs r and antennas a:

    E(w) = Σ |wᵣᴴ·yᵣₐ|² / ‖wᵣ‖²
    """
    z = correlate(received, book.words.reshape(-1, *book.words.shape[2:]))
    energies = squared(z).sum(axis=0).sum(axis=1) / received.shape[3]
    return energies.reshape(len(received), *book.words.shape[:2])


def coherent_statistic(received: np.ndarray, book: Codebook) -> np.ndarray:
    """(n, user, value): the energy on a user's resources, and how well each value x fits it.

    The references give a channel estimate h, and the data give d. Maximum-ratio combining is

        E(x) = Σ (|h|² + |d|²)/2 + Re(conj(x)·Σ conj(h)·d)

    over the RBs and antennas. Only the last term depends on x, so it picks the constellation point
    that is nearest to the combined symbol.
    """
    energy, combined = _combined(received, book)
    is_data = ~book.is_reference  # type: ignore[operator]
    points = (book.words[0] * book.words[0, 0].conj())[..., is_data][..., 0]  # (value, RB)
    return energy.sum(axis=0)[..., None] + np.tensordot(combined, points.conj(), (0, 1)).real


def combine(received: np.ndarray, book: Codebook) -> np.ndarray:
    """(n, user, data symbol): Σ conj(h)·d over the energy, which puts value 0 at 1."""
    order = slice(None) if book.rb_order is None else book.rb_order
    energy, combined = (
        each[order].reshape(book.data_symbols, -1, *each.shape[1:]).sum(axis=1)
        for each in _combined(received, book)
    )
    return np.moveaxis(combined / np.maximum(energy, 1e-30), 0, 2)


def _combined(received: np.ndarray, book: Codebook) -> tuple[np.ndarray, np.ndarray]:
    """(RB, n, user) twice: (|h|² + |d|²)/2 and conj(h)·d, added over the antennas."""
    assert book.is_reference is not None
    words = book.words[:, 0] / np.sqrt(book.is_reference.sum())
    h, d = (correlate(received, words * part) for part in (book.is_reference, ~book.is_reference))
    return (squared(h) + squared(d)).sum(axis=2) / 2, (h.conj() * d).sum(axis=2)


def statistic(received: np.ndarray, book: Codebook) -> np.ndarray:
    """(n, user, value): the scheme's own statistic, over the noise in one correlation.

    The paper does not say how the noise is measured. Here it is what remains once the likeliest
    word of every possible user is taken out, so that it does not depend on who is there.
    """
    energies = (coherent_statistic if book.data_symbols else noncoherent_statistic)(received, book)
    likeliest = energies.max(axis=2)
    _, antennas, rbs, length = received.shape
    rest = (squared(received).sum(axis=(1, 2, 3)) - likeliest.sum(axis=1)) / (
        length - book.user_count
    )
    noise = (rest + DISTORTION * likeliest.sum(axis=1)) / (antennas * rbs)
    return energies / np.maximum(noise, 1e-30)[:, None, None]
