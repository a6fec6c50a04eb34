"""Trials on the occupied subcarriers of bare symbols."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ...phy.channel.fading import Fading, gaussian, noise_per_subcarrier
from ...phy.channel.interferers import Interferers, antenna_gains
from ...phy.channel.movement import doppler_shifts
from ...phy.channel.paths import OnSubcarriers
from ...phy.detection.detector import Detector
from .scenario import BATCH, Scenario


class BareTrials:
    """A trial's ACK, NACK and DTX meet the same channel, noise and other users."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = s = scenario
        self._link = link = dataclasses.replace(s.link, sync="none")
        book = link.codebook
        self._detector = Detector(link, [s.user], s.antennas, s.dtx_to_ack, s.detector)
        self._fading = Fading(link, s.channel)
        self._interferers = Interferers(link, s.levels, s.channel, book.subcarriers)
        self._gains = antenna_gains(s.antenna_gains_db, s.antennas)[:, None, None]
        self._symbols = book.symbols.astype(np.complex64)
        samples = (book.symbols_per_value - 1) * link.symbol_samples + link.fft_size
        self._shifts_hz = (s.cfo_hz or 0) + doppler_shifts(s.doppler_hz, samples / link.rate_hz)
        self._channel = OnSubcarriers(self._fading, book.subcarriers, self._shifts_hz)

    def errors(self, snr_db: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """(rate, trial) of a batch, as booleans, in one piece."""
        s, link, book = self._scenario, self._link, self._link.codebook
        background = gaussian(rng, BATCH, s.antennas, *book.words.shape[2:])
        for user in range(s.user + 1, s.user + s.users):
            values = rng.integers(book.value_count, size=BATCH)
            response = self._response(rng, snr_db if s.others_db is None else s.others_db)
            background += self._received(response, self._symbols[user % link.user_count, values])
        if s.levels:
            heard = self._interferers.draw(rng, BATCH, s.antennas)
            background += book.by_rb(heard.reshape(-1, *heard.shape[2:]))

        sent, response, read = s.sent(rng), self._response(rng, snr_db), []
        for values in sent:
            received = self._received(response, self._symbols[s.user, values])
            received += background
            read.append(self._decide(received))
        yield s.errors(sent, np.array([*read, self._decide(background)]))

    def _decide(self, received: np.ndarray) -> np.ndarray:
        if self._scenario.antenna_gains_db:
            received *= self._gains
        return self._detector.decide(received).values[0]

    def _response(self, rng: np.random.Generator, snr_db: float) -> np.ndarray:
        """(wave, trial, antenna, subcarrier), beside unit noise."""
        s, waves = self._scenario, len(self._shifts_hz)
        power = 1 / noise_per_subcarrier(self._link, snr_db) / waves
        gains = self._fading.draw(rng, waves, BATCH, s.antennas, power=power)
        late_s = rng.uniform(-s.timing_s, s.timing_s, (BATCH, 1)) if s.timing_s else None
        return self._channel.response(gains, late_s)

    def _received(self, response: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """(trial, antenna, RB, 12 x symbols) from (trial, OFDM symbol, subcarrier)."""
        heard = self._channel.apply(symbols, response)
        return self._link.codebook.by_rb(heard.reshape(-1, *heard.shape[2:]))
