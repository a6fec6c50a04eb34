"""The modulator's symbols to bursts."""

import time
from collections.abc import Callable

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..phy.bursts.framing import DEFAULT_GAP_S, Framer
from ..phy.ofdm import DEFAULT_AMPLITUDE, Timing, check_amplitude
from ..phy.waveform.link import Link, check_link
from .runtime.base import DONE, Block, Ports
from .runtime.burst_output import BurstOutput
from .runtime.lifetime import KeptHierBlock
from .runtime.marks import SenderCheck, describe, require_mark

_POLL_S = 0.002


class burst_framer(KeptHierBlock):
    """Puts a preamble before every `link.burst_symbols` values, and tags the burst for a radio.

    `amplitude` must be the modulator's, for the preamble to have the symbols' power.
    `lead_in_s` of zeros between `tx_sob` and the preamble let a radio's amplifier come up.
    """

    def __init__(
        self,
        link: Link,
        amplitude: float = DEFAULT_AMPLITUDE,
        gap_s: float = DEFAULT_GAP_S,
        continuous: bool = False,
        radio_rate_hz: float | None = None,
        start_time_s: float | None = None,
        lead_in_s: float = 0.0,
    ) -> None:
        self._framer = Framer(check_link(link), amplitude, radio_rate_hz)
        self._output = BurstOutput(self._framer, gap_s, continuous, start_time_s, lead_in_s)
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("burst_framer", samples, samples)
        self._worker = _framer(link, self._framer, self._output, self._watch_end())
        self.connect(self, self._worker, self)

    @property
    def error(self) -> Exception | None:
        return self._worker.error

    def set_amplitude(self, amplitude: float) -> None:
        self._framer.amplitude = check_amplitude(amplitude)

    def set_gap_s(self, gap_s: float) -> None:
        self._output.set_gap_s(gap_s)

    def _watch_end(self) -> Callable[[], bool]:
        """Whether the input has ended, which GNU Radio does not tell a running Python block.

        A null sink ends with the stream. Like any block that ends, it then finishes the message
        blocks that it feeds, and those can be asked. Neither block costs a call into Python.
        """
        sink, listener = blocks.null_sink(gr.sizeof_gr_complex), blocks.message_debug()
        sink.message_port_register_out(pmt.intern("end"))
        self.connect(self, sink)
        self.msg_connect(sink, "end", listener, "store")
        return listener.finished


class _framer(Block):
    def __init__(
        self, link: Link, framer: Framer, output: BurstOutput, has_ended: Callable[[], bool]
    ) -> None:
        size = max(output.buffer_items, 4 * framer.symbol_count * link.symbol_samples)
        super().__init__(
            [np.complex64],
            [np.complex64],
            input_items=size,
            output_items=size,
            mark=describe(link, "preamble", framer.rate_hz),
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        output.attach(self)
        self._framer, self._output, self._has_ended = framer, output, has_ended
        self._timing, self._size = Timing(link), link.fft_size
        self._sender = SenderCheck(describe(link, "none"))
        self._symbol = 0
        self._waiting = False  # for the rest of a burst
        self._ended = False

    def _restart(self) -> None:
        self._symbol, self._waiting, self._ended = 0, False, False
        self._output.restart()

    def _needed(self) -> int:
        return 0 if self._waiting or self._output.busy else self._timing.length(self._symbol, 1)

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        # A short last burst must wait for the end, and news of that holds only from the next call.
        ended, self._ended = self._ended, self._has_ended()
        timing, first, whole = self._timing, self._symbol, self._framer.symbol_count
        samples = inputs[0]
        if len(samples) and first == 0:
            require_mark(self, self._sender.read(self, len(samples)))

        def next_burst() -> np.ndarray | None:
            used = timing.length(first, self._symbol - first)
            count = min(whole, timing.fitting(self._symbol, len(samples) - used))
            self._waiting = count > 0
            if count == 0 or (count < whole and not ended):
                return None
            ends = [used + timing.length(self._symbol, n + 1) for n in range(count)]
            self._symbol += count
            self._waiting = False
            return self._framer.frame([samples[end - self._size : end] for end in ends])

        produced = self._output.write(self, outputs[0], next_burst, ended)
        self.consume_each(timing.length(first, self._symbol - first))
        if produced == 0 and self._waiting:
            time.sleep(_POLL_S)
        return DONE if produced is None else produced
