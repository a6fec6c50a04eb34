"""One end of a timed ARQ link on the real gr-uhd, wired as docs/arq.md says.

Usage: arq_usrp_node.py sender STATIONS PDUS, or arq_usrp_node.py station NUMBER ADVANCE_S.
The data link is the caller: the sender prints its packets in hex, and a station reads them.
Each prints "ready" when it runs, and "result" with a JSON object at its end.
"""

import json
import sys
import time

import pmt
from flow import Messages, pdu, post
from gnuradio import golaycs, gr, uhd

LINK, FREQUENCY_HZ = golaycs.Link(burst_symbols=14), 2.45e9
DELAY_S = 0.01  # of the radio's time, which the caller slows down
LEAD_IN_S = 500e-6


def radio(make, gain_db, stream_args=""):
    streams = uhd.stream_args("fc32", args=stream_args, channels=[0])
    block = make("type=soapy,driver=duplex", streams)
    block.set_samp_rate(LINK.rate_hz)
    block.set_center_freq(FREQUENCY_HZ)
    block.set_gain(gain_db)
    return block


def node(top, receiver):
    """Returns the radio's source and the transmitter."""
    source = radio(uhd.usrp_source, 24)
    source.set_max_noutput_items(1 << 15)  # 1 ms, or a driver may wait to fill the buffer
    sink = radio(uhd.usrp_sink, 30, "underflow_policy=next_burst")
    transmitter = golaycs.transmitter(LINK, lead_in_s=LEAD_IN_S)
    top.connect(source, receiver)
    top.connect(transmitter, sink)
    top.msg_connect(sink, "async_msgs", transmitter, "async_msgs")
    return source, transmitter


def run_sender(top, stations, count):
    pace = {"packet_rate_hz": 20e3, "settle_s": 2e-3, "timeout_s": DELAY_S, "patience_s": 0.3}
    sender = golaycs.arq_sender(LINK, stations, delay_s=DELAY_S, **pace)
    receiver = golaycs.receiver(LINK, range(stations), search=False)
    source, transmitter = node(top, receiver)
    top.connect(source, sender)
    top.msg_connect(sender, "polls", transmitter, "pdus")
    top.msg_connect(sender, "expect", receiver, "expect")
    top.msg_connect(receiver, "pdus", sender, "answers")
    packets, printed = Messages(top, sender, "packets").block, 0
    post(sender, (pdu(n.to_bytes(2, "big")) for n in range(count)))
    top.start()
    print("ready", flush=True)
    while (counts := sender.counts())["delivered"] + counts["abandoned"] < count:
        time.sleep(0.01)
        while printed < packets.num_messages():
            data = pmt.u8vector_elements(pmt.cdr(packets.get_message(printed)))
            print("packet", bytes(data).hex(), flush=True)
            printed += 1
    return counts


def run_station(top, number, advance_s):
    station = golaycs.arq_receiver(LINK, number, DELAY_S, FREQUENCY_HZ, advance_s)
    receiver = golaycs.receiver(LINK)
    _, transmitter = node(top, receiver)
    top.msg_connect(receiver, "pdus", station, "polls")
    top.msg_connect(station, "answers", transmitter, "pdus")
    output = Messages(top, station, "pdus")
    top.start()
    print("ready", flush=True)
    for line in sys.stdin:
        station.to_basic_block()._post(pmt.intern("packets"), pdu(bytes.fromhex(line)))
    return {"numbers": [int.from_bytes(bytes(data), "big") for _, data in output.pdus]}


if __name__ == "__main__":
    role, *arguments = sys.argv[1:]
    top = gr.top_block()
    result = {"sender": run_sender, "station": run_station}[role](top, *map(json.loads, arguments))
    top.stop()
    top.wait()
    print("result", json.dumps(result), flush=True)
