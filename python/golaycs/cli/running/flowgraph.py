"""Building and running a command's flowgraph."""

import logging
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks import mapper
from ...blocks.ofdm_modulator import ofdm_modulator
from ...blocks.receiver import receiver
from ...blocks.runtime.base import Ports, log
from ...phy.receiver import Heard
from ...phy.reports import Report
from ...phy.waveform.link import Link
from .. import endings
from ..console import note
from ..options.link import radio_rate

_STOP_S = 1.0
_MAPPERS = {
    "noncoherent": mapper.noncoherent_mapper,
    "coherent": mapper.coherent_mapper,
    "two-symbol": mapper.two_symbol_mapper,
    "multibit": mapper.multibit_mapper,
}


class _Notes(logging.Handler):
    """Passes the blocks' warnings on. Their errors are raised by `Flowgraph.run`."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.ERROR:
            note(record.getMessage())


log.addHandler(_Notes())


class Flowgraph:
    """A top block that raises the errors of its Python blocks."""

    def __init__(self) -> None:
        self.top = gr.top_block()
        self.started = self._finished = False
        self.error: Exception | None = None
        self._blocks: list[Any] = []

    def connect(self, *points: Any) -> None:
        self._blocks += [point[0] if isinstance(point, tuple) else point for point in points]
        self.top.connect(*points)

    def modulate(
        self, link: Link, user: int, values: np.ndarray, amplitude: float, count: int | None
    ) -> Any:
        """Adds a chain that sends `count` values, repeating them as needed; returns its end."""
        make = blocks.vector_source_s if link.codebook.wide else blocks.vector_source_b
        source = make(values.tolist(), True)
        limit = [] if count is None else [blocks.head(values.itemsize, count)]
        modulator = ofdm_modulator(link, amplitude)
        self.connect(source, *limit, _MAPPERS[link.family](link, user), modulator)
        return modulator

    def run(self, tick: Callable[[], None]) -> bool:
        """Runs to the end, calling `tick` a few times a second. False if a signal stopped it.

        Starting, stopping and waiting can each hang on a driver or a pipe, so they get threads.
        """
        ended = threading.Event()
        threading.Thread(target=self._start_and_wait, args=[ended], daemon=True).start()
        try:
            while not (ended.wait(0.1) or self._error() or self._finished):
                tick()
            completed = True
        except KeyboardInterrupt:
            completed = False
        finally:
            endings.abandon_threads(True)
            threading.Thread(target=self.top.stop, daemon=True).start()
            endings.abandon_threads(not ended.wait(_STOP_S))
        if error := self._error():
            raise error
        return completed

    def finish(self) -> None:
        """Ends the run as complete, without waiting for the blocks to agree."""
        self._finished = True

    def _start_and_wait(self, ended: threading.Event) -> None:
        try:
            self.top.start()
            self.started = True
            self.top.wait()
        except Exception as error:
            self.error = error
        ended.set()

    def _error(self) -> Exception | None:
        return next((b.error for b in (self, *self._blocks) if getattr(b, "error", None)), None)


class Listener(receiver):
    """The receiver, handing its reports to a function and showing others what it hears."""

    def __init__(
        self,
        link: Link,
        users: list[int],
        antennas: int,
        rate_hz: float,
        on_reports: Callable[[list[Heard], list[Report]], None],
        **settings: Any,
    ) -> None:
        super().__init__(link, users, antennas, radio_rate_hz=radio_rate(link, rate_hz), **settings)
        self._on_reports = on_reports
        self.on_samples: Callable[[Ports], None] = lambda inputs: None
        self.sample_count = 0

    @property
    def in_burst(self) -> bool:
        return self._input is not None and self._input.acquirer.in_burst

    @property
    def outcomes(self) -> list[int]:
        """The acquirer's, or none for bare symbols."""
        return self._input.acquirer.outcomes.tolist() if self._input else []

    def _receive(self, samples: Ports) -> None:
        self.on_samples(samples)
        super()._receive(samples)
        self.sample_count += len(samples[0])

    def _report(self, found: list[Heard], reports: list[Report]) -> None:
        self._on_reports(found, reports)
