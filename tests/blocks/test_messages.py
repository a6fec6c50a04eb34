"""The transmitter and the receiver among stock blocks that send and take messages."""

import zlib

import pmt
import pytest
from flow import Messages, Sink, finish, listen, post, source, transmit
from gnuradio import blocks, digital, golaycs, gr
from gnuradio.golaycs import ACK, DTX, NACK, Link


def read(link, samples):
    return [values for _, values in listen(golaycs.receiver(link), [samples])]


def test_ack_has_all_bits_set():
    links = Link(), Link(bits=2), Link(scheme="two-symbol")
    assert [(link.ack, link.dtx) for link in links] == [(ACK, DTX), (3, DTX), (15, DTX)]
    assert (ACK, NACK) == (1, 0)


def test_each_number_or_button_message_sends_one_burst():
    link, pressed = Link(bits=2, burst_symbols=2), pmt.intern("pressed")
    good = [pmt.from_long(2), pmt.from_double(1.0), pmt.from_uint64(0), pmt.PMT_T, pmt.PMT_F]
    good += [pmt.intern("ACK"), pmt.from_long(DTX)]
    bad = [pmt.from_long(4), pmt.from_long(-1), pmt.from_long(256), pmt.from_double(0.5)]
    bad += [pmt.from_complex(1j), pmt.intern("TEST"), pmt.PMT_NIL]
    block = golaycs.transmitter(link, gap_s=0)
    messages = bad + good + [pmt.cons(pressed, value) for value in bad + good]
    sent = transmit(block, messages).data
    assert read(link, sent) == [[value, DTX] for value in (2, 1, 0, 3, 0, 3, DTX)] * 2
    assert block.dropped() == 2 * len(bad)


@pytest.mark.parametrize(("damage", "answer"), [(0, 3), (1, NACK)])
def test_crc_check_wires_straight_in(damage, answer):
    link = Link(bits=2)
    top, block = gr.top_block(), golaycs.transmitter(link)
    check = digital.crc_check(32, 0x4C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, True, True, False)
    top.msg_connect(check, "ok", block, "ack")
    top.msg_connect(check, "fail", block, "nack")
    sink = Sink(top, block)
    packet = list(b"packet" + (zlib.crc32(b"packet") ^ damage).to_bytes(4, "big"))
    for _ in range(3):
        check.to_basic_block()._post(
            pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), packet))
        )
    post(check, [])
    finish(top)
    assert read(link, sink.data) == [[answer]] * 3


@pytest.mark.parametrize("sync", ["preamble", "none"])
def test_receiver_answers_on_two_ports_and_is_silent_for_dtx(sync):
    link, values = Link(bits=2, sync=sync), [3, 0, DTX, 2, 3]
    sent = transmit(golaycs.transmitter(link, 1), map(pmt.from_long, values)).data
    top, block = gr.top_block(), golaycs.receiver(link, [1])
    top.connect(source(sent), block)
    stores = {port: blocks.message_debug() for port in ("ack", "nack")}
    for port, store in stores.items():
        top.msg_connect(block, port, store, "store")
    pdus = Messages(top, block, "pdus")
    finish(top)
    for port, symbols in ("ack", [0, 4]), ("nack", [1, 3]):
        messages = [stores[port].get_message(n) for n in range(stores[port].num_messages())]
        assert [pmt.to_python(pmt.car(m)) for m in messages] == [pdus.pdus[n][0] for n in symbols]
        assert all(pmt.to_python(pmt.cdr(m)) is True for m in messages)  # as the LED reads it
