"""The burst blocks in flowgraphs."""

import numpy as np
import pmt
import pytest
from air import Air
from flow import Messages, Sink, chain, chain_sink, finish, listen, pdu, post, source, tag, transmit
from gnuradio import blocks, golaycs, gr
from gnuradio.golaycs import DTX, Link
from gnuradio.golaycs.blocks import transmitter

LINK = Link(burst_symbols=3)
BURST = 7 * 2192
HACKRF_BUFFER = 131072


def framed(link, values, max_items=None, **options):
    stages = golaycs.noncoherent_mapper(link), golaycs.ofdm_modulator(link)
    return chain_sink(values, *stages, golaycs.burst_framer(link, **options), max_items=max_items)


def rx_time(offset, seconds, fraction):
    return tag(
        offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    )


@pytest.mark.parametrize("rate_hz", [30.72e6, 20e6, 25e6, 17.3e6])
def test_burst_is_the_documented_waveform_at_any_rate(rate_hz):
    air = Air(0, rate_hz)
    air.burst(LINK, 0, values=[[1, DTX, 0]])
    expected = air.samples(noise=0)[0]
    ours = framed(LINK, [1, DTX, 0], gap_s=0, radio_rate_hz=rate_hz).data
    gain = np.vdot(expected, ours) / np.vdot(expected, expected)
    np.testing.assert_allclose(ours, gain * expected, atol=1e-4)
    assert 0.69 < np.abs(ours).max() <= 0.70001
    assert np.mean(np.abs(ours[: len(ours) * 4 // 7]) ** 2) == pytest.approx(0.7**2 / 2, rel=0.02)


@pytest.mark.parametrize("max_items", [None, 20000])
def test_framer_tags_bursts_and_fills_the_last_with_dtx(max_items):
    sink = framed(LINK, [1, 0, 1, 1], max_items, gap_s=1e-3)
    step = BURST + 30720
    assert len(sink.data) == 2 * step
    assert sink.tags("tx_sob") == [(0, True), (step, True)]
    assert sink.tags("tx_eob") == [(step - 1, True), (2 * step - 1, True)]
    pdus = listen(golaycs.receiver(LINK), [sink.data])
    assert [values for _, values in pdus] == [[1, 0, 1], [1, DTX, DTX]]
    assert [meta["sample"] for meta, _ in pdus] == [4 * 2192, step + 4 * 2192]


def test_timed_bursts_leave_the_gap_to_the_radio():
    sink = framed(LINK, [1] * 6, gap_s=0.5, start_time_s=2.25)
    assert sink.tags("tx_eob") == [(BURST - 1, True), (2 * BURST - 1, True)]
    times = [(offset, sum(time)) for offset, time in sink.tags("tx_time")]
    assert times == [(0, 2.25), (BURST, pytest.approx(2.75 + BURST / 30.72e6, abs=1e-12))]


def test_continuous_stream_outlasts_a_hackrfs_losses():
    for sink in (
        framed(LINK, [1, 0, 1, 0], continuous=True),
        transmit(golaycs.transmitter(LINK, continuous=True), [pdu([1, 0, 1, 0])]),
    ):
        kept = sink.data[4 * HACKRF_BUFFER : -16 * HACKRF_BUFFER]
        assert [v for _, v in listen(golaycs.receiver(LINK), [kept])] == [[1, 0, 1], [0, DTX, DTX]]


def test_continuous_transmitter_sends_zeros_while_idle():
    top, block, head = (
        gr.top_block(),
        golaycs.transmitter(LINK, continuous=True),
        blocks.head(8, 10**6),
    )
    top.connect(block, head)
    sink = Sink(top, head)
    finish(top)
    assert len(sink.data) == 10**6
    assert not sink.data.any()


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"prefix": "nr", "rolloff_samples": 32},
        {"sync": "none"},
        {"sync": "none", "prefix": "nr"},
    ],
)
def test_transmitter_equals_the_chain_and_is_read_back(fields):
    link = Link(burst_symbols=1 if "sync" in fields else 3, **fields)
    values = [1, 0, DTX, 0, 0, 1, 1, 1, 0]
    stages = [golaycs.noncoherent_mapper(link, 4), golaycs.ofdm_modulator(link)]
    stages += [golaycs.burst_framer(link, gap_s=0)] if link.sync == "preamble" else []
    ours = transmit(golaycs.transmitter(link, gap_s=0), [pdu(values, user=4)]).data
    np.testing.assert_allclose(ours, chain(values, *stages), atol=1e-5)
    assert np.abs(ours).max() <= 0.70001
    pdus = listen(golaycs.receiver(link, [4]), [ours])
    assert [value for _, row in pdus for value in row] == values


def test_malformed_pdus_are_logged_and_later_ones_go_out(caplog):
    bad = [
        pmt.intern("hello"),
        pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0])),
        pdu([]),
        pdu([2]),
        pdu([1], user=6),
        pdu([1], user="me"),
    ]
    block = golaycs.transmitter(LINK)
    sink = transmit(block, [*bad, pdu([0, 1, 0])])
    assert block.dropped() == caplog.text.count("dropped a PDU") == len(bad)
    assert [values for _, values in listen(golaycs.receiver(LINK), [sink.data])] == [[0, 1, 0]]


def test_flood_of_pdus_is_bounded_and_counted():
    top, block, sink = gr.top_block(), golaycs.transmitter(Link(sync="none")), blocks.null_sink(8)
    top.connect(block, sink)
    post(block, [pdu([1])] * (transmitter.MAX_QUEUED_PDUS + 500))
    finish(top)
    assert block.dropped() == 500
    assert sink.nitems_read(0) == transmitter.MAX_QUEUED_PDUS * 2192


def on_air():
    air = Air(5, antennas=2)
    for _ in range(12):
        air.wait(air.rng.uniform(0, 9000))
        air.burst(LINK, 8, (0, 3), "tdla30", cfo_hz=-150e3, ppm=-26)
    return air, air.samples()


@pytest.mark.parametrize("max_items", [None, 1, 997])
def test_separate_blocks_agree_with_the_receiver(max_items):
    air, samples = on_air()
    top, sync = gr.top_block(), golaycs.burst_sync(LINK, 2)
    detector = golaycs.noncoherent_detector(LINK, [3, 0], 2)
    sync.set_max_noutput_items(max_items or 1000)
    for port, stream in enumerate(samples):
        top.connect(source(stream, [rx_time(0, 7, 0.5)]), (sync, port))
        top.connect((sync, port), (detector, port))
    values, messages = Sink(top, detector), Messages(top, detector, "decisions")
    offsets = [Sink(top, sync, port) for port in (2, 3)][1]
    finish(top, 997 if max_items else None)
    assert values.data.tolist() == [v for _, sent in air.sent for v in sent[1]]
    np.testing.assert_allclose(offsets.data, -150e3, atol=300)

    pdus = listen(golaycs.receiver(LINK, [3], 2), samples, tags=[rx_time(0, 7, 0.5)])
    assert [v for _, row in pdus for v in row] == values.data.tolist()
    decisions = [meta for meta, _ in messages.pdus if meta["user"] == 3]
    for (meta, _), first, (sample, _) in zip(pdus, decisions[::3], air.sent, strict=True):
        assert meta.pop("rx_time") == pytest.approx(first.pop("rx_time"), abs=1e-9)
        assert meta == pytest.approx(first, rel=1e-4)
        assert meta["sample"] == pytest.approx(sample, abs=20)
        assert meta["time_s"] == pytest.approx(7.5 + meta["sample"] / 30.72e6, abs=1e-9)
    for meta in decisions:
        assert meta["time_s"] == pytest.approx(7.5 + meta["sample"] / 30.72e6, abs=1e-7)


@pytest.mark.parametrize("into", [3000, 9000, 12000])
def test_overflow_costs_only_the_burst_it_cuts(into):
    sent = framed(LINK, [1, 1, 1, 0, 0, 0, 1, 0, 1]).data
    cut, lost = BURST + 30720 + into, 5000
    samples = np.delete(sent, np.s_[cut : cut + lost])
    tags = [rx_time(0, 1, 0.0), rx_time(9, 1, 9 / 30.72e6), rx_time(cut, 1, (cut + lost) / 30.72e6)]
    block = golaycs.receiver(LINK)
    pdus = listen(block, [samples], tags=tags)
    assert [values for _, values in pdus] == [[1, 1, 1], [1, 0, 1]]
    assert block.overflows() == 1
    assert pdus[1][0]["time_s"] == pytest.approx(
        1 + (2 * (BURST + 30720) + 8768) / 30.72e6, abs=1e-9
    )


@pytest.mark.parametrize("profile", ["flat", "iid", "etu"])
def test_channel_fades_each_burst_anew_and_keeps_the_snr(profile):
    link, count = Link(), 300
    faded = chain(
        [1] * count,
        golaycs.noncoherent_mapper(link),
        golaycs.ofdm_modulator(link),
        golaycs.burst_framer(link, gap_s=1e-4),
        golaycs.channel(link, profile, 25, cfo_hz=1e5),
    )
    pdus = listen(golaycs.receiver(link), [faded])
    snrs = 10 ** (np.array([meta["snr_db"] for meta, _ in pdus]) / 10) / 10**2.5
    assert len(pdus) >= count - 3  # flat fading is 30 dB down once in 1,000
    assert snrs.mean() == pytest.approx(1, abs=4 * snrs.std() / np.sqrt(count) + 0.02)
    if profile != "etu":
        assert snrs.std() == pytest.approx(1 if profile == "flat" else 10**-0.5, rel=0.3)
    assert np.median([meta["cfo_hz"] for meta, _ in pdus]) == pytest.approx(1e5, abs=20)
