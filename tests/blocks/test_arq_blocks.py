"""The protocol's blocks with a clock: polls and answers are timed samples."""

import time

import numpy as np
import pmt
from flow import Messages, pdu, post
from gnuradio import blocks, golaycs, gr

COMPLEX = gr.sizeof_gr_complex


class Lossy(gr.basic_block):
    def __init__(self, seed):
        gr.basic_block.__init__(self, "lossy", None, None)
        self.rng = np.random.default_rng(seed)
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    def handle(self, message):
        if self.rng.random() > 0.25:
            self.message_port_pub(pmt.intern("out"), message)


def test_two_stations_answer_at_once():
    link, delay_s, top = golaycs.Link(burst_symbols=14), 0.1, gr.top_block()
    sender = golaycs.arq_sender(link, 2, delay_s=delay_s, settle_s=0.01, patience_s=60)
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
    delivered, losses = [], [Lossy(n) for n in range(2)]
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
    post(sender, map(pdu, payloads), done=False)
    top.start()
    deadline = time.monotonic() + 50
    while sender.counts()["delivered"] < 10 and time.monotonic() < deadline:
        time.sleep(0.05)
    top.stop()
    top.wait()
    assert sender.counts()["complete"] == [0, 1]
    assert sender.counts()["repeated"] > 0
    assert [[values for _, values in each.pdus] for each in delivered] == [payloads] * 2
