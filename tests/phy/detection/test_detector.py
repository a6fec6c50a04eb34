"""The detectors, against the required rates and closed forms."""

import math

import numpy as np
import pytest
from gnuradio.golaycs import DTX, Link
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.detection.detector import Detector
from trials import acks, decide, draw, margin

LINKS = [
    Link(scheme=scheme, bits=bits, sync="none")
    for scheme in ("noncoherent", "coherent")
    for bits in (1, 2)
] + [Link(scheme="two-symbol", sync="none")]
PLAIN = LINKS[0]
CALIBRATION = 0.08  # four standard deviations of the calibrated rate, relative to it

every_link = pytest.mark.parametrize("link", LINKS, ids=lambda k: f"{k.scheme}{k.bits}")
both = pytest.mark.parametrize("kind", ["paper", "adaptive"])


def everyone(link):
    return range(link.user_count)


@every_link
@both
def test_noise_alone_gives_one_percent(link, kind):
    values = decide(Detector(link, everyone(link), 2, detector=kind), draw(link, 20000)[0])
    assert 0.008 < acks(values) < 0.012


@pytest.mark.parametrize(
    ("fields", "antennas", "rate", "count"),
    [
        ({}, 1, 0.1, 4000),
        ({}, 8, 0.01, 8000),
        ({}, 1, 1e-4, 250000),
        ({"rb_count": 2}, 3, 1e-3, 100000),
        ({"rb_count": 20, "gap_subcarriers": 77, "null_subcarriers": 48}, 1, 0.01, 10000),
    ],
)
@both
def test_threshold_follows_the_asked_rate(kind, fields, antennas, rate, count):
    link = Link(sync="none", **fields)
    detector = Detector(link, range(6), antennas, rate, kind)
    measured = [
        acks(decide(detector, draw(link, count // 10, antennas=antennas, seed=n)[0]))
        for n in range(10)
    ]
    assert np.mean(measured) == pytest.approx(
        rate, abs=margin(rate, 6 * count) + CALIBRATION * rate
    )


@every_link
@both
def test_decisions_hold_at_any_level(link, kind):
    detector = Detector(link, everyone(link), 2, detector=kind)
    received, _ = draw(link, 300, {0: -6})
    expected = decide(detector, received)
    for gain in 2.0**-100, 2.0**-20, 2.0**20, 2.0**100:
        assert np.mean(decide(detector, received * np.float32(gain)) != expected) < 2e-3
    assert (decide(detector, 0 * received) == DTX).all()


@every_link
@both
def test_noise_free_input_reads_back_exactly(link, kind):
    rng, book = np.random.default_rng(0), link.codebook
    values = rng.choice([*range(book.value_count), DTX, DTX], (book.user_count, 400))
    gains = (values != DTX) * 10 ** rng.uniform(-0.5, 0.5, values.shape)
    words = book.words[np.arange(book.user_count)[:, None], values % book.value_count]
    received = np.sum(words * gains[..., None, None], axis=0)[:, None]
    assert np.array_equal(decide(Detector(link, everyone(link), detector=kind), received), values)


@both
@pytest.mark.parametrize("snr_db", [0, 20, 45])
def test_snr_is_reported_far_above_the_noise_floor_too(kind, snr_db):
    received, _ = draw(PLAIN, 100, {0: snr_db, 3: snr_db}, "awgn")
    decisions = Detector(PLAIN, [0], 2, detector=kind).decide(received)
    assert np.median(decisions.snr_db) == pytest.approx(snr_db, abs=1)


def wrong(link, kind, users, channel, user=0, count=10000, **options):
    received, sent = draw(link, count, users, channel, **options)
    return np.mean(decide(Detector(link, [user], 2, detector=kind), received)[0] != sent[user])


@pytest.mark.parametrize("link", LINKS[:3:2], ids=["noncoherent", "coherent"])
@both
def test_sensitivity_in_independent_fading(link, kind):
    assert wrong(link, kind, {0: -7}, "iid", count=40000) <= 0.01


@pytest.mark.parametrize(
    ("channel", "timing_s", "snr_db"),
    [("flat", 0, -2.6), ("flat", 0.5e-6, -1.4), ("tdla30", 0, -5)],
)
def test_adaptive_detector_reaches_what_the_papers_cannot(channel, timing_s, snr_db):
    misses = {
        kind: wrong(PLAIN, kind, {0: snr_db}, channel, count=30000, timing_s=timing_s)
        for kind in ("paper", "adaptive")
    }
    assert misses["adaptive"] <= 0.01 < misses["paper"]


@pytest.mark.parametrize(("channel", "snr_db"), [("iid", -8), ("tdlc300", -6.5), ("etu", -6.5)])
def test_adaptive_detector_loses_under_half_a_db(channel, snr_db):
    adaptive = wrong(PLAIN, "adaptive", {0: snr_db + 0.5}, channel, count=30000)
    assert adaptive <= wrong(PLAIN, "paper", {0: snr_db}, channel, count=30000)


@every_link
@both
def test_weak_user_and_its_silence_beside_strong_unlisted_ones(link, kind):
    others = {user: 10 for user in everyone(link) if user != 1}
    assert wrong(link, kind, others | {1: -2}, "iid", user=1, count=4000) <= 0.01
    silent = decide(Detector(link, [1], 2, detector=kind), draw(link, 4000, others)[0])
    assert acks(silent) <= 0.012


@every_link
def test_weak_user_loses_under_2_db_to_strong_ones_in_a_short_channel(link):
    others = {user: 10 for user in everyone(link) if user != 1}
    crowded = wrong(link, "adaptive", others | {1: -4}, "tdla30", user=1, count=4000)
    alone = wrong(link, "adaptive", {1: -6}, "tdla30", user=1, count=4000)
    assert crowded <= alone + margin(alone, 4000) / 2


def test_caution_beside_strong_users_does_not_choose_the_value():
    link = Link(sync="none", scheme="coherent", bits=2)  # whose values are not orthogonal
    received, sent = draw(link, 2000, dict.fromkeys(range(1, 6), 20) | {0: 10}, "tdlc300")
    read = decide(Detector(link, [0], 2), received)[0]
    assert np.mean((read != sent[0]) & (read != link.dtx)) < 0.002


@every_link
def test_silence_is_kept_beside_a_strong_user_that_is_early_or_late(link):
    received, _ = draw(link, 4000, {1: 20}, "flat", timing_s=1e-6)
    assert acks(decide(Detector(link, [0], 2), received)) < 0.01 + margin(0.01, 4000)


@every_link
@both
@pytest.mark.parametrize("crowd", [False, True])
def test_silence_is_kept_beside_strong_aligned_users(link, kind, crowd):
    others = {user: 20 for user in (everyone(link) if crowd else [0]) if user != 1}
    received, _ = draw(link, 4000, others, "tdla30")
    assert acks(decide(Detector(link, [1], 2, detector=kind), received)) < 0.015


@both
def test_leakage_in_a_long_channel_is_taken_out(kind):
    received, _ = draw(PLAIN, 5000, {0: 10}, "tdlc300")
    assert acks(decide(Detector(PLAIN, [1], 2, detector=kind), received)) < 0.015
    assert wrong(PLAIN, kind, {0: 20, 1: 0}, "tdlc300", user=1, count=3000) < 0.01


def test_decision_does_not_depend_on_who_else_is_listed():
    received, _ = draw(PLAIN, 2000, {0: 15, 2: -6}, "tdlc300")
    together = decide(Detector(PLAIN, range(6), 2), received)
    assert np.array_equal(together[1], decide(Detector(PLAIN, [1], 2), received)[0])


def test_paper_detector_matches_the_closed_form():
    """Each word's energy is Gamma(20), and the noise estimate sums each user's weaker word."""
    step, dof, gain = 0.05, 20, 1 + 12 * 10 ** (-9 / 10)
    grid = x = np.arange(step / 2, 250, step)

    def pdf(x):
        return np.exp((dof - 1) * np.log(x) - x - math.lgamma(dof))

    def tail(x):
        return np.interp(x, grid, np.cumsum(pdf(grid)[::-1])[::-1] * step - pdf(grid) * step / 2)

    weaker = 2 * pdf(x) * tail(x) * step
    others = np.fft.irfft(np.fft.rfft(weaker, 2 * len(x)) ** 5)[: len(x)]
    sums, own = (x + 2 * step)[::4, None], x[None, :1200:4]
    weights = others[::4, None] * 4 * pdf(own) * 4 * step

    def detected(ratio, gain):
        return np.sum(weights * tail(np.maximum(own, ratio * (sums + own)) / gain))

    ratios = np.linspace(0.25, 0.4, 61)
    ratio = np.interp(-0.01, [-detected(r, 1) for r in ratios], ratios)
    expected = 1 - detected(ratio, gain)
    measured = wrong(PLAIN, "paper", {0: -9}, "iid", count=40000)
    assert measured == pytest.approx(expected, abs=margin(expected, 40000) + 0.03 * expected)


def test_combining_matches_the_closed_form():
    """With a channel estimate as noisy as the data, the error rate is that of L-branch DPSK."""
    link, branches, snr = LINKS[2], 10, 6 * 10 ** (-11 / 10)
    mu = snr / (1 + snr)
    terms = [math.comb(branches - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(branches)]
    expected = ((1 - mu) / 2) ** branches * sum(terms)
    received, sent = draw(link, 30000, {0: -11}, antennas=1)
    detector = Detector(link, detector="paper")
    symbols = detector.combine(received)[0, :, 0]
    sliced = symbols.real + symbols.imag < 0
    assert np.mean(sliced != sent[0]) == pytest.approx(expected, abs=margin(expected, 30000))
    values = decide(detector, received)[0]
    assert np.array_equal(values[values != DTX], sliced[values != DTX])


@pytest.mark.parametrize("layout", ["halves", "adjacent"])
def test_two_symbol_combining_gives_both_symbols(layout):
    link = Link(scheme="two-symbol", layout=layout)
    symbols = Detector(link, [2]).combine(2j * link.codebook.words[2, 0b0110][None, None])
    np.testing.assert_allclose(symbols[0, 0], np.array([1 - 1j, -1 + 1j]) / 2**0.5, atol=1e-5)


def test_preambles_channel_gains_without_false_alarms():
    link, count, rng = Link(), 30000, np.random.default_rng(3)
    channel, noise = gaussian(rng, count, 2, 10), gaussian(rng, count, 2, 10, 12)
    gain = np.float32(10 ** (-9 / 20))
    estimate = gain * channel + gaussian(rng, count, 2, 10, power=1 / 48)
    received = noise + gain * channel[..., None] * link.codebook.words[0, 1].astype(np.complex64)
    detector = Detector(link, [0], 2)
    guided, unguided = (np.mean(detector.decide(received, h).values != 1) for h in (estimate, None))
    assert guided < unguided / 3
    silent = detector.decide(noise, estimate).values
    assert acks(silent) == pytest.approx(0.01, abs=margin(0.01, count) + CALIBRATION * 0.01)
    # A user who comes through another channel than the preamble did loses under 0.6 dB.
    stranger = detector.decide(noise + (received - noise) * 10**0.03, estimate[::-1]).values
    paper = Detector(link, [0], 2, detector="paper").decide(received).values
    assert np.mean(stranger != 1) <= np.mean(paper != 1)
