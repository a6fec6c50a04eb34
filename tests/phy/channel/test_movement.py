"""Fading that moves has the autocorrelation J₀(2π·f_d·τ)."""

import numpy as np
import pytest
from flow import chain
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.channel.fading import Fading
from gnuradio.golaycs.phy.channel.movement import MovingGains, doppler_shifts
from gnuradio.golaycs.study.simulation.bare_trials import BareTrials
from gnuradio.golaycs.study.simulation.scenario import Scenario


def j0(x):
    """By its power series."""
    term = total = np.ones_like(x, float)
    for m in range(1, 80):
        term = term * -((x / 2 / m) ** 2)
        total = total + term
    return total


@pytest.mark.parametrize("periods", [1e-3, 0.1, 0.5, 1, 3.5])
def test_the_waves_follow_j0_for_as_long_as_is_asked(periods):
    lags_s = np.linspace(0, periods / 600, 50)
    waves = np.exp(2j * np.pi * np.outer(lags_s, doppler_shifts(600, lags_s[-1])))
    np.testing.assert_allclose(waves.mean(axis=1), j0(2 * np.pi * 600 * lags_s), atol=1e-3)


def test_gains_are_rayleigh_independent_and_blind_to_cuts_in_the_stream():
    count, ones, flat = 4000, np.ones((1, 100), np.complex64), Fading(Link(), "flat")
    whole, cut = (MovingGains(flat, np.random.default_rng(0), count, 10, 1e3) for _ in range(2))
    gains = whole.mix(ones)
    assert np.allclose(np.hstack([cut.mix(ones[:, :37]), cut.mix(ones[:, 37:])]), gains, atol=1e-5)
    measured = np.mean(gains * gains[:, :1].conj(), axis=0)
    assert np.abs(measured - j0(2 * np.pi * np.arange(100) / 100)).max() < 4 / count**0.5
    faded = np.mean(np.abs(gains[:, 0]) ** 2 < 0.1)
    assert faded == pytest.approx(1 - np.exp(-0.1), abs=4 * (0.1 / count) ** 0.5)


@pytest.mark.parametrize("sync", ["preamble", "none"])
def test_the_block_moves_a_steady_tone_with_j0(sync):
    link, doppler_hz, periods = Link(sync=sync, rate_hz=18e6), 6e3, 400
    block = golaycs.channel(link, "flat", 200, doppler_hz=doppler_hz)
    each = round(link.rate_hz / doppler_hz)
    gains = chain(np.ones(periods * each, np.complex64), block)[each :: each // 20]
    lags = np.arange(40)
    measured = [np.mean(gains[lag:] * gains[: len(gains) - lag].conj()) for lag in lags]
    assert np.abs(measured - j0(2 * np.pi * lags / 20)).max() < 4 / periods**0.5


def test_bare_trials_move_between_two_symbols_with_j0():
    link = Link(scheme="two-symbol")
    trials, rng = BareTrials(Scenario(link, "iid", doppler_hz=2000)), np.random.default_rng(0)
    sent = link.codebook.symbols[0, [0] * 250]
    heard = trials._received(trials._response(rng, 0), sent) * link.codebook.words[0, 0].conj()
    first, second = heard[..., :12].mean(axis=-1), heard[..., 12:].mean(axis=-1)
    # Each is the mean gain over one symbol.
    within = np.subtract.outer(*[np.linspace(0, 1, 100) / link.spacing_hz] * 2)
    expected = j0(2 * np.pi * 2000 * (within + link.symbol_samples / link.rate_hz)).mean()
    assert np.mean(second * first.conj()) == pytest.approx(expected, abs=4 / first.size**0.5)


@pytest.mark.parametrize("make", [golaycs.channel, lambda link, **k: Scenario(link, "awgn", **k)])
def test_awgn_cannot_move(make):
    with pytest.raises(ValueError, match="needs a channel that fades"):
        make(Link(), doppler_hz=10)
