"""What all our blocks share: large batches, restarts, and errors that end the flowgraph."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio.gr.gateway import py_io_signature

from ...phy.waveform.link import Link
from ...support.threads import hold_thread_state, use_one_blas_thread
from .gateway import Gateway
from .lifetime import keep

use_one_blas_thread()
log = logging.getLogger("gnuradio.golaycs")

MARK = pmt.intern("golaycs_link")  # see marks.py
DONE = -1  # from a work function: this block has ended
BUFFER_SAMPLES = 1 << 19
RADIO_BUFFER_SAMPLES = 1 << 20  # a receiver that falls behind catches up faster in larger batches
# A flowgraph's `start()` clears each block's count of unaligned items, and `unlock()` does not.
# Our blocks have no other use for that count, so a value left there tells the two apart.
_STOPPED = 1

Ports = list[np.ndarray]


def vector(link: Link) -> Any:
    """The type of a port that carries one OFDM symbol's subcarriers per item."""
    return (np.complex64, link.fft_size)


def buffer_vectors(link: Link) -> int:
    return max(2 * BUFFER_SAMPLES // link.fft_size, 64)


def buffer_symbols(link: Link) -> int:
    """The samples in a buffer next to the modulator or demodulator."""
    return buffer_vectors(link) * link.symbol_samples


def optional(required: Sequence[Any], extra: Sequence[Any]) -> Any:
    """A signature whose `extra` ports, or the last of them, may stay unconnected."""
    return py_io_signature(len(required), len(required) + len(extra), [*required, *extra])


class Block(Gateway):
    """Subclasses write `_work` and `_needed`.

    A call into Python costs as much as thousands of samples, so buffers must be large. The
    scheduler sizes the buffer in front of a block by the block's relative rate. A block therefore
    declares a very low rate while the flowgraph is being built, and its true rate once it runs.
    Unlike `set_output_multiple`, that leaves no samples stranded at the end of a stream.

    A block with a `mark` puts it on its first output item after each start.
    """

    def __init__(
        self,
        in_sig: Any,
        out_sig: Any,
        *,
        rate: tuple[int, int] = (1, 1),
        input_items: int = 0,
        output_items: int = 0,
        mark: dict[str, str] | None = None,
    ) -> None:
        super().__init__(type(self).__name__.lstrip("_"), in_sig, out_sig)
        self.error: Exception | None = None
        self.relocked = False  # whether `unlock()` made the latest start
        self._has_started = self._has_worked = False  # the latter since the latest start
        self._mark = mark
        self._rate, self._dropped = rate, 0
        self._input_items = input_items
        self._release: Callable[[], None] | None = None
        self._ask_for_buffer()
        if not self.output_signature().max_streams():
            self.set_max_noutput_items(1)  # else `forecast` is asked again for every half of it
        for port in range(self.output_signature().max_streams() if output_items else 0):
            self.set_min_output_buffer(port, output_items)  # the form without a port prints a line

    def to_basic_block(self) -> Any:
        keep(self)
        return super().to_basic_block()

    def start(self) -> bool:
        self._release = hold_thread_state()
        self.relocked = self.unaligned() == _STOPPED
        self.set_unaligned(0)
        if self._has_started:
            self._restart()
        self._has_started, self._has_worked = True, False
        # A sink is not called while its input times its rate is below 1, even at the very end.
        # Only the first call shows whether any output is connected.
        self.set_relative_rate(1, 1)
        return True

    def stop(self) -> bool:
        release, self._release = self._release, None
        if release:
            release()
        self.set_unaligned(_STOPPED)
        self._ask_for_buffer()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._needed()] * ninputs

    def general_work(self, input_items: Ports, output_items: Ports) -> int:
        try:
            if not self._has_worked:
                self._has_worked = True
                if output_items:
                    self.set_relative_rate(*self._rate)
                if self._mark is not None:
                    self.add_item_tag(0, self.nitems_written(0), MARK, pmt.to_pmt(self._mark))
            return self._work(input_items, output_items)
        except Exception as error:  # else the thread dies and the flowgraph waits for ever
            self._fail(error)
            return DONE

    def _listen(self, port: str, handle: Callable[[Any], None]) -> None:
        """Adds a message input. A message that raises an error is counted, logged and dropped."""

        def guarded(message: Any) -> None:
            try:
                handle(message)
            except Exception as error:  # else later messages are lost
                self._drop("a PDU" if port == "pdus" else f"a message on {port}", error)

        # GNU Radio finds a handler by its name.
        guarded.__name__ = f"_on_{port}"
        setattr(self, guarded.__name__, guarded)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), guarded)

    def _drop(self, what: str, reason: object) -> None:
        self._dropped += 1
        if self._dropped <= 10 or self._dropped.bit_count() == 1:
            log.warning("%s dropped %s (%d so far): %s", self.name(), what, self._dropped, reason)

    def _fail(self, error: Exception) -> None:
        self.error = error
        expected = isinstance(error, ValueError | OSError)
        log.error("%s stopped: %s", self.name(), error, exc_info=None if expected else error)

    def _ask_for_buffer(self) -> None:
        if self._input_items:
            self.set_relative_rate(1, self._input_items // 2)

    def _restart(self) -> None:
        """Called at each start but the first, as by `unlock()`.

        GNU Radio has emptied every buffer and counts items from 0 again. Whatever the block holds
        of the old stream must go too.
        """

    def _needed(self) -> int:
        """The fewest items on each input with which `_work` can get on."""
        return 1

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        raise NotImplementedError
