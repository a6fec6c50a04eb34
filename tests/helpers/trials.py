"""Trials on the occupied subcarriers, and the tolerances that follow from their number."""

import numpy as np
from gnuradio.golaycs.phy.channel.fading import Fading, gaussian
from gnuradio.golaycs.phy.channel.paths import OnSubcarriers


def draw(link, count, users=None, channel="iid", antennas=2, timing_s=0.0, seed=0):
    """Unit noise plus `users` {user: SNR in dB}; returns it, and each user's random values."""
    rng, book = np.random.default_rng(seed), link.codebook
    received = gaussian(rng, count, antennas, *book.words.shape[2:])
    fading, sent = Fading(link, channel), {}
    for user, snr_db in (users or {}).items():
        sent[user] = rng.integers(book.value_count, size=count)
        gains = fading.draw(rng, count, antennas) * np.float32(10 ** (snr_db / 20))
        response = OnSubcarriers(fading, book.subcarriers).response(gains)
        if timing_s:
            delays = rng.uniform(-timing_s, timing_s, (count, 1, 1))
            response *= np.exp(-2j * np.pi * link.spacing_hz * book.subcarriers.ravel() * delays)
        response = np.tile(response.reshape(count, antennas, -1, 12), book.symbols_per_value)
        received += response * book.words.astype(np.complex64)[user, sent[user], None]
    return received, sent


def decide(detector, received):
    parts = [detector.decide(received[n : n + 500]).values for n in range(0, len(received), 500)]
    return np.hstack(parts)


def margin(rate, count):
    """Four standard deviations of a measured rate."""
    return 4 * np.sqrt(rate * (1 - rate) / count)


def acks(values):
    """The rate at which the lowest bit is reported as ACK."""
    return np.mean((values != 255) & (values & 1 == 1))
