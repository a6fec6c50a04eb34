"""The receiving half of `loopback --radio`. It is not among the public blocks."""

import math
from typing import Any

import numpy as np

from ..measure.leakage import LeakageMeter
from ..measure.take import Echo, Take
from ..phy.bursts.framing import Framer
from ..phy.bursts.preamble import preamble_samples
from ..phy.receiver import Heard
from ..phy.reports import Report
from ..phy.waveform.link import Link
from ..support.times import Time, later
from .receiver import receiver
from .runtime.base import Ports

_SPARE_SYMBOLS = 16  # kept beside a burst, for the silence before it and for a late report


class loop_receiver(receiver):
    """Adds each burst to `take`, with its level and leakage."""

    def __init__(
        self, link: Link, users: list[int], antennas: int, rate_hz: float, **settings: Any
    ) -> None:
        super().__init__(link, users, antennas, radio_rate_hz=rate_hz, **settings)
        framer = Framer(link, radio_rate_hz=rate_hz)
        self._rate_hz = rate_hz
        self._preamble = preamble_samples(link) * rate_hz / link.rate_hz
        self.length = framer.length
        self._leakage = LeakageMeter(link, rate_hz)
        self._kept = framer.length + _SPARE_SYMBOLS * self._leakage.length
        self._recent = np.zeros((antennas, self._kept), np.complex64)
        self.new_take()
        self.sample_count = 0  # that have been searched
        self.time: Time = 0, 0.0  # of the next one

    def new_take(self) -> Take:
        """It may be called while the block runs."""
        self.take = Take(self._link, len(self._recent), self._leakage)
        return self.take

    def _receive(self, samples: Ports) -> None:
        count, kept = len(samples[0]), self._kept
        if self._recent.shape[1] < kept + count:
            self._recent = np.pad(self._recent[:, :kept], [(0, 0), (0, 2 * count)])
        for row, port in zip(self._recent, samples, strict=True):
            row[kept : kept + count] = port
        self.take.meter.add_samples(samples)
        super()._receive(samples)
        self._recent[:, :kept] = self._recent[:, count : count + kept]
        self.sample_count += count
        self.time = self._clock.time(self.sample_count)

    def _report(self, found: list[Heard], reports: list[Report]) -> None:
        users = len(self._detector.users)
        for first in range(0, len(reports), users):
            self.take.bursts.append(self._echo(reports[first : first + users]))

    def _echo(self, reports: list[Report]) -> Echo:
        fields, meter = reports[0][0], self._leakage
        value = fields["sample"] - self.sample_count + self._kept  # its place in `_recent`
        symbol = self._recent[:, value + meter.start :][:, : meter.length]
        silence = self._recent[:, value - math.ceil(self._preamble) - meter.start - meter.length :]
        return Echo(
            later(fields["rx_time"], -self._preamble / self._rate_hz),
            [values for _, values in reports],
            # The users send the same preamble, so their amplitudes add.
            fields["snr_db"] - 20 * math.log10(len(reports)),
            fields["cfo_hz"],
            float(np.vdot(symbol, symbol).real) / symbol.size,
            meter.measure(symbol, silence[:, : meter.length], fields["cfo_hz"]),
        )
