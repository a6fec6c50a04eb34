"""The same paths give the same result on subcarriers and on samples, and both match theory."""

import numpy as np
import pytest
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.channel.fading import CHANNELS, Fading, gaussian, sample_noise
from gnuradio.golaycs.phy.channel.movement import doppler_shifts
from gnuradio.golaycs.phy.channel.paths import OnSamples, OnSubcarriers, tones
from gnuradio.golaycs.phy.ofdm import Demodulator, Modulator


def error_db(measured, expected):
    return 20 * np.log10(np.linalg.norm(measured - expected) / np.linalg.norm(expected))


def both_ways(channel, late, shifts_hz):
    """Two OFDM symbols at two antennas: as demodulated from samples, and on subcarriers."""
    link, rng = Link(scheme="two-symbol", sync="none"), np.random.default_rng(0)
    book, fading = link.codebook, Fading(link, channel)
    gains = fading.draw(rng, len(shifts_hz), 2)

    sent = Modulator(link).modulate(book.vectors(0, link.fft_size)[1])
    on_samples, samples = OnSamples(fading, link.rate_hz), np.zeros((2, len(sent)), np.complex64)
    times_s = (np.arange(len(sent)) - link.prefix_samples) / link.rate_hz
    turning = np.exp(2j * np.pi * np.outer(shifts_hz, times_s))
    on_samples.add(samples, sent, on_samples.filters(gains, late), turning)
    vectors = np.stack([Demodulator(link).demodulate(row) for row in samples], axis=1)

    on_subcarriers = OnSubcarriers(fading, book.subcarriers, shifts_hz)
    response = on_subcarriers.response(gains[:, None], late / link.rate_hz)
    (direct,) = on_subcarriers.apply(book.symbols[0, [1]], response)
    return vectors[..., book.subcarriers.ravel() + link.fft_size // 2], direct


@pytest.mark.parametrize("shifts_hz", [np.zeros(1), 3e3 + doppler_shifts(1e3, 150e-6)])
@pytest.mark.parametrize("channel", [name for name in CHANNELS if name != "etu"])
def test_subcarriers_and_samples_agree_within_the_prefix(channel, shifts_hz):
    """What remains is the tails of a filter's sinc, where they reach past the prefix.

    Those of `iid` are the longest, since its bands have sharp edges.
    """
    assert error_db(*both_ways(channel, 30.4, shifts_hz)) < (-50 if channel == "iid" else -80)


def test_only_samples_show_a_delay_beyond_the_prefix():
    """The first symbol's window then starts with silence, and loses the energy that was there."""
    beyond, link = 256, Link(scheme="two-symbol", sync="none")
    prefix, sent = link.prefix_samples, link.codebook.vectors(0, link.fft_size)[1]
    energies = np.abs(np.fft.ifft(sent[0])) ** 2
    lost = energies[-prefix - beyond : -prefix].sum() / energies.sum()
    (heard, _), (direct, _) = both_ways("awgn", prefix + beyond, np.zeros(1))
    assert lost > 0.05
    assert np.vdot(direct, heard) / np.vdot(direct, direct) == pytest.approx(1 - lost, abs=1e-4)


@pytest.mark.parametrize("rate_hz", [18e6, 30.72e6, 61.44e6])
def test_a_tone_comes_out_as_the_sum_of_its_delayed_copies(rate_hz):
    fading, frequency_hz, late = Fading(Link(), "etu"), 7.1e6, -3.3
    gains, times_s = fading.draw(np.random.default_rng(0), 1, 1), np.arange(60_000) / rate_hz
    channel, heard = OnSamples(fading, rate_hz), np.zeros((1, len(times_s)), np.complex64)
    sent = np.exp(2j * np.pi * frequency_hz * times_s)
    channel.add(heard, sent, channel.filters(gains, late), tones(np.zeros(1), len(sent)))
    since_s = times_s - fading.delays_s[:, None] - late / rate_hz
    expected = gains[0] @ np.exp(2j * np.pi * frequency_hz * since_s)
    steady = np.s_[:, channel.taps : -channel.taps]
    assert error_db(heard[steady], expected[steady]) < -60


@pytest.mark.parametrize(("channel", "spread_s"), [("tdla30", 30e-9), ("tdlc300", 300e-9)])
def test_drawn_paths_have_unit_power_and_the_delay_spread_of_their_name(channel, spread_s):
    count, fading = 40_000, Fading(Link(), channel)
    powers = np.mean(np.abs(fading.draw(np.random.default_rng(0), count)) ** 2, axis=0)
    assert powers.sum() == pytest.approx(1, abs=4 / count**0.5)
    measured_s = np.cov(fading.delays_s, aweights=powers, ddof=0) ** 0.5
    assert measured_s == pytest.approx(spread_s, rel=4 / count**0.5)


@pytest.mark.parametrize("count", [0, 1, 16, 15_057])
def test_tones(count):
    frequencies = np.array([0.01234, -0.4])
    expected = np.exp(2j * np.pi * (0.3 + np.outer(frequencies, np.arange(count))))
    np.testing.assert_allclose(tones(frequencies, count, 0.3), expected, atol=1e-6)


@pytest.mark.parametrize("noise", [gaussian, sample_noise])
def test_noise_is_white_and_gaussian_on_subcarriers(noise):
    """Each subcarrier's power is then exponential, far into its tail."""
    samples = noise(np.random.default_rng(0), 999, 2047)
    powers = np.abs(np.fft.fft(samples, norm="ortho")) ** 2
    assert np.abs(powers.mean(axis=0) - 1).max() < 5 / len(powers) ** 0.5
    for level in 1, 5, 10:
        expected = powers.size * np.exp(-level)
        assert np.sum(powers > level) == pytest.approx(expected, abs=4 * expected**0.5)
