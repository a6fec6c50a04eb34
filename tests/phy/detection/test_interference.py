"""The false-ACK rate in a shared band. docs/detectors.md has the table."""

import numpy as np
import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.channel.interferers import Interferers, parse_interferers
from gnuradio.golaycs.phy.detection.detector import Detector
from trials import acks, decide, draw, margin

PLAIN = Link(sync="none")
NOISES = [
    ({"interferers": "rb=30"}, -3),
    ({"interferers": "rb=8"}, -3),
    ({"interferers": "rb=20,rb=20"}, -3),
    ({"interferers": "tone=30"}, -3),
    ({"antenna_gains_db": (0, -6)}, -3),
    ({"antenna_gains_db": (0, "off")}, 0),
    ({"interferers": "wideband=20"}, 5),
]
CELLS = [({"interferers": f"cell={level}"}, snr) for level, snr in ((-5, 0), (5, 0), (15, 3))]


def at_most(rate, count):
    return rate + margin(rate, count)


def assert_silent(link, interferers, antennas, target, decisions):
    """At most 1.5 times the target, with a margin that is under half of the target more."""
    rng, users, book = np.random.default_rng(0), range(link.user_count), link.codebook
    count, levels = decisions // len(users), parse_interferers(link, interferers)
    other = Interferers(link, levels, "tdla30", book.subcarriers.ravel()).draw(rng, count, antennas)
    received = draw(link, count, antennas=antennas, seed=1)[0] + book.by_rb(
        other.reshape(-1, *other.shape[2:])
    )
    values = decide(Detector(link, users, antennas, target), received)
    assert acks(values) <= at_most(1.5 * target, decisions) < 2.1 * target


@pytest.mark.parametrize(("beside", "snr_db"), NOISES + CELLS, ids=str)
def test_each_row_of_the_table(beside, snr_db):
    (point,) = golaycs.simulate(PLAIN, snr_db, trials=4000, seed=11, **beside)
    assert point.dtx_to_ack <= at_most(0.012, 4000)
    assert point.ack_miss <= at_most(0.008, 4000)  # the largest in the table


def test_the_papers_detector_does_not_hold_there():
    (point,) = golaycs.simulate(PLAIN, -3, trials=1000, interferers="rb=30", detector="paper")
    assert point.dtx_to_ack > 0.2


@pytest.mark.parametrize("interferers", ["rb=30", "tone=30", "wideband=20"])
@pytest.mark.parametrize(
    ("fields", "settings"),
    [
        ({"scheme": "coherent"}, {}),
        ({"scheme": "two-symbol"}, {}),
        ({"bits": 2}, {}),
        ({}, {"antennas": 1}),
        ({}, {"antennas": 4}),
    ],
    ids=str,
)
def test_rate_holds_on_other_links(fields, settings, interferers):
    link = Link(sync="none", **fields)
    assert_silent(link, interferers, settings.get("antennas", 2), 0.01, 18000)


@pytest.mark.parametrize("interferers", ["rb=30", "tone=30"])
def test_rate_holds_at_a_target_of_one_in_a_thousand(interferers):
    assert_silent(PLAIN, interferers, 2, 0.001, 90000)


@pytest.mark.parametrize(("beside", "snr_db"), NOISES[:6], ids=str)
def test_rate_holds_for_11_bits(beside, snr_db):
    link = Link(sync="none", scheme="multibit", bits=11)
    (point,) = golaycs.simulate(link, snr_db + 4, trials=1000, **beside)
    assert point.dtx_to_word <= at_most(0.015, 1000)
    assert point.word_error <= at_most(0.02, 1000)


@pytest.mark.parametrize(("others", "published"), [([1], 0.005), ([1, 2, 3, 4, 5], 0.012)])
def test_strong_neighbours_in_a_long_channel_leave_silence_silent(others, published):
    received, _ = draw(PLAIN, 6000, dict.fromkeys(others, 20), "tdlc300")
    assert acks(decide(Detector(PLAIN, [0], 2), received)) <= at_most(published, 6000)


@pytest.mark.parametrize("theirs", [{"pair": 2}, {"pair": 17}, {"layout": "adjacent"}], ids=str)
def test_strong_burst_of_another_link_reads_dtx(theirs):
    rng = np.random.default_rng(0)
    sent = golaycs.modulate(Link(burst_symbols=10, **theirs), rng.integers(2, size=200), gap_s=1e-4)
    heard = sent + gaussian(rng, len(sent), power=0.04)  # 20 dB
    decisions = golaycs.detect(Link(burst_symbols=10), heard, range(6))
    assert len(decisions) == 1200
    assert np.mean([d.value == 1 for d in decisions]) <= at_most(0.01, 1200)


def test_decision_tells_its_confidence_and_the_interference():
    received, _ = draw(PLAIN, 400, {0: 5}, "awgn")
    received[200:, :, 3] += gaussian(np.random.default_rng(1), 200, 2, 12, power=100)
    decisions = Detector(PLAIN, [0], 2).decide(received)
    assert decisions.confidence.min() > 0.99
    assert np.isfinite(decisions.interference_db[:200]).mean() < 0.02
    assert np.median(decisions.interference_db[200:]) == pytest.approx(20, abs=1)
    assert (decisions.interference[200:].argmax(axis=1) == 3).all()
