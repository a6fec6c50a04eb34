"""Monte Carlo trials of ACK, NACK and DTX on the occupied subcarriers."""

import dataclasses
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...phy.channel.fading import CHANNELS, Fading, gaussian, noise_per_subcarrier
from ...phy.detection.detector import (
    DEFAULT_DETECTOR,
    DEFAULT_DTX_TO_ACK,
    Detector,
    check_antennas,
    check_dtx_to_ack,
)
from ...phy.detection.hypotheses import DETECTORS
from ...phy.dsp.fft import phasor
from ...phy.waveform.codebook import DTX
from ...phy.waveform.link import Link, check_user
from ...support.checks import InputError, choice, real, whole
from ...support.threads import use_one_blas_thread

BATCH = 250  # trials that share a seed


@dataclass(frozen=True)
class Scenario:
    """All that decides the error rates, but for the SNR."""

    link: Link
    channel: str = "flat"
    antennas: int = 2
    user: int = 0  # the one that is measured
    users: int = 1  # on the air; the others follow `user` and send random values
    others_db: float | None = None  # their SNR, if it is not the measured user's
    timing_s: float = 0.0  # each user arrives up to this much early or late
    cfo_hz: float = 0.0
    inr_db: float | None = None  # of a user in another cell
    detector: str = DEFAULT_DETECTOR
    dtx_to_ack: float = DEFAULT_DTX_TO_ACK
    seed: int = 0

    def __post_init__(self) -> None:
        link = self.link
        choice("channel", self.channel, CHANNELS)
        choice("detector", self.detector, DETECTORS)
        check_antennas(self.antennas)
        check_dtx_to_ack(self.dtx_to_ack)
        check_user(link, self.user)
        whole("users", self.users, 1, link.user_count)
        whole("seed", self.seed, 0, 2**53)
        # Only the subcarriers are simulated, which is exact while the prefix covers the delay.
        real("timing_s", self.timing_s, 0, link.prefix_samples / link.rate_hz)
        real("cfo_hz", self.cfo_hz, -link.spacing_hz, link.spacing_hz)
        for name in "others_db", "inr_db":
            if getattr(self, name) is not None:
                check_level(name, getattr(self, name))
        if self.others_db is not None and self.users == 1:
            raise InputError("others_db", "needs more than one user")


def check_level(name: str, level_db: object) -> float:
    return real(name, level_db, -100, 100)


def count_errors(scenario: Scenario, snr_db: float, first: int, stop: int) -> np.ndarray:
    """(missed ACK, NACK-to-ACK, DTX-to-ACK) in trials `first` to `stop`.

    A trial's outcome depends only on the scenario, the SNR and its number.
    """
    use_one_blas_thread()
    trials, counts = _trials(scenario), np.zeros(3, np.int64)
    for start in range(first // BATCH * BATCH, stop, BATCH):
        errors = trials.errors(snr_db, start // BATCH)
        counts += errors[:, max(first - start, 0) : stop - start].sum(axis=1)
    return counts


@lru_cache(maxsize=2)
def _cells(link: Link) -> np.ndarray:
    """The codebook's symbols with each pair of the link's set."""
    links = (dataclasses.replace(link, pair=n + 1) for n in range(link.pair_count))
    return np.array([cell.codebook.symbols for cell in links], np.complex64)


class _Trials:
    """A trial's ACK, NACK and DTX meet the same channel, noise and other users."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = s = scenario
        self._link = link = dataclasses.replace(s.link, sync="none")
        self._detector = Detector(link, [s.user], s.antennas, s.dtx_to_ack, s.detector)
        self._fading = Fading(link, s.channel, link.codebook.subcarriers)
        self._subcarriers = link.codebook.subcarriers.ravel()
        self._symbols = link.codebook.symbols.astype(np.complex64)
        if s.inr_db is not None:
            others = [p for p in range(1, link.pair_count + 1) if p != link.pair] or [link.pair]
            cells = _cells(dataclasses.replace(link, pair=1))[np.subtract(others, 1)]
            self._foreign = cells.reshape(-1, *cells.shape[3:])
        # An offset spreads each subcarrier over its neighbours, and turns each further symbol.
        offset = s.cfo_hz / link.spacing_hz
        apart = np.subtract.outer(self._subcarriers, self._subcarriers) + offset
        self._spread = (np.sinc(apart) * np.exp(1j * np.pi * apart)).astype(np.complex64)
        starts = np.arange(self._symbols.shape[2]) * link.symbol_samples / link.fft_size
        self._turns = phasor(offset * starts)[:, None]

    def errors(self, snr_db: float, batch: int) -> np.ndarray:
        """(3, trial), as booleans."""
        s, link = self._scenario, self._link
        seeds = [s.seed, round((snr_db + 1000) * 1e6), batch]
        rng = np.random.Generator(np.random.SFC64(seeds))
        background = gaussian(rng, BATCH, s.antennas, *link.codebook.words.shape[2:])
        for user in range(s.user + 1, s.user + s.users):
            values = rng.integers(link.codebook.value_count, size=BATCH)
            response = self._response(rng, snr_db if s.others_db is None else s.others_db)
            background += self._received(response, self._symbols[user % link.user_count, values])
        if s.inr_db is not None:
            foreign = self._foreign[rng.integers(len(self._foreign), size=BATCH)]
            timing_s = link.prefix_samples / link.rate_hz / 2
            background += self._received(self._response(rng, s.inr_db, timing_s), foreign)

        # The first bit is the one that is measured. Any others are random.
        ack = link.codebook.value_count // 2
        rest = rng.integers(ack, size=BATCH)
        response = self._response(rng, snr_db)
        read = []
        for values in ack + rest, rest:
            received = self._received(response, self._symbols[s.user, values])
            received += background
            read.append(self._detector.decide(received).values[0])
        read.append(self._detector.decide(background).values[0])
        errors = (np.array(read) >= ack) & (np.array(read) != DTX)
        errors[0] = ~errors[0]
        return errors

    def _response(
        self, rng: np.random.Generator, snr_db: float, timing_s: float | None = None
    ) -> np.ndarray:
        """(trial, antenna, subcarrier), beside unit noise."""
        response = self._fading.draw(rng, BATCH, self._scenario.antennas)
        response *= np.float32(noise_per_subcarrier(self._link, snr_db) ** -0.5)
        if timing_s := timing_s or self._scenario.timing_s:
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


_trials = lru_cache(maxsize=8)(_Trials)
