"""The streaming receiver, through its public class."""

import numpy as np
import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.detection import detector

VALUES = [1, 0, None, 1, 0, 0, 1, None] * 2
LINKS = [
    Link(burst_symbols=4),
    Link(scheme="two-symbol", burst_symbols=2),
    Link(sync="none", prefix="nr"),
    Link(scheme="two-symbol", sync="none"),
]


def heard(link, offset_hz=0.0):
    """On two antennas."""
    sent = golaycs.modulate(link, VALUES, gap_s=1e-4)
    sent = sent * np.exp(2j * np.pi * offset_hz / link.rate_hz * np.arange(len(sent)))
    return sent + gaussian(np.random.default_rng(0), 2, len(sent), power=0.2)


def values(decisions):
    return [decision.value for decision in decisions if decision.user == 0]


@pytest.mark.parametrize("link", LINKS, ids=lambda link: f"{link.scheme} {link.sync}")
def test_any_split_gives_the_same_decisions(link):
    samples = 1j * heard(link, 1.234e6).conj()
    options = {"offset_hz": 1.234e6, "swap_iq": True, "dtx_to_ack": 1e-4}
    whole = golaycs.detect(link, samples, [0, 3], **options)
    assert values(whole) == VALUES
    for pieces in 7, 900:
        cuts = np.sort(np.random.default_rng(pieces).integers(samples.shape[1], size=pieces))
        receiver = golaycs.StreamReceiver(link, [0, 3], 2, **options)
        parts = np.split(samples, [0, *cuts], axis=1)
        assert [d for part in parts for d in receiver.push(part)] + receiver.flush() == whole


def test_the_search_is_as_wide_as_asked():
    link = LINKS[0]
    assert not golaycs.detect(link, heard(link, 4e5))
    assert values(golaycs.detect(link, heard(link, 4e5), dtx_to_ack=1e-4, max_cfo_hz=5e5)) == VALUES
    with pytest.warns(UserWarning, match="max_cfo_hz"):
        golaycs.StreamReceiver(LINKS[2], max_cfo_hz=5e5)


def test_a_gap_costs_only_the_burst_that_it_cuts():
    link = LINKS[0]
    samples, receiver = heard(link), golaycs.StreamReceiver(link, antennas=2, dtx_to_ack=1e-4)
    cut = samples.shape[1] // 4 + 5 * link.symbol_samples
    decisions = receiver.push(samples[:, :cut])
    receiver.gap()
    decisions += receiver.push(samples[:, cut + 171 :])  # a shift, which gives another user's word
    assert values(decisions) == VALUES[:4] + VALUES[8:]


def test_after_a_gap_bare_symbols_start_anew():
    link, size = Link(sync="none"), 2192
    samples, receiver = heard(link), golaycs.StreamReceiver(link, antennas=2, dtx_to_ack=1e-4)
    decisions = receiver.push(samples[:, : size + 500])
    receiver.gap()
    decisions += receiver.push(samples[:, 3 * size :])
    assert values(decisions) == VALUES[:1] + VALUES[3:]
    assert decisions[1].sample == size + 500


@pytest.mark.parametrize(("symbols", "count"), [(4.99, 0), (5.0, 1), (7.6, 3)])
def test_flush_gives_the_whole_values_of_a_last_burst_and_begins_a_new_stream(symbols, count):
    link = LINKS[0]
    samples, receiver = heard(link), golaycs.StreamReceiver(link, antennas=2, dtx_to_ack=1e-4)
    assert not receiver.push(samples[:, : round(symbols * link.symbol_samples)])
    assert values(receiver.flush()) == VALUES[:count]
    again = receiver.push(samples)
    assert (values(again), again[0].sample) == (VALUES, 4 * link.symbol_samples)


def test_samples_of_another_number_of_antennas_are_refused():
    with pytest.raises(ValueError, match=r"samples: must be \(2, sample\), not \(100,\)"):
        golaycs.StreamReceiver(Link(), antennas=2).push(np.zeros(100))


@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_a_block_calibrates_nothing_once_it_is_made(name, monkeypatch):
    link = Link()
    blocks = [
        make(link, [0], 3, detector=name)
        for make in (golaycs.receiver, golaycs.noncoherent_detector)
    ]
    for calibration in "_adaptive_tail", "_paper_tail", "Adaptive":
        monkeypatch.setattr(detector, calibration, None)
    received = np.tril(np.ones((3, 3)))[..., None, None] * link.codebook.words[0, 1]
    for block, channels in zip(blocks, ([1], [1, 0]), strict=True):
        block.set_dtx_to_ack(1e-3)
        for guided in channels:
            channel = received[..., 0] if guided else None
            assert block._detector.decide(received, channel).values.tolist() == [[1, 1, 1]]
