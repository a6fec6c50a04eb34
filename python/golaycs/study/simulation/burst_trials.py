"""Trials with real bursts, which the real receiver has to find."""

import math

import numpy as np

from ...phy.bursts.acquisition import Acquirer
from ...phy.bursts.lookup import BurstWaveform
from ...phy.channel.fading import gaussian
from ...phy.channel.interferers import InterferenceStream, antenna_gains
from ...phy.channel.movement import doppler_shifts
from ...phy.channel.propagation import noise_per_sample
from ...phy.channel.slots import Slot
from ...phy.detection.detector import Detector
from ...phy.dsp.fft import phasor
from .scenario import BATCH, Scenario


class BurstTrials:
    """Each trial has a time and an offset of its own. A burst's last value is the one measured.

    Its ACK, NACK and DTX meet the same channel, noise and other users, in a stream each. DTX is a
    preamble without that value. A burst that is not found counts as DTX.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = s = scenario
        self._link = link = s.link
        self._detector = Detector(link, [s.user], s.antennas, s.dtx_to_ack, s.detector)
        self._waveform = BurstWaveform(link, 1.0, None)
        samples = self._waveform.framer.length + 2 * link.fft_size
        self._slot = Slot(link, s.channel, s.antennas, samples, link.rate_hz)
        self._gains = antenna_gains(s.antenna_gains_db, s.antennas)[:, None]
        # Moving fading is a sum of waves, each with fading and a frequency offset of its own.
        self._shifts = doppler_shifts(s.doppler_hz, samples / link.rate_hz) / link.rate_hz

    def errors(self, snr_db: float, rng: np.random.Generator) -> np.ndarray:
        """(rate, trial), as booleans."""
        s, link, slot, book = self._scenario, self._link, self._slot, self._link.codebook
        sent = s.sent(rng)
        last_rows = np.vstack([sent, np.full(BATCH, book.value_count)])
        acquirers = [Acquirer(link, s.antennas) for _ in last_rows]
        others = s.levels and InterferenceStream(
            link, s.levels, s.channel, s.antennas, rng, link.rate_hz
        )
        read = np.full(last_rows.shape, link.dtx)
        for trial in range(BATCH):
            delay = rng.uniform(0.5, 1.5) * link.fft_size
            cfo = rng.uniform(-1, 1) * (s.cfo_hz or 0) / link.rate_hz
            turning = phasor(rng.random() + np.outer(cfo + self._shifts, np.arange(slot.size)))
            background = gaussian(rng, s.antennas, slot.size)
            if others:
                others.move_tones()
                background += others.take(slot.size)
            for user in range(s.user + 1, s.user + s.users):
                response = self._response(
                    rng, snr_db if s.others_db is None else s.others_db, delay
                )
                burst = self._waveform.burst(user % link.user_count, self._rows(rng))
                background += self._heard(burst, response, turning)
            response, rows = self._response(rng, snr_db, delay), self._rows(rng)
            due = trial * slot.size + delay + self._waveform.framer.starts[0]
            for turn, acquirer in enumerate(acquirers):
                rows[-1] = last_rows[turn, trial]
                samples = self._heard(self._waveform.burst(s.user, rows), response, turning)
                samples += background
                for found in acquirer.push(
                    samples * self._gains if s.antenna_gains_db else samples
                ):
                    if abs(found.start - due) < link.fft_size / 2:
                        decisions = self._detector.decide(
                            book.by_rb(found.symbols), found.channel[None]
                        )
                        read[turn, trial] = decisions.values[0, -1]
        return s.errors(sent, read)

    def _rows(self, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(self._link.codebook.value_count, size=self._link.burst_symbols)

    def _response(self, rng: np.random.Generator, snr_db: float, delay: float) -> list[np.ndarray]:
        """Of each wave, beside noise of power 1."""
        link, timing = self._link, self._scenario.timing_s * self._link.rate_hz
        noise = noise_per_sample(link, snr_db, 1.0, link.rate_hz) * len(self._shifts)
        delay += rng.uniform(-timing, timing)
        return [self._slot.response(rng, 1 / math.sqrt(noise), delay) for _ in self._shifts]

    def _heard(
        self, burst: np.ndarray, responses: list[np.ndarray], turnings: np.ndarray
    ) -> np.ndarray:
        waves = zip(responses, turnings, strict=True)
        first, *rest = (self._slot.through(burst, each) * turning for each, turning in waves)
        return sum(rest, first)
