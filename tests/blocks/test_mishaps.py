"""Flowgraphs that are wired wrongly, locked while they run, or lose bursts."""

import gc
import sys
import types
import weakref

import numpy as np
import pmt
import pytest
from command import execute, until
from flow import Messages, Sink, chain, finish, pdu, post, source, transmit
from gnuradio import blocks, golaycs, gr
from gnuradio.golaycs import DTX, NACK, Link
from gnuradio.golaycs.blocks import channel
from gnuradio.golaycs.blocks.runtime import lifetime
from gnuradio.golaycs.blocks.runtime.gateway import Gateway
from gnuradio.golaycs.phy.alignment import misalignment

LINK, BARE = Link(), Link(sync="none")
VALUES = np.random.default_rng(0).integers(2, size=80)


@pytest.fixture(autouse=True)
def as_in_the_next_gnuradio(monkeypatch):
    """Its main branch has no binding for what `detail()` returns."""
    monkeypatch.delattr(gr.block, "detail")


def modulator(link):
    family = link.family.replace("-", "_")
    return getattr(golaycs, f"{family}_mapper")(link), golaycs.ofdm_modulator(link)


def demodulator(link):
    family = link.family.replace("-", "_")
    return golaycs.ofdm_demodulator(link), getattr(golaycs, f"{family}_detector")(link)


def test_marked_symbols_fade_a_value_at_a_time_and_unmarked_ones_once():
    def gains(*stages, data):
        vectors = chain(
            data, *stages, golaycs.channel(LINK, "flat", 100), golaycs.ofdm_demodulator(LINK)
        )
        return np.mean(np.abs(vectors[1:]) ** 2, axis=1) * 2048 / 120

    marked = gains(*modulator(LINK), data=[1] * 400)
    assert marked.mean() == pytest.approx(1, abs=4 / np.sqrt(400))  # Rayleigh: mean = deviation
    assert marked.std() == pytest.approx(1, abs=0.3)
    assert gains(data=chain([1] * 20, *modulator(LINK))).std() < 1e-3


def test_channel_says_why_it_waits_for_an_idle_transmitter(caplog, monkeypatch):
    monkeypatch.setattr(channel, "_STALL_S", 0.01)
    top, air = gr.top_block(), golaycs.channel(LINK, transmitters=2)
    senders = [golaycs.transmitter(LINK, user) for user in range(2)]
    for port, sender in enumerate(senders):
        top.connect(sender, (air, port))
    sink = Sink(top, air)
    post(senders[0], [pdu([1])])
    top.start()
    until(lambda: "input 1 is idle" in caplog.text)
    post(senders[1], [pdu([0])])
    top.wait()
    assert caplog.text.count("continuous") == 1
    assert len(sink.data) == 5 * 2192 + 30720


@pytest.mark.parametrize("scheme", ["noncoherent", "coherent", "two-symbol", "nr-format0"])
@pytest.mark.parametrize("fields", [{}, {"prefix": "nr", "rolloff_samples": 144}])
def test_prefixes_show_where_symbols_start(scheme, fields):
    link = Link(scheme=scheme, sync="none", **fields)
    for values in VALUES[:64], [1] * 64:
        samples = chain(values, *modulator(link))[: 64 * 2192]
        assert not misalignment(link, samples, 0)
        assert not misalignment(link, samples[: 6 * 2192], 0)
        for delay in (300, 1900) * (link.codebook.rb_count > 1):  # one RB is too like itself
            late = np.append(np.zeros(delay), samples)
            assert misalignment(link, late, 0) == pytest.approx(delay, abs=72)


def test_noise_and_tones_show_no_misalignment():
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(64 * 2192, 2)) @ [1, 1j]
    narrow = np.convolve(noise, np.ones(100), "same")
    for samples in noise, narrow, np.exp(0.1j * np.arange(len(noise))), 0 * noise:
        assert not misalignment(BARE, samples, 0)


@pytest.mark.parametrize(
    ("between", "message"),
    [
        (lambda: [], None),
        (lambda: [blocks.delay(8, 20)], None),
        (lambda: [blocks.delay(8, 500)], "starts near sample 500"),
        (lambda: [blocks.skiphead(8, 500), golaycs.channel(BARE)], "back to back from sample 0"),
        (lambda: [golaycs.burst_framer(LINK)], "its input is bursts"),
    ],
)
def test_demodulator_says_why_it_cannot_read(caplog, between, message):
    chain(VALUES, *modulator(LINK), *between(), *demodulator(LINK))
    assert [message in text for text in caplog.messages] == [True] * bool(message)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"pair": 2}, "pair is 2 at the sender but 1 here"),
        ({"interlace": 3, "bits": 2}, "bits is 2 at the sender but 1 here; interlace is 3"),
        ({"prefix": "nr"}, "prefix is nr at the sender but fixed here"),
        ({"rate_hz": 19.2e6}, "rate_hz is 19200000 at the sender but 30720000 here"),
    ],
)
def test_ends_that_disagree_name_the_field(caplog, fields, message):
    chain(VALUES, *modulator(Link(**fields)), golaycs.channel(LINK), *demodulator(LINK))
    assert message in caplog.text


def test_another_cell_beside_ours_is_no_disagreement(caplog):
    top, air = gr.top_block(), golaycs.channel(BARE, transmitters=2)
    for port, link in enumerate([Link(sync="none", pair=2), BARE]):
        top.connect(source(VALUES), *modulator(link), (air, port))
    top.connect(air, *demodulator(BARE))
    finish(top)
    assert not caplog.text


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Link(scheme="coherent", pair=2), "pair: has no effect in the coherent scheme"),
        (lambda: Link(scheme="coherent", pair_set="low30"), "pair_set: has no effect"),
        (lambda: Link(scheme="nr-u", layout="adjacent"), "layout: has no effect"),
        (lambda: Link(sync="none", burst_symbols=2), "burst_symbols: has no effect"),
        (lambda: golaycs.transmitter(BARE, gap_s=0.1), "gap_s: has no effect"),
    ],
)
def test_settings_that_do_not_apply_draw_a_warning(make, message):
    with pytest.warns(UserWarning, match=message) as caught:
        make()
    assert [warning.filename for warning in caught] == [__file__]


def relocked(top, progress, times=3):
    """Runs an endless flowgraph, and locks it whenever `progress()` has grown."""
    top.start()
    try:
        for turn in range(times + 1):
            if turn:
                top.lock()
                top.unlock()
            goal = progress() + 10
            until(lambda goal=goal: progress() > goal)
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize(
    "fields", [{"prefix": "nr", "rolloff_samples": 16}, {"scheme": "two-symbol"}]
)
def test_bare_symbols_realign_after_lock(fields):
    link = Link(sync="none", **fields)
    top, counter = gr.top_block(), golaycs.error_counter()
    values = source(np.random.default_rng(2).integers(link.ack + 1, size=997), repeat=True)
    air = blocks.throttle(8, 2e6), golaycs.channel(link, "iid", 30)
    top.connect(values, *modulator(link), *air, *demodulator(link), (counter, 1))
    top.connect(values, counter)
    relocked(top, lambda: counter.counts()["sent"])
    assert counter.counts()["errors"] == 0


def test_bare_symbols_of_unknown_start_stop_with_an_error_after_lock():
    top, stages = gr.top_block(), demodulator(BARE)
    recorded = source(chain([NACK] * 7, *modulator(BARE)), repeat=True)
    top.connect(recorded, blocks.throttle(8, 2e6), *stages)
    sink = Sink(top, stages[1])
    top.start()
    until(lambda: len(sink.data))
    top.lock()
    top.unlock()
    until(lambda: stages[0].error)
    top.stop()
    top.wait()
    assert "lock()" in str(stages[0].error)
    assert set(sink.data) == {NACK}


def test_a_finished_flowgraph_runs_again_from_sample_0():
    link = Link(prefix="nr")
    top, recorded, stages = (
        gr.top_block(),
        source(chain([0, 1, 0], *modulator(link))),
        demodulator(link),
    )
    top.connect(recorded, *stages)
    sink = Sink(top, stages[1])
    finish(top)
    recorded.rewind()
    finish(top)
    assert sink.data.tolist() == [0, 1, 0] * 2


def test_transmitter_says_that_lock_discards_bursts_and_sends_the_rest(caplog):
    top, sender, receiver = gr.top_block(), golaycs.transmitter(LINK), golaycs.receiver(LINK)
    top.connect(sender, blocks.throttle(8, 2e6), receiver)
    messages = Messages(top, receiver, "pdus")
    post(sender, [pdu([NACK] * 1000)], done=False)
    relocked(top, messages.block.num_messages, times=1)
    assert "lock() discarded the bursts" in caplog.text
    assert {values[0] for _, values in messages.pdus} <= {NACK, DTX}


def counted(link, sent, samples, **options):
    top, counter = gr.top_block(), golaycs.error_counter(link, **options)
    sync = golaycs.burst_sync(link, radio_rate_hz=options.get("radio_rate_hz"))
    top.connect(source(samples), sync, demodulator(link)[1], (counter, 1))
    top.connect(source(sent), counter)
    sink = Sink(top, counter)
    finish(top, 3000)
    return counter, sink.data


@pytest.mark.parametrize(
    ("link", "options"),
    [
        (Link(burst_symbols=3), {"gap_s": 1e-4}),
        (Link(scheme="two-symbol", burst_symbols=3), {"gap_s": 0, "radio_rate_hz": 20e6}),
    ],
)
def test_lost_bursts_count_as_lost_and_later_ones_compare_rightly(link, options):
    sent = np.random.default_rng(3).integers(link.ack + 1, size=36)
    bursts = transmit(golaycs.transmitter(link, **options), [pdu(sent)]).data.reshape(12, -1)
    bursts[[0, 4, 5, 9]] = 0
    sent[-1] ^= 1
    counter, running = counted(link, sent, bursts.ravel(), **options)
    expected = {"sent": 36, "errors": 1, "silent": 0, "false_alarms": 0}
    assert counter.counts() == expected | {"lost": 12, "lost_bursts": 4}
    assert running.tolist() == [n + 1 for n in range(36) if n // 3 not in (0, 4, 5, 9)]


def test_counter_passes_over_a_stray_burst(caplog):
    sent = VALUES[:12]
    bursts = transmit(golaycs.transmitter(LINK), [pdu(sent)]).data.reshape(12, -1)
    bursts[2, 20000:30960] = bursts[2, :10960]
    bursts[7] = 0
    counts = counted(LINK, sent, bursts.ravel(), gap_s=1e-3)[0].counts()
    assert [counts[name] for name in ("errors", "false_alarms", "lost")] == [0, 1, 1]
    assert "lost" not in counted(LINK, sent, bursts[3:].ravel())[0].counts()
    assert "a burst seems lost" in caplog.text


@pytest.mark.parametrize("moved", [-9000, 9000])
def test_counter_follows_a_break_in_the_timing(caplog, moved):
    sent = VALUES[:12]
    bursts = transmit(golaycs.transmitter(LINK), [pdu(sent)]).data.reshape(12, -1)
    bursts[[2, 9]] = 0
    before = np.append(bursts[:5], np.zeros(9000))[: bursts[:5].size + moved]
    counts = counted(LINK, sent, np.append(before, bursts[5:]), gap_s=1e-3)[0].counts()
    assert [counts[name] for name in ("sent", "errors", "false_alarms", "lost")] == [12, 0, 1, 3]
    assert "timing broke" in caplog.text


def test_counter_names_the_gap_if_it_was_given_a_wrong_one(caplog):
    sent = VALUES[:12]
    bursts = transmit(golaycs.transmitter(LINK), [pdu(sent)]).data
    counts = counted(LINK, sent, bursts, gap_s=2.5e-3)[0].counts()
    assert (counts["sent"], counts["errors"]) == (12, 0)
    assert "gap_s is 0.0025, but the last gap between two bursts was 0.001 s" in caplog.text


class _Hier(gr.hier_block2):
    def __init__(self):
        super().__init__("hier", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
        self.connect(self, golaycs.channel(LINK, snr_db=20), self)


def test_blocks_made_inline_live_as_long_as_their_flowgraph():
    top, store = gr.top_block(), blocks.message_debug()
    framer, receiver = golaycs.burst_framer(LINK), golaycs.receiver(LINK)
    top.connect(source([1, 0]), *modulator(LINK), framer, _Hier(), receiver)
    top.msg_connect(receiver, "pdus", store, "store")
    references = [weakref.ref(block) for block in (framer, framer._worker, receiver)]
    del framer, receiver
    gc.collect()
    assert all(reference() for reference in references)
    finish(top)
    assert [pmt.to_python(pmt.cdr(store.get_message(n)))[0] for n in range(2)] == [1, 0]
    del top
    gc.collect()
    assert not any(reference() for reference in references)


def test_blocks_are_kept_for_good_where_python_shows_no_stack(monkeypatch):
    monkeypatch.setattr(lifetime, "inspect", types.SimpleNamespace(currentframe=lambda: None))
    monkeypatch.setattr(lifetime, "_ownerless", set())
    top, stages = gr.top_block(), [*modulator(LINK), golaycs.burst_framer(LINK)]
    top.connect(source([1]), *stages)
    sink, references = Sink(top, stages[-1]), list(map(weakref.ref, stages))
    del stages
    gc.collect()
    assert all(reference() for reference in references)
    finish(top)
    assert len(sink.data) == 5 * 2192 + 30720


def test_blocks_use_the_stock_gateway_where_its_hook_has_changed():
    code = """
from gnuradio import blocks, gr
stock, calls = gr.basic_block.handle_general_work, []
gr.basic_block.handle_general_work = lambda *given: calls.append(1) or stock(*given)
from gnuradio import golaycs
top, sink, link = gr.top_block(), blocks.vector_sink_c(), golaycs.Link(sync="none")
stages = golaycs.noncoherent_mapper(link), golaycs.ofdm_modulator(link)
top.connect(blocks.vector_source_b([1, 0]), *stages, sink)
top.run()
print(bool(calls), abs(sink.data() - golaycs.modulate(link, [1, 0])).max() < 1e-6)
"""
    assert execute([sys.executable, "-c", code]).text == "True True\n"
    assert "handle_general_work" in vars(Gateway)  # this GNU Radio's is the known one
