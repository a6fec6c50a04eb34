"""Trials with real bursts, which the real receiver has to find."""

import math
from collections.abc import Iterator

import numpy as np

from ...phy.bursts.lookup import BurstWaveform
from ...phy.channel.fading import Fading, sample_noise
from ...phy.channel.interferers import InterferenceStream, antenna_gains
from ...phy.channel.movement import doppler_shifts
from ...phy.channel.paths import Filters, OnSamples
from ...phy.channel.propagation import noise_per_sample
from ...phy.receiver import Receiver
from .scenario import BATCH, Scenario

_PUSH_SAMPLES = 1 << 20  # that a receiver gets at once; a trial at a time takes 1.4 times as long


class BurstTrials:
    """Each trial has a time and an offset of its own. A burst's last value is the one measured.

    Its ACK, NACK and DTX meet the same channel, noise and other users, in a stream each. DTX is a
    preamble without that value. A burst that is not found counts as DTX.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        # Threads must not plan FFTs at the same time. These plans and thresholds are kept for them.
        _Slots(scenario, np.random.default_rng(0)), self._receiver()

    def errors(self, snr_db: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """(rate, trial) of a batch, as booleans, in pieces: a whole one can take many seconds."""
        s, link = self._scenario, self._scenario.link
        sent, slots = s.sent(rng), _Slots(s, rng)
        receivers = [self._receiver() for _ in range(len(sent) + 1)]
        count = math.ceil(_PUSH_SAMPLES / (s.antennas * slots.size))
        streams = np.empty((len(receivers), s.antennas, count, slots.size), np.complex64)
        read, due = np.full((len(receivers), BATCH), link.dtx), np.zeros(BATCH)
        for first in range(0, BATCH, count):
            trials = range(first, min(first + count, BATCH))
            for n in trials:
                due[n] = n * slots.size + slots.fill(streams[:, :, n - first], snr_db, sent[:, n])
            for receiver, stream, values in zip(receivers, streams, read, strict=True):
                for heard in receiver.push(stream[:, : len(trials)].reshape(s.antennas, -1)):
                    n = heard.samples[0] // slots.size
                    if abs(heard.samples[0] - due[n]) < link.fft_size / 2:
                        values[n] = heard.decisions.values[0, -1]
            yield s.errors(sent[:, trials], read[:, trials])

    def _receiver(self) -> Receiver:
        s = self._scenario
        return Receiver(s.link, [s.user], s.antennas, dtx_to_ack=s.dtx_to_ack, detector=s.detector)


class _Slots:
    """Makes each trial's samples, with noise of power 1 and two periods more than its burst."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self._scenario = s = scenario
        self._rng = rng
        self._link = link = s.link
        self._waveform = BurstWaveform(link, 1.0, None)
        self.size = self._waveform.framer.length + 2 * link.fft_size
        self._fading = Fading(link, s.channel)
        self._channel = OnSamples(self._fading, link.rate_hz)
        self._shifts_hz = doppler_shifts(s.doppler_hz, self.size / link.rate_hz)
        self._gains = antenna_gains(s.antenna_gains_db, s.antennas)[:, None]
        self._others = s.levels and InterferenceStream(
            link, s.levels, s.channel, s.antennas, rng, link.rate_hz
        )

    def fill(self, out: np.ndarray, snr_db: float, lasts: np.ndarray) -> float:
        """Fills (turn, antenna, sample) for these last values, and then for DTX.

        Returns where the first value is due.
        """
        s, link, rng, add = self._scenario, self._link, self._rng, self._channel.add
        burst, starts = self._waveform.burst, self._waveform.framer.starts
        delay = rng.uniform(0.5, 1.5) * link.fft_size
        cfo_hz = rng.uniform(-1, 1) * (s.cfo_hz or 0)
        shared = sample_noise(rng, s.antennas, self.size)
        if self._others:
            self._others.move_tones()
            shared += self._others.take(self.size)
        for user in range(s.user + 1, s.user + s.users):
            filters = self._filters(snr_db if s.others_db is None else s.others_db, delay, cfo_hz)
            add(shared, burst(user % link.user_count, self._rows()), filters)

        # The channel is linear, so all that comes before the last value goes through it once.
        filters, rows, last = self._filters(snr_db, delay, cfo_hz), self._rows(), starts[-1]
        rows[-1] = link.codebook.value_count
        without = burst(s.user, rows)
        add(shared, without[: last + link.rolloff_samples], filters)
        out[-1] = shared
        for turn, value in enumerate(lasts):
            rows[-1], samples = value, shared.copy()
            add(samples, burst(s.user, rows)[last:] - without[last:], filters, last)
            out[turn] = samples
        if s.antenna_gains_db:
            out *= self._gains
        return delay + starts[0]

    def _rows(self) -> np.ndarray:
        return self._rng.integers(self._link.codebook.value_count, size=self._link.burst_symbols)

    def _filters(self, snr_db: float, delay: float, cfo_hz: float) -> Filters:
        """Of one user, for each wave and antenna."""
        s, link, waves = self._scenario, self._link, len(self._shifts_hz)
        power = 1 / noise_per_sample(link, snr_db, 1.0, link.rate_hz) / waves
        gains = self._fading.draw(self._rng, waves, s.antennas, power=power)
        late = self._rng.uniform(-s.timing_s, s.timing_s) * link.rate_hz
        return self._channel.filters(gains, delay + late, cfo_hz + self._shifts_hz)
