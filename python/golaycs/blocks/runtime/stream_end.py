"""Learning that a stream has ended, which GNU Radio does not tell a Python block."""

from typing import Any

import pmt
from gnuradio import blocks


class StreamEnd:
    """Watches the input of a hierarchical block, with stock blocks that cost no call into Python.

    A null sink ends with the stream. Like any block that ends, it then finishes the message blocks
    that it feeds, and a message block can be asked whether it has finished.
    """

    def __init__(self, hier: Any) -> None:
        sink = blocks.null_sink(hier.input_signature().sizeof_stream_item(0))
        sink.message_port_register_out(pmt.intern("end"))
        self._listener = blocks.message_debug()
        hier.connect(hier, sink)
        hier.msg_connect(sink, "end", self._listener, "store")

    def reached(self) -> bool:
        """Only while the flowgraph runs."""
        return self._listener.finished()
