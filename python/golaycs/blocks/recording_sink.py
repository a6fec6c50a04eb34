"""A recording as a flowgraph's sink."""

import atexit
import os
from collections.abc import Callable

import numpy as np

from ..phy.bursts.framing import Framer
from ..phy.detection.detector import check_antennas
from ..phy.waveform.link import Link, check_link, check_rate
from ..recordings.writer import Writer
from .runtime.base import BUFFER_SAMPLES, Block, Ports, log
from .runtime.messages import TX_SOB


class RecordingWriter(Block):
    """Feeds a writer, which its owner commits."""

    def __init__(self, writer: Writer, channels: int = 1) -> None:
        super().__init__([np.complex64] * channels, None, input_items=BUFFER_SAMPLES)
        self._writer = writer

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        count = min(map(len, inputs))
        writer, warned = self._writer, self._writer.has_saturated
        writer.write([port[:count] for port in inputs])
        if writer.has_saturated and not warned:
            log.warning(
                "%s: warning: I or Q exceeds 1, and is clipped to fit %s, which can make silent "
                "users read ACK; lower the amplitude, or write cf32",
                writer.name,
                writer.format.name,
            )
        self._written(count)
        self.consume_each(count)
        return 0

    def _written(self, count: int) -> None:
        """Called before `count` items are consumed."""


class recording_sink(RecordingWriter):
    """Writes .cf32, .cs16, .cs8 or SigMF. The file appears when the flowgraph stops."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        link: Link,
        antennas: int = 1,
        sample_format: str | None = None,
        radio_rate_hz: float | None = None,
    ) -> None:
        antennas = check_antennas(antennas)
        rate_hz = check_rate(check_link(link), radio_rate_hz or link.rate_hz, "radio_rate_hz")
        self._burst = Framer(link, radio_rate_hz=rate_hz).length if link.sync == "preamble" else 0
        path = os.fspath(path)
        writer = Writer(path, link, rate_hz, channels=antennas, sample_format=sample_format)
        super().__init__(writer, antennas)
        self._has_run = False

    def start(self) -> bool:
        if self._has_run:
            self._guarded(self._writer.reopen)
        self._has_run = True
        atexit.register(self._rescue)  # for a program that ends without stopping its flowgraph
        return super().start()

    def stop(self) -> bool:
        if self.error is None:
            self._guarded(self._writer.commit)
        if self.error is not None:
            self._guarded(self._rescue)
        atexit.unregister(self._rescue)
        return super().stop()

    def _rescue(self) -> None:
        if not self._writer.is_direct:
            log.warning("%s", self._writer.rescue())

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except (OSError, ValueError) as error:
            self._fail(error)

    def _written(self, count: int) -> None:
        if metadata := self._writer.metadata:
            before = self._writer.sample_count - count - self.nitems_read(0)
            for tag in self.get_tags_in_window(0, 0, count, TX_SOB):
                metadata.annotate(before + tag.offset, self._burst, "gr-golaycs", "burst")
