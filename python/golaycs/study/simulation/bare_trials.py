"""Trials on the occupied subcarriers of bare symbols."""

import dataclasses

import numpy as np

from ...phy.channel.fading import Fading, gaussian, noise_per_subcarrier
from ...phy.channel.interferers import Interferers, antenna_gains
from ...phy.detection.detector import Detector
from ...phy.dsp.fft import phasor
from .scenario import BATCH, Scenario


class BareTrials:
    """A trial's ACK, NACK and DTX meet the same channel, noise and other users."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = s = scenario
        self._link = link = dataclasses.replace(s.link, sync="none")
        book = link.codebook
        self._detector = Detector(link, [s.user], s.antennas, s.dtx_to_ack, s.detector)
        self._fading = Fading(link, s.channel, book.subcarriers)
        self._interferers = Interferers(link, s.levels, s.channel, book.subcarriers)
        self._gains = antenna_gains(s.antenna_gains_db, s.antennas)[:, None, None]
        self._subcarriers = book.subcarriers.ravel()
        self._symbols = book.symbols.astype(np.complex64)
        # An offset spreads each subcarrier over its neighbours, and turns each further symbol.
        offset = (s.cfo_hz or 0) / link.spacing_hz
        apart = np.subtract.outer(self._subcarriers, self._subcarriers) + offset
        self._spread = (np.sinc(apart) * np.exp(1j * np.pi * apart)).astype(np.complex64)
        starts = np.arange(self._symbols.shape[2]) * link.symbol_samples / link.fft_size
        self._turns = phasor(offset * starts)[:, None]

    def errors(self, snr_db: float, rng: np.random.Generator) -> np.ndarray:
        """(rate, trial), as booleans."""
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
        return s.errors(sent, np.array([*read, self._decide(background)]))

    def _decide(self, received: np.ndarray) -> np.ndarray:
        if self._scenario.antenna_gains_db:
            received *= self._gains
        return self._detector.decide(received).values[0]

    def _response(self, rng: np.random.Generator, snr_db: float) -> np.ndarray:
        """(trial, antenna, subcarrier), beside unit noise."""
        power = 1 / noise_per_subcarrier(self._link, snr_db)
        response = self._fading.draw(rng, BATCH, self._scenario.antennas, power=power)
        if timing_s := self._scenario.timing_s:
            delays = rng.uniform(-timing_s, timing_s, BATCH) * self._link.spacing_hz
            response *= phasor(-np.outer(delays, self._subcarriers))[:, None]
        return response

    def _received(self, response: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """(trial, antenna, RB, 12 x symbols) from (trial, OFDM symbol, subcarrier)."""
        faded = symbols[:, :, None] * response[:, None]
        if self._scenario.cfo_hz:
            spread = faded.reshape(-1, len(self._spread)) @ self._spread
            faded = spread.reshape(faded.shape) * self._turns[:, None]
        return self._link.codebook.by_rb(faded.reshape(-1, *faded.shape[2:]))
