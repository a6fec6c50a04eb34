"""The sending half of `loopback --radio`. It is not among the public blocks."""

import functools
import math
from collections.abc import Iterator

import numpy as np
import pmt

from ..phy.bursts.lookup import BurstWaveform
from ..phy.waveform.link import Link
from ..support.times import Time, later
from .runtime.base import RADIO_BUFFER_SAMPLES, Block, Ports
from .runtime.burst_output import BurstOutput, Timed

# After the lead-in. The shortest leaves a silent symbol in which to measure the noise, and their
# mean gives the default link about 600 bursts a second.
_GAP_SYMBOLS = 4, 20
_WAKE = pmt.intern("wake")


class loop_sender(Block):
    """Sends batches of bursts at irregular, known times, with all the users' values in each.

    If `timed`, each burst is tagged with its time. Otherwise the stream is unbroken, and times
    count from its first sample.
    """

    def __init__(
        self,
        link: Link,
        users: list[int],
        amplitude: float,
        lead_in_s: float,
        rate_hz: float,
        timed: bool,
    ) -> None:
        self._link, self._users, self._rate_hz = link, users, rate_hz
        self._waveform = BurstWaveform(link, amplitude / len(users), rate_hz)
        self._output = BurstOutput(self._waveform.framer, 0, not timed, None, lead_in_s)
        size = max(self._output.buffer_items, RADIO_BUFFER_SAMPLES)
        super().__init__(None, [np.complex64], output_items=size)
        self._output.attach(self)
        self._output.on_burst = self._count
        self._bursts: Iterator[Timed] = iter(())
        self._rng = np.random.default_rng(0)
        self.origin: Time = 0, 0.0
        self.waiting = 0  # bursts of the batch that are not yet written
        self.end = 0  # the sample after the last burst that was
        self._listen(str(_WAKE), lambda message: None)

    def send(self, values: np.ndarray, wait_s: float, now: Time | None) -> np.ndarray:
        """Sends (burst, user, value), `wait_s` after `now` or after what is already written.

        Returns the seconds from the batch's `origin` to each preamble.
        """
        symbol = self._link.symbol_samples * self._rate_hz / self._link.rate_hz
        gaps = symbol * self._rng.uniform(*_GAP_SYMBOLS, len(values))
        times_s = np.rint(np.cumsum(gaps + self._output.period_s * self._rate_hz)) / self._rate_hz
        self.waiting = len(values)
        self._bursts = self._batch(values, times_s, wait_s, now)
        self.to_basic_block()._post(_WAKE, pmt.PMT_T)
        return times_s

    def _batch(
        self, values: np.ndarray, times_s: np.ndarray, wait_s: float, now: Time | None
    ) -> Iterator[Timed]:
        """It runs in the block's thread. Whole samples let each burst's waveform be looked up."""
        seconds, fraction = now or (0, self.nitems_written(0) / self._rate_hz)
        samples = math.ceil((fraction + wait_s) * self._rate_hz)
        self.origin = later((seconds, 0.0), samples / self._rate_hz)
        for burst, time_s in zip(values, times_s.tolist(), strict=True):
            yield Timed(later(self.origin, time_s), functools.partial(self._burst, burst))

    def _burst(self, values: np.ndarray, delay: float) -> np.ndarray:
        rows = map(self._link.codebook.rows, values)
        bursts = (
            self._waveform.burst(*each, delay) for each in zip(self._users, rows, strict=True)
        )
        return functools.reduce(np.add, bursts)

    def _count(self, end: int) -> None:
        self.end = end
        self.waiting -= 1

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        fitting = len(outputs[0]) // self._waveform.framer.length + 1
        while len(self._output.timed) <= fitting and (burst := next(self._bursts, None)):
            self._output.schedule(burst)
        return self._output.write(self, outputs[0], lambda: None, False) or 0
