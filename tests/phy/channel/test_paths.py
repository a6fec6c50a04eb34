"""The same paths give the same result on subcarriers and on samples, and both match theory."""

import numpy as np
import pytest
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.channel.fading import CHANNELS, Fading, gaussian, sample_noise
from gnuradio.golaycs.phy.channel.movement import doppler_shifts
from gnuradio.golaycs.phy.channel.paths import OnSamples, OnSubcarriers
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
    at_body = np.exp(-2j * np.pi * shifts_hz * link.prefix_samples / link.rate_hz)[:, None, None]
    on_samples.add(samples, sent, on_samples.filters(gains * at_body, late, shifts_hz))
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
    fading, frequency_hz, shift_hz, late = Fading(Link(), "etu"), 7.1e6, -232e3, -3.3
    gains, times_s = fading.draw(np.random.default_rng(0), 1, 1), np.arange(60_000) / rate_hz
    channel, heard = OnSamples(fading, rate_hz), np.zeros((1, len(times_s)), np.complex64)
    sent = np.exp(2j * np.pi * frequency_hz * times_s)
    channel.add(heard, sent, channel.filters(gains, late, np.array([shift_hz])))
    since_s = times_s - fading.delays_s[:, None] - late / rate_hz
    expected = gains[0] @ np.exp(2j * np.pi * frequency_hz * since_s)
    expected *= np.exp(2j * np.pi * shift_hz * times_s)
    steady = np.s_[:, channel.taps : -channel.taps]
    assert error_db(heard[steady], expected[steady]) < -60


@pytest.mark.parametrize(("channel", "spread_s"), [("tdla30", 30e-9), ("tdlc300", 300e-9)])
def test_drawn_paths_have_unit_power_and_the_delay_spread_of_their_name(channel, spread_s):
    count, fading = 40_000, Fading(Link(), channel)
    powers = np.mean(np.abs(fading.draw(np.random.default_rng(0), count)) ** 2, axis=0)
    assert powers.sum() == pytest.approx(1, abs=4 / count**0.5)
    measured_s = np.cov(fading.delays_s, aweights=powers, ddof=0) ** 0.5
    assert measured_s == pytest.approx(spread_s, rel=4 / count**0.5)


@pytest.mark.bounds
@pytest.mark.parametrize("at", [-9000, -3000, -1, 0, 2500, 9000])
def test_samples_that_arrive_outside_the_output_are_left_out(at):
    link, sent = Link(), gaussian(np.random.default_rng(0), 4000)
    channel, heard = OnSamples(Fading(link, "awgn"), link.rate_hz), np.zeros((2, 5000), "F")
    channel.add(heard, sent, channel.filters(np.ones((1, 2, 1))), at)
    np.testing.assert_allclose(heard, [np.pad(sent, 10_000)[10_000 - at :][:5000]] * 2, atol=1e-5)


@pytest.mark.parametrize("noise", [gaussian, sample_noise])
def test_noise_is_white_and_gaussian_on_subcarriers(noise):
    """Each subcarrier's power is then exponential, far into its tail."""
    samples = noise(np.random.default_rng(0), 999, 2047)
    powers = np.abs(np.fft.fft(samples, norm="ortho")) ** 2
    assert np.abs(powers.mean(axis=0) - 1).max() < 5 / len(powers) ** 0.5
    for level in 1, 5, 10:
        expected = powers.size * np.exp(-level)
        assert np.sum(powers > level) == pytest.approx(expected, abs=4 * expected**0.5)
