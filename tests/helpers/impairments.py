"""Bursts from imperfect radios. `docs/draw.py tolerance` prints the table of docs/bursts.md."""

import numpy as np
from gnuradio import golaycs
from gnuradio.golaycs.phy.channel.fading import Fading, gaussian
from gnuradio.golaycs.phy.channel.paths import OnSamples
from gnuradio.golaycs.phy.channel.propagation import BurstFading, Route, noise_per_sample

PAD = 4000


def _times(link, bursts):
    return np.arange(bursts.shape[1], dtype=np.float32) / np.float32(link.rate_hz)


def ramp(tau_s):
    """The amplifier comes up."""
    return lambda link, rng, bursts: bursts * -np.expm1(-_times(link, bursts) / tau_s)


def switched_on(after_s):
    return lambda link, rng, bursts: bursts * (_times(link, bursts) > after_s)


def agc(excess_db, tau_s):
    """The gain settles from above, exponentially in dB."""

    def apply(link, rng, bursts):
        return bursts * 10 ** (excess_db / 20 * np.exp(-_times(link, bursts) / tau_s))

    return apply


def gain_step(step_db):
    """Anywhere in the preamble. The SNR is that before a step down, or after a step up."""

    def apply(link, rng, bursts):
        at = rng.integers(4 * link.symbol_samples, size=(len(bursts), 1))
        is_low = (np.arange(bursts.shape[1]) >= at) == (step_db < 0)
        return bursts * np.where(is_low, np.float32(10 ** (-abs(step_db) / 20)), np.float32(1))

    return apply


def phase_noise(linewidth_hz):
    """A Wiener process, whose variance grows by 2π·linewidth each second."""

    def apply(link, rng, bursts):
        steps = rng.standard_normal(bursts.shape, np.float32)
        phases = (
            np.cumsum(steps, axis=1) * np.float32(2 * np.pi * linewidth_hz / link.rate_hz) ** 0.5
        )
        return bursts * (np.cos(phases) + 1j * np.sin(phases))

    return apply


def moving(channel, doppler_hz):
    """Each burst gets a channel of its own, so that the trials are independent."""

    def apply(link, rng, bursts):
        fading = Fading(link, channel)
        routes = (Route(fading, 1, rng, link.rate_hz, doppler_hz) for _ in bursts)
        on_samples = OnSamples(fading, link.rate_hz)
        pairs = zip(routes, bursts, strict=True)
        return np.array([BurstFading(route, on_samples).apply(b, [])[0] for route, b in pairs])

    return apply


def lost_samples(count):
    """At a random place in the burst."""

    def apply(link, rng, bursts):
        symbols = 4 + link.burst_symbols * link.codebook.symbols_per_value
        starts = rng.integers(symbols * link.symbol_samples - count, size=len(bursts))
        return np.array(
            [np.delete(bursts[n], slice(at, at + count)) for n, at in enumerate(starts)]
        )

    return apply


def impaired(link, effects, count, seed=0):
    """(burst, sample) without noise, each with a gap after it, and their values (burst, value)."""
    rng = np.random.default_rng(seed)
    values = rng.integers(link.codebook.value_count, size=(count, link.burst_symbols))
    bursts = golaycs.modulate(link, values.ravel(), gap_s=3 / link.spacing_hz).reshape(count, -1)
    for effect in effects:
        bursts = effect(link, rng, bursts)
    return bursts, values


def in_noise(link, bursts, snr_db, seed=0):
    samples, power = np.pad(bursts.ravel(), PAD), noise_per_sample(link, snr_db, 0.7, link.rate_hz)
    noise = gaussian(np.random.default_rng([seed, 1]), len(samples), power=power)
    return (samples + noise).astype(np.complex64)


def outcome(link, samples, values):
    """The shares of the values that were lost or read as DTX, and that were read wrongly."""
    read, length = np.full(values.shape, -1), (len(samples) - 2 * PAD) // len(values)
    wrong = 0
    for n, decision in enumerate(golaycs.detect(link, samples)):
        burst = min(max((decision.sample - PAD) // length, 0), len(values) - 1)
        if decision.value is not None:
            read[burst, n % link.burst_symbols] = decision.value
            wrong += decision.value != values[burst, n % link.burst_symbols]
    return np.mean(read < 0), wrong / values.size


def lost_and_wrong(link, effects, snrs_db, count, seed=0):
    """(SNR, 2), on the same bursts at each SNR."""
    bursts, values = impaired(link, effects, count, seed)
    return np.array([outcome(link, in_noise(link, bursts, s, seed), values) for s in snrs_db])


LEVELS = {
    "ramp": [ramp(50e-6)],
    "switched on": [switched_on(40e-6)],
    "agc": [agc(20, 100e-6)],
    "step -3": [gain_step(-3)],
    "step -10": [gain_step(-10)],
    "step +10": [gain_step(10)],
    "together": [ramp(50e-6), switched_on(40e-6), agc(20, 100e-6), gain_step(-3)],
}
PHASES = {
    "linewidth": [phase_noise(1e3)],
    "600 Hz": [moving("tdlc300", 600)],
    "1500 Hz": [moving("tdla30", 1500)],
}
