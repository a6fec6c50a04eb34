"""Where bare symbols start in a stream, judged by their cyclic prefixes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .dsp.magnitudes import squared
from .ofdm import Timing
from .waveform.link import Link

MIN_SYMBOLS = 4

# Noise gives |Σc|²/Σ|c|² an exponential distribution of mean 1, and so passes this once in 5e8.
_SIGNIFICANT = 20
_UNMISTAKABLE = 0.9  # a correlation coefficient that needs no statistics


def misalignment(link: Link, samples: np.ndarray, first: int) -> int:
    """By how many samples the symbols start late, modulo a symbol; 0 unless that is evident.

    `samples` should start with symbol number `first`. A prefix repeats the samples one FFT size
    later, so their correlation peaks where it lies. An error under half a prefix is not reported.
    """
    timing, size, prefix = Timing(link), link.fft_size, link.prefix_samples
    count = timing.fitting(first, len(samples)) - 1  # a late symbol reaches into the next
    if count < MIN_SYMBOLS or not np.isfinite(samples).all():
        return 0
    starts = timing.ends(first, count) - link.symbol_samples
    windows = sliding_window_view(samples.astype(complex), link.symbol_samples + prefix - 1)
    early, late = windows[starts], windows[starts + size]
    # (symbol, delay): sums over a prefix that starts at each delay.
    products = _moving_sum(early * late.conj(), prefix)
    powers = _moving_sum((squared(early) + squared(late)).sum(axis=0) / 2, prefix)
    if not powers.any():
        return 0
    totals = np.abs(products.sum(axis=0))
    coefficients = totals / np.maximum(powers, powers.max() / 2)
    delay = int(coefficients.argmax())
    significant = totals[delay] ** 2 > _SIGNIFICANT * np.sum(np.abs(products[:, delay]) ** 2)
    evident = significant or coefficients[delay] > _UNMISTAKABLE
    return delay if evident and coefficients[0] < coefficients[delay] / 2 else 0


def _moving_sum(terms: np.ndarray, length: int) -> np.ndarray:
    running = np.cumsum(np.insert(terms, 0, 0, axis=-1), axis=-1)
    return running[..., length:] - running[..., :-length]
