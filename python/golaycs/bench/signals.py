"""What the benchmark's receivers hear. Each signal can be played in a loop."""

import numpy as np

from ..phy.bursts.lookup import BurstWaveform
from ..phy.channel.fading import gaussian
from ..phy.channel.propagation import noise_per_sample
from ..phy.ofdm import DEFAULT_AMPLITUDE, Modulator
from ..phy.waveform.link import Link

SNR_DB = 10.0
_AMPLITUDE = DEFAULT_AMPLITUDE / 4  # which leaves room for the noise in 8 bits
_LOOP_S = 0.05


def values(link: Link, count: int, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).integers(link.codebook.value_count, size=count)


def _with_noise(link: Link, samples: np.ndarray, rate_hz: float, antennas: int) -> np.ndarray:
    power = noise_per_sample(link, SNR_DB, _AMPLITUDE, rate_hz)
    return samples + gaussian(np.random.default_rng(0), antennas, len(samples), power=power)


def bare_symbols(link: Link, count: int) -> np.ndarray:
    """(sample,): all users at once, each sending `values` seeded with its number."""
    vectors = np.sum(
        [
            link.codebook.vectors(user, link.fft_size)[values(link, count, user), 0]
            for user in range(link.user_count)
        ],
        axis=0,
    )
    return _with_noise(link, Modulator(link, _AMPLITUDE).modulate(vectors), link.rate_hz, 1)[0]


def bursts(link: Link, rate_hz: float, per_second: int, antennas: int) -> np.ndarray:
    """(antenna, sample): bursts at even intervals, each at the very end of its interval."""
    waveform = BurstWaveform(link, _AMPLITUDE, rate_hz)
    slots = np.zeros((round(_LOOP_S * per_second), round(rate_hz / per_second)), np.complex64)
    for slot, value in zip(slots, values(link, len(slots)), strict=True):
        slot[-waveform.framer.length :] = waveform.burst(0, np.array([value]))
    return _with_noise(link, slots.ravel(), rate_hz, antennas)
