"""Polls and answers on the air, between a sender and stations that have crystals of their own.

Only the samples around each burst are made. The sender's clock and carrier are the true ones.
"""

from dataclasses import dataclass

import numpy as np

from ...arq import timing
from ...phy.bursts.lookup import BurstWaveform
from ...phy.channel.fading import CHANNELS, Fading, sample_noise
from ...phy.channel.paths import OnSamples
from ...phy.channel.propagation import noise_per_sample
from ...phy.detection.detector import check_antennas
from ...phy.dsp.fft import phasor
from ...phy.receiver import Receiver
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
class Poll:
    """As a station has heard it."""

    values: list[int]
    rx_time: Time  # by the station's clock
    cfo_hz: float


class _Radio:
    """A station's. Each waveform is sampled by the clock of the end that hears it."""

    def __init__(self, link: Link, conditions: Conditions, rng: np.random.Generator) -> None:
        self.error = rng.uniform(-1e-6, 1e-6) * conditions.ppm
        self.zero: Time = int(rng.integers(_START_S)), rng.random()  # its reading at true time 0
        self.down = BurstWaveform(link, 1.0, link.rate_hz * (1 + self.error))
        self.up = BurstWaveform(link, 1.0, link.rate_hz / (1 + self.error))
        largest_hz = 1e-6 * conditions.ppm * conditions.frequency_hz
        if largest_hz > (limit_hz := max_cfo_limit_hz(link)):
            raise InputError("ppm", f"is {largest_hz:g} Hz here; the search reaches {limit_hz:g}")
        self.receiver = Receiver(link, max_cfo_hz=largest_hz if largest_hz > 250e3 else None)


class Air:
    def __init__(
        self, link: Link, stations: int, conditions: Conditions, rng: np.random.Generator
    ) -> None:
        self._link, self._conditions, self._rng = link, conditions, rng
        self._radios = [_Radio(link, conditions, rng) for _ in range(stations)]
        self._size = self._radios[0].down.framer.length + 3 * link.fft_size
        self._fading = Fading(link, conditions.channel)
        self._channel = OnSamples(self._fading, link.rate_hz)
        self._power = 1 / noise_per_sample(link, conditions.snr_db, 1.0, link.rate_hz)
        self._receiver = Receiver(link, range(stations), conditions.antennas, search=False)

    def poll(self, station: int, values: list[int], time_s: float) -> Poll | None:
        """What a station makes of a poll that starts at this time, of which it knows nothing."""
        radio, rate_hz = self._radios[station], self._link.rate_hz
        delay = self._rng.uniform(0.5, 1.5) * self._link.fft_size
        offset_hz = -radio.error * self._conditions.frequency_hz / (1 + radio.error)
        samples = sample_noise(self._rng, 1, self._size)
        self._add(samples, radio.down.burst(0, np.array(values)), delay, offset_hz)
        start = radio.receiver.acquirer.sample_count + delay
        for burst, *_, decisions in radio.receiver.push(samples):
            assert burst
            passed_s = time_s * (1 + radio.error) + (burst.start - start) / rate_hz
            return Poll(decisions.values[0].tolist(), later(radio.zero, passed_s), burst.cfo_hz)
        return None

    def answers(
        self, sent: dict[int, tuple[list[int], Time, float]], due_s: float
    ) -> list[list[int]]:
        """Each station's values, as the sender reads a burst that should start at `due_s`.

        `sent` has the values, `tx_time` and `tx_cfo_hz` of those that answer.
        """
        link, margin = self._link, self._link.fft_size
        samples = sample_noise(self._rng, self._conditions.antennas, self._size)
        for station, (values, tx_time, cfo_hz) in sent.items():
            radio = self._radios[station]
            late = (between(radio.zero, tx_time) / (1 + radio.error) - due_s) * link.rate_hz
            if abs(late) < margin:  # else its poll was misplaced by a whole period
                offset_hz = cfo_hz * (1 + radio.error) + radio.error * self._conditions.frequency_hz
                burst = radio.up.burst(station, np.array(values))
                self._add(samples, burst, margin + late, offset_hz)
        first = self._receiver.acquirer.sample_count
        self._receiver.expect(first + margin + timing.preamble_s(link) * link.rate_hz)
        (heard,) = self._receiver.push(samples)
        return heard.decisions.values.tolist()

    def _add(self, out: np.ndarray, burst: np.ndarray, delay: float, offset_hz: float) -> None:
        """Through a new channel, this many samples late."""
        gains = self._fading.draw(self._rng, 1, len(out), power=self._power)
        gains *= phasor(self._rng.random(1))  # of the carrier
        self._channel.add(out, burst, self._channel.filters(gains, delay, np.array([offset_hz])))
