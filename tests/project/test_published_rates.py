"""The rates in beyond.md, paper.md and multibit.md, as those pages give them today."""

import re

import numpy as np
import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from manual import page, published, row
from trials import margin

CHANNELS = "flat", "awgn", "tdla30", "epa", "tdlb100", "eva", "etu", "tdlc300", "iid"


@pytest.mark.parametrize("detector", ["paper", "adaptive"])
@pytest.mark.parametrize(
    ("channel", "timing_s"),
    [*((name, 0) for name in CHANNELS), ("flat", 0.5e-6)],
)
def test_one_percent_is_missed_with_each_detector(channel, timing_s, detector):
    title = f"`{channel}`" + ", up to ±0.5 µs off" * bool(timing_s)
    (snr_db,) = row("beyond.md", title)[detector == "adaptive"]
    settings = {"detector": detector, "timing_s": timing_s}
    (point,) = golaycs.simulate(Link(), snr_db, channel, trials=15000, seed=1, **settings)
    assert point.ack_miss == published(0.01, point.trials, 40000)


@pytest.mark.parametrize("pair_set", ["table1", "low30", "large44"])
def test_each_set_beside_another_cell(pair_set):
    (cells,) = re.findall(rf"^\| `{pair_set}` \| (\S+) % \| (\S+) % \|$", page("beyond.md"), re.M)
    links = [Link(pair_set=pair_set, pair=pair) for pair in (1, 30)]
    points = [golaycs.simulate(k, 0, trials=2500, seed=k.pair, inr_db=5)[0] for k in links]
    missed, false = (float(cell) / 100 for cell in cells)
    missed += 0.00005  # for its rounding
    assert np.mean([point.ack_miss for point in points]) <= missed + margin(missed, 5000)
    assert np.mean([point.dtx_to_ack for point in points]) == published(false, 5000, 160000)


@pytest.mark.parametrize(
    ("scheme", "single"), [("noncoherent", "nr-format0"), ("coherent", "single-rb-coherent")]
)
def test_one_percent_is_missed_on_an_interlace_and_on_a_single_rb(scheme, single):
    title = f"SNR for 1 % missed, {scheme}: interlace against single RB"
    flat_db, single_db = row("paper.md", f"{title}, flat")[1]
    iid_db, same_db = row("paper.md", f"{title}, independent")[1]
    assert same_db == single_db
    cases = (scheme, "flat", flat_db), (scheme, "iid", iid_db), (single, "flat", single_db)
    for name, channel, snr_db in cases:
        settings = {"trials": 15000, "seed": 1, "detector": "paper"}
        (point,) = golaycs.simulate(Link(scheme=name), snr_db, channel, **settings)
        assert point.ack_miss == published(0.01, point.trials, 100000)


@pytest.mark.parametrize("channel", ["tdlc300", "flat"])
def test_nr_format_0(channel):
    title = f"NR format 0 in {channel}: 1 % missed at 0.42 % DTX-to-ACK"
    snr_db, false_percent = row("paper.md", title)[1]
    settings = {"trials": 50000, "seed": 1, "detector": "paper", "dtx_to_ack": 0.0042}
    (point,) = golaycs.simulate(Link(scheme="nr-format0", rb_count=1), snr_db, channel, **settings)
    assert point.ack_miss == published(0.01, point.trials, 100000)
    assert point.dtx_to_ack == published(false_percent / 100, point.trials, 100000)


@pytest.mark.parametrize("bits", [3, 5, 7, 9, 11])
@pytest.mark.parametrize(
    ("scheme", "title"),
    [("multibit", "SNR for 1 % word errors in dB: `multibit`"), ("nr-format2", "`nr-format2`")],
    ids=["multibit", "nr-format2"],
)
def test_one_percent_of_words_are_lost(scheme, title, bits):
    (snr_db,) = row("multibit.md", title)[(bits - 3) // 2]
    (point,) = golaycs.simulate(Link(scheme=scheme, bits=bits), snr_db, trials=6000, seed=1)
    assert point.word_error == published(0.01, point.trials, 30000)


def test_silence_is_read_as_a_word_beside_a_louder_rb():
    (percent,) = re.findall(r"up\s+to\s+(\S+) % for a target of 1 %", page("multibit.md"))
    link = Link(scheme="multibit", bits=11)
    (point,) = golaycs.simulate(link, 1, trials=6000, seed=1, interferers="rb=8")
    rate = float(percent) / 100
    assert point.dtx_to_word <= rate + margin(rate, point.trials)
