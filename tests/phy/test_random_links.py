"""A few seconds of the sweep over random links, and the kinds of fault that it is there to find."""

import numpy as np
import pytest
import random_links
from gnuradio import golaycs
from random_links import SURE, Conditions, faults, masks, read
from trials import margin


@pytest.mark.parametrize("seed", range(12))
def test_a_random_link_holds(seed):
    found, _ = random_links.check(seed)
    assert not found, random_links.draw(seed)


def conditions(levels_db, channel="awgn", antennas=2, fields=(), **impairments):
    link = {"preset": "15khz-20mhz", "scheme": "noncoherent", "burst_symbols": 1} | dict(fields)
    return Conditions(link, 30.72e6, antennas, levels_db, channel, **impairments)


def rounds(c, count):
    return random_links.joined([read(c, 0, turn) for turn in range(count)])


def test_the_sweep_sees_each_kind_of_fault():
    c = conditions({0: 0})
    got = rounds(c, 2)
    assert not faults(c, got)
    got.read[3, 0, :30] = random_links.UNREAD
    got.read[1, 0, :8] ^= 1
    got.read[2, 4, :15] = golaycs.ACK
    got.strays[0] = 1
    assert faults(c, got) == [
        "1 bursts at 15 dB were not sent",
        "10.00% are wrong at 25 dB",
        "silent user 4 ACKs 18.8% at 35 dB",
        "37.5% more fail at 45 dB than at 15",
    ]


QPSK = {"scheme": "coherent", "bits": 2}
TWO_SYMBOL = {"scheme": "two-symbol", "bits": 4}
STRONG = {
    "neighbour": conditions({0: -10, 1: 0}, "tdlc300", 1),
    "coherent neighbour": conditions({0: -10, 1: 0}, "tdlc300", 1, QPSK),
    "echo": conditions({0: 0}, "echo", 1, echo=(3e-6, 0), alone=True),
    "agc": conditions({0: 0}, agc_db=20),
    "ramp": conditions({0: 0}, ramp_s=200e-6),
    "linewidth": conditions({0: 0}, linewidth_hz=1e3),
    "image": conditions({0: 0}, image=0.1, cfo_hz=90e3),
    "image at 30 kHz": conditions({0: 0}, fields={"preset": "30khz-20mhz"}, image=0.1),
    "six on two symbols": conditions(dict.fromkeys(range(6), 0), "tdla30", 1, TWO_SYMBOL),
    "like a preamble": conditions({0: 0}, "awgn", 1, QPSK | {"interlace": 0}, off_s=100e-6),
    "dc": conditions(dict.fromkeys(range(5), 0), fields={"interlace": 5}, dc=2, cfo_hz=-5e4),
    "60 kHz": conditions({0: 0}, "tdlb100", 1, {"preset": "60khz-20mhz"}),
}


@pytest.mark.parametrize("name", STRONG)
def test_strong_signals_are_read_and_leave_silence_silent(name):
    got = rounds(STRONG[name], 3)
    lost, wrong, false = masks(STRONG[name], got)
    sent = got.sent != random_links.UNREAD
    assert lost[1:].sum(axis=(1, 2, 3)).max() <= (0.005 + margin(0.005, sent.sum())) * sent.sum()
    assert not wrong[1:].any()
    assert false.mean(axis=(2, 3)).max() <= 0.02 + margin(0.02, sent[0].size)


@pytest.mark.parametrize("linewidth_hz", [300, 1000])
def test_values_that_are_wrong_beyond_the_limits_are_not_sure(linewidth_hz):
    got = rounds(conditions({0: 0}, "awgn", 1, TWO_SYMBOL, linewidth_hz=linewidth_hz), 8)
    is_wrong, is_sure = got.read[:, 0] != got.sent[0], got.confidence[:, 0] > SURE
    assert is_wrong.mean() > 0.02
    assert is_sure.sum(axis=(1, 2)).min() >= 20
    for wrong, sure in zip(is_wrong, is_sure, strict=True):
        assert np.mean(wrong[sure]) <= 0.01 + margin(0.01, sure.sum())
