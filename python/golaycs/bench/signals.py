"""What the benchmark's receivers hear. Each signal can be played in a loop."""

import numpy as np

from ..phy.bursts.lookup import BurstWaveform
from ..phy.channel.fading import gaussian
from ..phy.channel.interferers import InterferenceStream
from ..phy.channel.propagation import noise_per_sample
from ..phy.dsp.fft import phasor
from ..phy.ofdm import DEFAULT_AMPLITUDE, Modulator
from ..phy.waveform.link import Link

SNR_DB = 10.0
_AMPLITUDE = DEFAULT_AMPLITUDE / 4  # which leaves room for the noise in 8 bits
_LOOP_S = 0.05
_LOUD_RB = (("rb", SNR_DB + 20),)


def values(link: Link, count: int, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).integers(link.codebook.value_count, size=count)


def _with_noise(link: Link, samples: np.ndarray, rate_hz: float, antennas: int) -> np.ndarray:
    power = noise_per_sample(link, SNR_DB, _AMPLITUDE, rate_hz)
    return samples + gaussian(np.random.default_rng(0), antennas, samples.shape[-1], power=power)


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


def crowded_bursts(link: Link, per_second: int, antennas: int) -> np.ndarray:
    """The same from all users at once, beside noise on one RB that is 20 dB above each of them."""
    waveform, rng = BurstWaveform(link, _AMPLITUDE, link.rate_hz), np.random.default_rng(1)
    shape = antennas, round(_LOOP_S * per_second), round(link.rate_hz / per_second)
    slots = np.zeros(shape, np.complex64)
    for user in range(link.user_count):
        for n, value in enumerate(values(link, shape[1], user)):
            gains = phasor(rng.random((antennas, 1)))
            slots[:, n, -waveform.framer.length :] += gains * waveform.burst(
                user, np.array([value])
            )
    samples = _with_noise(link, slots.reshape(antennas, -1), link.rate_hz, antennas)
    other = InterferenceStream(link, _LOUD_RB, "flat", antennas, rng, link.rate_hz)
    power = noise_per_sample(link, SNR_DB, _AMPLITUDE, link.rate_hz)
    return samples + other.take(samples.shape[1]) * np.float32(power**0.5)
