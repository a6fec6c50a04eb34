"""The protocol's blocks in flowgraphs."""

import random
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from command import ROOT, until
from flow import Messages, finish, pdu, post
from gnuradio import blocks, golaycs, gr
from gnuradio import pdu as stock
from gnuradio.golaycs.arq.sender import MAX_QUEUED

COMPLEX = gr.sizeof_gr_complex
LINK = golaycs.Link(burst_symbols=14)
PATIENT = {"patience_s": 3600}  # so that a station is not given up because the computer is busy
QUICK = {"packet_rate_hz": 2000, "settle_s": 0.01} | PATIENT


class Lossy(gr.basic_block):
    def __init__(self, passes):
        gr.basic_block.__init__(self, "lossy", None, None)
        self.passes = passes
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    def handle(self, message):
        if self.passes():
            self.message_port_pub(pmt.intern("out"), message)


def wire(top, sender, station, lossy=None):
    """A link that is perfect, unless its packets go through `lossy`. Gives the station's output."""
    if lossy:
        top.msg_connect(sender, "packets", lossy, "in")
    top.msg_connect(*(lossy, "out") if lossy else (sender, "packets"), station, "packets")
    top.msg_connect(sender, "polls", station, "polls")
    top.msg_connect(station, "answers", sender, "answers")
    return Messages(top, station, "pdus")


def stream_of_pdus(top, source, size, sender):
    cut = blocks.stream_to_tagged_stream(1, 1, size, "packet_len")
    to_pdu = stock.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    top.connect(source, cut, to_pdu)
    top.msg_connect(to_pdu, "pdus", sender, "pdus")


def offer(sender, numbers, done=False):
    post(sender, (pdu([n % 256]) for n in numbers), done)


@contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        top.stop()
        top.wait()


def reach(block, name, count):
    until(lambda: block.counts()[name] >= count)


def test_a_finite_source_is_delivered_whole_and_the_flowgraph_ends_each_time(caplog):
    top, sender, data = gr.top_block(), golaycs.arq_sender(LINK, **QUICK), list(range(250)) * 2
    source = blocks.vector_source_b(data)
    stream_of_pdus(top, source, 2, sender)
    output = wire(top, sender, golaycs.arq_receiver(LINK))
    for runs in 1, 2:
        finish(top)
        assert output.pdus == [(None, data[n : n + 2]) for n in range(0, 500, 2)] * runs
        assert (sender.counts()["delivered"], caplog.text) == (250 * runs, "")
        source.rewind()


def test_a_finite_source_without_a_station_is_abandoned_aloud(caplog):
    top, sender = gr.top_block(), golaycs.arq_sender(LINK, timeout_s=0.01, patience_s=0.1)
    status = Messages(top, sender, "status").block
    offer(sender, range(7), done=True)
    finish(top)
    last = pmt.to_python(status.get_message(status.num_messages() - 1))
    assert last == sender.counts()
    assert last.items() >= {"offered": 7, "waiting": 0, "abandoned": 7, "missed": [7]}.items()
    assert "gave up on station 0" in caplog.text
    assert "abandoned 7 PDUs, from number 0 on" in caplog.text


def test_stopping_says_what_is_waiting_and_loses_none_of_it(caplog):
    top, sender = gr.top_block(), golaycs.arq_sender(LINK, 1, 500, **PATIENT)
    # Only the first block gets through, so some are waiting, however late the stop comes.
    lossy = Lossy(lambda: not sender.counts()["delivered"])
    output = wire(top, sender, golaycs.arq_receiver(LINK), lossy)
    offer(sender, range(300))
    with running(top):
        reach(sender, "offered", 300)
        reach(sender, "delivered", 1)
    lossy.passes = lambda: True
    counts = sender.counts()
    assert counts["waiting"] + counts["delivered"] == 300
    assert "with {waiting} PDUs waiting, from number {delivered} on".format(**counts) in caplog.text
    with running(top):
        top.lock()
        top.unlock()
        reach(sender, "delivered", 300)
    assert output.pdus == [(None, [n % 256]) for n in range(300)]


def test_a_restart_of_either_end_shows_in_log_counts_and_metadata(caplog):
    def run(sender, station, total):
        top = gr.top_block()
        output = wire(top, sender, station)
        offer(sender, range(2))
        with running(top):
            reach(sender, "delivered", total)
        top.disconnect_all()
        return [meta for meta, _ in output.pdus]

    sender, station = golaycs.arq_sender(LINK), golaycs.arq_receiver(LINK)
    assert (run(sender, golaycs.arq_receiver(LINK), 2), caplog.text) == ([None, None], "")
    assert run(sender, station, 4) == [{"discontinuity": "joined", "number": 2}, None]
    new_run = {"discontinuity": "new_run", "number": 0}
    assert run(golaycs.arq_sender(LINK), station, 2) == [new_run, None]
    assert station.counts()["discontinuities"] == 2
    assert "starts at PDU 2" in caplog.text
    assert "restarted sender" in caplog.text


@pytest.mark.parametrize("sessions", [(1, 2), (0, 0)])
def test_two_nodes_on_one_frequency_hear_everything(sessions, caplog):
    top = gr.top_block()
    senders = [golaycs.arq_sender(LINK, session=n, **QUICK) for n in sessions]
    stations = [golaycs.arq_receiver(LINK, session=n) for n in sessions]
    for speaker, port in *((s, "polls") for s in senders), *((s, "answers") for s in stations):
        for sender, station in zip(senders, stations, strict=True):
            top.msg_connect(speaker, port, sender, "answers")
            top.msg_connect(speaker, port, station, "polls")
            if port == "polls":
                top.msg_connect(speaker, "packets", station, "packets")
    outputs = [Messages(top, station, "pdus") for station in stations]
    for n, sender in enumerate(senders):
        offer(sender, range(n, n + 150))
    with running(top):
        for sender in senders:
            reach(sender, *(("delivered", 150) if sessions[0] else ("rounds", 20)))
    if sessions[0]:
        assert [o.pdus for o in outputs] == [[(None, [k + n]) for k in range(150)] for n in (0, 1)]
        assert caplog.text == ""
    else:
        assert "hears two senders in session 0" in caplog.text
        assert "more answers than it sends polls" in caplog.text


def test_a_flood_is_dropped_and_counted_while_the_link_goes_on():
    top, sender, total = gr.top_block(), golaycs.arq_sender(LINK, **QUICK), 3 * MAX_QUEUED
    stream_of_pdus(top, blocks.vector_source_b([0] * total), 1, sender)
    wire(top, sender, golaycs.arq_receiver(LINK))
    with running(top):
        reach(sender, "dropped", 1)
        reach(sender, "delivered", sender.counts()["delivered"] + 1)
        while (counts := sender.counts())["offered"] + counts["dropped"] < total:
            reach(sender, "rounds", counts["rounds"] + 1)
    assert counts["offered"] + counts["dropped"] == total
    assert counts["offered"] == counts["waiting"] + counts["delivered"]


def file_link(path, *settings):
    top, sender = gr.top_block(), golaycs.arq_sender(LINK, **QUICK | {"packet_rate_hz": 1e6})
    source = golaycs.arq_file_source(path, *settings)
    status = Messages(top, sender, "status").block
    top.msg_connect(source, "pdus", sender, "pdus")
    top.msg_connect(sender, "status", source, "status")
    output = wire(top, sender, golaycs.arq_receiver(LINK))
    return top, source, status, output


@pytest.mark.parametrize("first", [0, 700, 734])
def test_a_file_is_fed_as_fast_as_the_link_takes_it(tmp_path, first, caplog):
    data = random.Random(0).randbytes(2200)
    (tmp_path / "a").write_bytes(data)
    top, _, status, output = file_link(tmp_path / "a", 3, first)
    finish(top)
    assert b"".join(bytes(values) for _, values in output.pdus) == data[3 * first :]
    told = [pmt.to_python(status.get_message(n)) for n in range(status.num_messages())]
    assert max(counts["waiting"] for counts in told) <= 512
    assert caplog.text == ""


def test_a_file_that_is_missing_or_shrinks_is_an_error(tmp_path, caplog):
    with pytest.raises(ValueError, match="ordinary file"):
        golaycs.arq_file_source(tmp_path / "a")
    (tmp_path / "a").write_bytes(bytes(100))
    top, source, _, output = file_link(tmp_path / "a", 10)
    (tmp_path / "a").write_bytes(bytes(25))
    finish(top)
    assert "became shorter" in str(source.error)
    assert (len(output.pdus), "8 of 10 PDUs unread" in caplog.text) == (2, True)


def test_a_sender_of_format_1_is_delivered_and_named(caplog):
    top, station = gr.top_block(), golaycs.arq_receiver(LINK, session=7)
    output, packet = Messages(top, station, "pdus"), (ROOT / "tests/data/arq1.packet").read_bytes()
    station.to_basic_block()._post(pmt.intern("packets"), pdu(packet))
    post(station, [])
    finish(top)
    assert output.pdus == [(None, list(b"format 1"))]
    assert "upgrade the sender" in caplog.text


def test_two_stations_answer_at_once_and_the_flowgraph_ends():
    link, delay_s, top = golaycs.Link(burst_symbols=14), 0.1, gr.top_block()
    sender = golaycs.arq_sender(link, 2, delay_s=delay_s, settle_s=0.01, **PATIENT)
    poller = golaycs.transmitter(link, continuous=True)
    hearer = golaycs.receiver(link, [0, 1], search=False)
    uplink, in_step = blocks.add_cc(), blocks.add_cc()
    top.connect(uplink, hearer)
    top.connect(uplink, sender)
    top.connect(uplink, in_step, blocks.throttle(COMPLEX, 20e6), blocks.null_sink(COMPLEX))
    top.connect(poller, (in_step, 1))
    top.msg_connect(sender, "polls", poller, "pdus")
    top.msg_connect(sender, "expect", hearer, "expect")
    top.msg_connect(hearer, "pdus", sender, "answers")
    delivered, rngs = [], map(np.random.default_rng, range(2))
    losses = [Lossy(lambda rng=rng: rng.random() > 0.25) for rng in rngs]
    for n, lossy in enumerate(losses):
        station = golaycs.arq_receiver(link, n, delay_s, 2.45e9)
        ear, mouth = golaycs.receiver(link), golaycs.transmitter(link, continuous=True)
        top.connect(poller, ear)
        top.connect(mouth, (uplink, n))
        top.msg_connect(sender, "packets", lossy, "in")
        top.msg_connect(lossy, "out", station, "packets")
        top.msg_connect(ear, "pdus", station, "polls")
        top.msg_connect(station, "answers", mouth, "pdus")
        delivered.append(Messages(top, station, "pdus"))
    payloads = [[n, n + 1] for n in range(10)]
    post(sender, map(pdu, payloads))
    finish(top)
    assert sender.counts()["complete"] == [0, 1]
    assert sender.counts()["repeated"] > 0
    assert [[values for _, values in each.pdus] for each in delivered] == [payloads] * 2
