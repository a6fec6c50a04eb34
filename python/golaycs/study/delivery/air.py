"""Polls and answers on the air, between a sender and stations that have crystals of their own.

Only the samples around each burst are made. The sender's clock and carrier are the true ones.
"""

from dataclasses import dataclass

import numpy as np

from ...arq import timing
from ...phy.bursts.acquisition import Acquirer, Burst
from ...phy.bursts.lookup import BurstWaveform
from ...phy.channel.fading import CHANNELS, gaussian
from ...phy.channel.propagation import noise_per_sample
from ...phy.channel.slots import ClockedSlot
from ...phy.detection.detector import Detector, check_antennas
from ...phy.dsp.fft import phasor
from ...phy.waveform.link import Link, max_cfo_limit_hz
from ...support.checks import InputError, choice, real
from ...support.times import Time, between, later

_START_S = 1_400_000_000  # a station's clock reads anything up to about today's GPS time


@dataclass(frozen=True)
class Conditions:
    snr_db: float
    channel: str
    antennas: int  # the sender's; a station has one
    ppm: float  # each station's crystal is uniform within ± this
    frequency_hz: float

    def __post_init__(self) -> None:
        real("snr_db", self.snr_db, -100, 100)
        choice("channel", self.channel, CHANNELS)
        check_antennas(self.antennas)
        real("ppm", self.ppm, 0, 100)
        real("frequency_hz", self.frequency_hz, 1e6, 1e11)


@dataclass(frozen=True)
class Heard:
    """A poll at a station."""

    values: list[int]
    rx_time: Time  # by the station's clock
    cfo_hz: float


class _Radio:
    """A station's."""

    def __init__(
        self, link: Link, conditions: Conditions, size: int, rng: np.random.Generator
    ) -> None:
        self.error = rng.uniform(-1e-6, 1e-6) * conditions.ppm
        self.zero: Time = int(rng.integers(_START_S)), rng.random()  # its reading at true time 0
        where = link, conditions.channel
        self.down = ClockedSlot(*where, 1, size, link.rate_hz, 1 + self.error)
        self.up = ClockedSlot(*where, conditions.antennas, size, link.rate_hz, 1 / (1 + self.error))
        largest_hz = 1e-6 * conditions.ppm * conditions.frequency_hz
        if largest_hz > (limit_hz := max_cfo_limit_hz(link)):
            raise InputError("ppm", f"is {largest_hz:g} Hz here; the search reaches {limit_hz:g}")
        self.acquirer = Acquirer(link, 1, largest_hz if largest_hz > 250e3 else None)


class Air:
    def __init__(
        self, link: Link, stations: int, conditions: Conditions, rng: np.random.Generator
    ) -> None:
        self._link, self._conditions, self._rng = link, conditions, rng
        self._waveform = BurstWaveform(link, 1.0, None)
        size = self._waveform.framer.length + 3 * link.fft_size
        self._radios = [_Radio(link, conditions, size, rng) for _ in range(stations)]
        self._size = self._radios[0].down.size
        self._gain = noise_per_sample(link, conditions.snr_db, 1.0, link.rate_hz) ** -0.5
        self._station_detector = Detector(link)
        self._acquirer = Acquirer(link, conditions.antennas, searching=False)
        self._detector = Detector(link, range(stations), conditions.antennas)

    def poll(self, station: int, values: list[int], time_s: float) -> Heard | None:
        """What a station makes of a poll that starts at this time, of which it knows nothing."""
        radio, rate_hz = self._radios[station], self._link.rate_hz
        delay = self._rng.uniform(0.5, 1.5) * self._link.fft_size
        response = radio.down.response(self._rng, self._gain, delay)
        samples = radio.down.through(self._waveform.burst(0, np.array(values)), response)
        samples *= self._turning(-radio.error * self._conditions.frequency_hz / (1 + radio.error))
        first = radio.acquirer.sample_count
        for burst in radio.acquirer.push(samples + gaussian(self._rng, 1, self._size)):
            passed_s = (time_s - delay / rate_hz) * (1 + radio.error) + (
                burst.start - first
            ) / rate_hz
            (read,) = self._read(self._station_detector, burst)
            return Heard(read, later(radio.zero, passed_s), burst.cfo_hz)
        return None

    def answers(
        self, sent: dict[int, tuple[list[int], Time, float]], due_s: float
    ) -> list[list[int]]:
        """Each station's values, as the sender reads a burst that should start at `due_s`.

        `sent` has the values, `tx_time` and `tx_cfo_hz` of those that answer.
        """
        link, margin = self._link, self._link.fft_size
        samples = gaussian(self._rng, self._conditions.antennas, self._size)
        for station, (values, tx_time, cfo_hz) in sent.items():
            radio = self._radios[station]
            late = (between(radio.zero, tx_time) / (1 + radio.error) - due_s) * link.rate_hz
            if abs(late) < margin:  # else its poll was misplaced by a whole period
                response = radio.up.response(
                    self._rng, self._gain, (margin + late) * (1 + radio.error)
                )
                heard = radio.up.through(self._waveform.burst(station, np.array(values)), response)
                offset_hz = cfo_hz * (1 + radio.error) + radio.error * self._conditions.frequency_hz
                samples += heard * self._turning(offset_hz)
        start = self._acquirer.sample_count + margin + timing.preamble_s(link) * link.rate_hz
        self._acquirer.expect(start)
        (burst,) = self._acquirer.push(samples)
        return self._read(self._detector, burst)

    def _turning(self, offset_hz: float) -> np.ndarray:
        return phasor(self._rng.random() + offset_hz / self._link.rate_hz * np.arange(self._size))

    def _read(self, detector: Detector, burst: Burst) -> list[list[int]]:
        received = self._link.codebook.by_rb(burst.symbols)
        return detector.decide(received, burst.channel[None]).values.tolist()
