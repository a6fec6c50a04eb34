"""The receiving half of `loopback --radio`. It is not among the public blocks."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..phy.bursts.framing import Framer
from ..phy.bursts.preamble import preamble_samples
from ..phy.receiving.leakage import LeakageMeter, Powers
from ..phy.reports import Report
from ..phy.waveform.link import Link
from ..support.times import Time, later
from .receiver import receiver
from .runtime.base import Ports

STRIDE = 61  # between the samples whose level is taken; a prime keeps out of step with the signal
FULL_SCALE = 0.98  # above this, a converter is taken to clip
_SPARE_SYMBOLS = 16  # kept beside a burst, for the silence before it and for a late report


class Heard(NamedTuple):
    """One burst."""

    time: Time  # at which its preamble started
    values: list[list[int]]  # by user
    snr_db: float  # of one user
    cfo_hz: float
    power: float  # of its first symbol's samples
    powers: Powers


@dataclass
class Take:
    """All that came in over some time. The counts are of every STRIDE-th sample."""

    bursts: list[Heard] = field(default_factory=list)
    samples: int = 0
    clipped: int = 0
    energy: float = 0.0


class loop_receiver(receiver):
    """Adds each burst to `take`, with its level and leakage. `take` may be replaced any time."""

    def __init__(
        self, link: Link, users: list[int], antennas: int, rate_hz: float, **settings: Any
    ) -> None:
        super().__init__(link, users, antennas, radio_rate_hz=rate_hz, **settings)
        framer = Framer(link, radio_rate_hz=rate_hz)
        self._rate_hz, self._user_count = rate_hz, len(users)
        self._preamble = preamble_samples(link) * rate_hz / link.rate_hz
        self.length = framer.length
        self.meter = LeakageMeter(link, rate_hz)
        self._kept = framer.length + _SPARE_SYMBOLS * self.meter.length
        self._recent = np.zeros((antennas, self._kept), np.complex64)
        self.take = Take()
        self.sample_count = 0  # that have been searched
        self.time: Time = 0, 0.0  # of the next one

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        count, kept = min(map(len, inputs)), self._kept
        if self._recent.shape[1] < kept + count:
            self._recent = np.pad(self._recent[:, :kept], [(0, 0), (0, 2 * count)])
        for row, port in zip(self._recent, inputs, strict=True):
            row[kept : kept + count] = port[:count]
        magnitudes = np.abs(
            self._recent[:, kept + -self.sample_count % STRIDE : kept + count : STRIDE]
        )
        take = self.take
        take.samples += magnitudes.size
        take.clipped += np.count_nonzero(magnitudes > FULL_SCALE)
        take.energy += float(np.vdot(magnitudes, magnitudes))
        super()._work(inputs, outputs)
        self._recent[:, :kept] = self._recent[:, count : count + kept]
        self.sample_count += count
        self.time = self._clock.time(self.sample_count)
        return 0

    def _report(self, reports: list[Report]) -> None:
        meter, preamble = self.meter, math.ceil(self._preamble)
        for first in range(0, len(reports), self._user_count):
            fields = reports[first][0]
            value = fields["sample"] - self.sample_count + self._kept  # its place in `_recent`
            symbol = self._recent[:, value + meter.start :][:, : meter.length]
            silence = self._recent[:, value - preamble - meter.start - meter.length :]
            heard = Heard(
                later(fields["rx_time"], -self._preamble / self._rate_hz),
                [values for _, values in reports[first : first + self._user_count]],
                # The users send the same preamble, so their amplitudes add.
                fields["snr_db"] - 20 * math.log10(self._user_count),
                fields["cfo_hz"],
                float(np.vdot(symbol, symbol).real) / symbol.size,
                meter.measure(symbol, silence[:, : meter.length], fields["cfo_hz"]),
            )
            self.take.bursts.append(heard)
