"""Running flowgraphs under a time limit."""

import threading

import numpy as np
import pmt
from gnuradio import blocks, gr
from supervision import LIMIT_S

SINKS = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f}
TYPES = {1: np.uint8, 4: np.float32}


def finish(top, max_items=None):
    top.start(max_items or 100_000_000)
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(LIMIT_S)
    if waiter.is_alive():
        top.stop()
        waiter.join(5)
        raise AssertionError("the flowgraph did not end")


def source(data, tags=(), repeat=False):
    data = np.asarray(data)
    if data.dtype.kind in "iu":
        return blocks.vector_source_b(data.tolist(), repeat, 1, list(tags))
    width = data.shape[1] if data.ndim == 2 else 1
    return blocks.vector_source_c(data.astype(np.complex64).ravel(), repeat, width, list(tags))


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


class Sink:
    """Collects one output of a block."""

    def __init__(self, top, block, port=0):
        size = block.output_signature().sizeof_stream_item(port)
        self.size = size
        self.block = SINKS[size]() if size in SINKS else blocks.vector_sink_c(size // 8)
        top.connect((block, port), self.block)

    @property
    def data(self):
        data = np.array(self.block.data(), TYPES.get(self.size, np.complex64))
        return data.reshape(-1, self.size // 8) if self.size > 8 else data

    def tags(self, key):
        return [(t.offset, pmt.to_python(t.value)) for t in self.block.tags() if str(t.key) == key]


class Messages:
    """Collects a block's PDUs as (metadata, values)."""

    def __init__(self, top, block, port):
        self.block = blocks.message_debug()
        top.msg_connect(block, port, self.block, "store")

    @property
    def pdus(self):
        messages = [self.block.get_message(n) for n in range(self.block.num_messages())]
        return [
            (pmt.to_python(pmt.car(m)), list(pmt.u8vector_elements(pmt.cdr(m)))) for m in messages
        ]


def chain_sink(data, *stages, max_items=None, tags=()):
    top, first = gr.top_block(), source(data, tags)
    top.connect(first, *stages)
    sink = Sink(top, stages[-1])
    finish(top, max_items)
    return sink


def chain(data, *stages, **options):
    """What comes out of blocks in a row."""
    return chain_sink(data, *stages, **options).data


def pdu(values, **meta):
    return pmt.cons(pmt.to_pmt(meta), pmt.init_u8vector(len(values), list(values)))


def post(block, messages, done=True):
    for message in messages:
        block.to_basic_block()._post(pmt.intern("pdus"), message)
    if done:
        end = pmt.cons(pmt.intern("done"), pmt.from_long(1))
        block.to_basic_block()._post(pmt.intern("system"), end)


def transmit(block, messages, max_items=None):
    top = gr.top_block()
    sink = Sink(top, block)
    post(block, messages)
    finish(top, max_items)
    return sink


def listen(block, streams, max_items=None, tags=()):
    """The PDUs of a receiver."""
    top = gr.top_block()
    for port, stream in enumerate(streams):
        top.connect(source(stream, tags), (block, port))
    messages = Messages(top, block, "pdus")
    finish(top, max_items)
    return messages.pdus
