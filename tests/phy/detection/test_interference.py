"""The false-ACK rate in a shared band. docs/detectors.md has the table."""

import re

import numpy as np
import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.channel.interferers import Interferers, parse_interferers
from gnuradio.golaycs.phy.detection.detector import Detector
from manual import assert_no_worse, page, percents, published, table
from trials import acks, decide, draw, margin

PLAIN = Link(sync="none")
NOISES = [
    ({"interferers": "rb=30"}, -3),
    ({"interferers": "rb=8"}, -3),
    ({"interferers": "rb=20,rb=20"}, -3),
    ({"interferers": "tone=30"}, -3),
    ({"antenna_gains_db": (0, -6)}, -3),
    ({"antenna_gains_db": (0, "off")}, 0),
]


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


def beside_of(cell):
    option, _, value = cell.strip("`").partition(" ")
    if option == "--antenna-gains":
        return {"antenna_gains_db": [g if g == "off" else float(g) for g in value.split(",")]}
    return {"interferers": value}


def test_the_table_of_a_shared_band():
    measured, rates = [], []
    for _, option, snr_db, papers, ours in table("detectors.md", "Beside the user"):
        beside = {"trials": 6000, "seed": 11} | beside_of(option)
        (point,) = golaycs.simulate(PLAIN, float(snr_db), **beside)
        measured.append((point.ack_miss, point.dtx_to_ack))
        rates.append(percents(ours))
        (point,) = golaycs.simulate(PLAIN, float(snr_db), detector="paper", **beside)
        for rate, figure in zip((point.ack_miss, point.dtx_to_ack), percents(papers), strict=True):
            assert rate == published(figure, 6000, 20000), option
    for column in range(2):
        assert_no_worse(np.array(measured)[:, column], np.array(rates)[:, column], 6000, 20000)


def test_the_worst_levels_which_the_readme_repeats():
    levels, cells = zip(*table("detectors.md", "Worst level"), strict=True)
    rates = [percents(cell)[0] for cell in cells]
    points = [
        golaycs.simulate(PLAIN, 10, trials=20000, seed=11, interferers=level.strip("`"))[0]
        for level in levels
    ]
    assert_no_worse([point.dtx_to_ack for point in points], rates, 20000, 40000)
    assert f"stays at {100 * max(rates):.1f} % or less" in page("../README.md")


@pytest.mark.parametrize("scheme", ["noncoherent", "coherent"])
def test_the_table_of_leakage(scheme):
    link, rows = Link(sync="none", scheme=scheme), table("detectors.md", "Scheme")
    measured, rates = [], []
    for _, case, *cells in rows[5:] if scheme == "coherent" else rows[:5]:
        channel, snr_db = re.match(r"`(\w+)`.*\+(\d+) dB", case).groups()
        for others, cell in zip(([1], [2], [5], [2, 4], range(1, 6)), cells, strict=True):
            users, timing_s = dict.fromkeys(others, float(snr_db)), 1e-6 * (channel == "flat")
            received, _ = draw(link, 1000, users, channel, timing_s=timing_s, seed=11)
            measured.append(acks(decide(Detector(link, [0], 2), received)))
            rates += percents(cell)
    assert_no_worse(measured, rates, 1000, 6000)


def test_the_table_of_a_weak_user_in_a_crowd():
    measured, rates, crowd = [], [], dict.fromkeys(range(6), 10)
    links = (PLAIN, {}), (PLAIN, crowd), (Link(sync="none", scheme="coherent"), crowd)
    for case, *cells in table("detectors.md", "Channel, and its SNR"):
        channel, snr_db = re.match(r"`(\w+)`, (\S+) dB", case).groups()
        for (link, others), cell in zip(links, cells, strict=True):
            received, sent = draw(link, 2000, others | {1: float(snr_db)}, channel, seed=11)
            measured.append(np.mean(decide(Detector(link, [1], 2), received) != sent[1]))
            rates += percents(cell)
    assert_no_worse(measured, rates, 2000, 6000)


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


@pytest.mark.parametrize(("beside", "snr_db"), NOISES, ids=str)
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
