"""The NumPy interface, against the paper and the blocks."""

import numpy as np
import pytest
from command import run
from flow import pdu, transmit
from gnuradio import golaycs
from gnuradio.golaycs import Link


def test_theorem_1_makes_a_pair_from_lists_text_and_arrays():
    c, d = golaycs.pairs()[0]
    f, g = golaycs.theorem1([1, 1], "+-", c, d.tolist(), k=240, l=1, m=120, w2=1j)
    assert golaycs.is_golay_pair(f, g)
    assert np.count_nonzero(f) == 48
    assert golaycs.papr_db(f) <= 10 * np.log10(2) + 1e-6
    assert not golaycs.is_golay_pair(c, c)


def test_metrics_match_closed_forms():
    paprs = golaycs.papr_db([[1] * 8, [0, 1] + [0] * 6])
    assert paprs == pytest.approx([10 * np.log10(8), 0], abs=1e-5)
    assert np.isnan(golaycs.papr_db([0, 0]))
    two_tones = 10 * np.log10(2.5) / 1.56  # the mean of (1 + cos)³ is 5/2
    assert golaycs.cubic_metric_db([1, 1]) - golaycs.cubic_metric_db([1]) == pytest.approx(
        two_tones
    )


@pytest.mark.parametrize("sync", ["preamble", "none"])
def test_modulate_is_the_transmitter_and_detect_reads_it(sync):
    link = Link(bits=2, sync=sync)
    samples = golaycs.modulate(link, [3, None, 1, link.dtx, 0], user=2)
    block = transmit(golaycs.transmitter(link, 2), [pdu([3, 255, 1, 255, 0])]).data
    np.testing.assert_allclose(samples, block, atol=1e-6)
    decisions = golaycs.detect(link, [samples, 1j * samples], [2])
    assert [decision.value for decision in decisions] == [3, None, 1, None, 0]


def test_pairs_of_ones_own_are_used():
    mine = golaycs.pairs("large44")[40:42]
    ours, theirs = Link(pair_set=mine, pair=2), Link(pair_set="large44", pair=42)
    assert np.array_equal(golaycs.subcarriers(ours, [0, 1]), golaycs.subcarriers(theirs, [0, 1]))


def test_simulate_is_the_command():
    (row,) = run("simulate --snr=-8 --channel tdla30 --trials 500 --json").rows
    (point,) = golaycs.simulate(Link(), -8, trials=500)
    assert point.ack_miss_count == row["ack_miss_count"] > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: golaycs.modulate(Link(), [2]), "2"),
        (lambda: golaycs.modulate(Link(), [0.5]), "whole numbers"),
        (lambda: golaycs.detect(Link(), np.zeros((100, 2))), "antenna, sample"),
        (lambda: golaycs.theorem1("++", "++", "+", "+", k=1, l=1, m=1), "not a Golay pair"),
        (lambda: golaycs.papr_db([np.nan]), "finite"),
        (lambda: Link(pair_set=np.ones((1, 2, 12))), "pair"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
