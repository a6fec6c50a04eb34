"""What is simulated, and which errors are counted."""

from dataclasses import dataclass

import numpy as np

from ...phy.bursts.acquisition import DEFAULT_MAX_CFO_HZ
from ...phy.bursts.framing import burst_rate
from ...phy.channel.fading import CHANNELS
from ...phy.channel.interferers import Levels, antenna_gains, parse_interferers
from ...phy.channel.movement import check_doppler
from ...phy.detection.detector import (
    DEFAULT_DETECTOR,
    DEFAULT_DTX_TO_ACK,
    DETECTORS,
    check_antennas,
    check_dtx_to_ack,
)
from ...phy.waveform.link import Link, check_link, check_user, max_cfo_limit_hz
from ...support.checks import InputError, choice, real, whole

BATCH = 250  # trials that share a seed
RATES = ("ack_miss", "nack_to_ack", "dtx_to_ack")
WORD_RATES = ("word_error", "wrong_word", "dtx_to_word")
RATE_LABELS = {
    "ack_miss": "missed ACK",
    "nack_to_ack": "NACK-to-ACK",
    "dtx_to_ack": "DTX-to-ACK",
    "word_error": "word error",
    "wrong_word": "wrong word",
    "dtx_to_word": "DTX-to-word",
}

_BURST_CFO = 232e3 / 15e3  # in subcarriers: two crystals of ±20 ppm at 5.8 GHz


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
    cfo_hz: float | None = None  # for bursts, the largest
    inr_db: float | None = None  # of a user in another cell
    detector: str = DEFAULT_DETECTOR
    dtx_to_ack: float = DEFAULT_DTX_TO_ACK
    seed: int = 0
    interferers: str = ""
    antenna_gains_db: tuple[float | str, ...] = ()
    bursts: bool = False
    doppler_hz: float = 0.0  # of all the users' fading; the interferers' stands still

    def __post_init__(self) -> None:
        link = check_link(self.link)
        choice("channel", self.channel, CHANNELS)
        choice("detector", self.detector, DETECTORS)
        antenna_gains(self.antenna_gains_db, check_antennas(self.antennas))
        parse_interferers(link, self.interferers)
        check_dtx_to_ack(self.dtx_to_ack)
        check_doppler(link, self.channel, self.doppler_hz)
        check_user(link, self.user)
        whole("users", self.users, 1, link.user_count)
        whole("seed", self.seed, 0, 2**53)
        # Bare trials have only the subcarriers, which is exact while the prefix covers the delay.
        real("timing_s", self.timing_s, 0, link.prefix_samples / link.rate_hz)
        usual_hz, limit_hz = 0.0, link.spacing_hz
        if self.bursts:
            burst_rate(link, None)
            limit_hz = min(DEFAULT_MAX_CFO_HZ, max_cfo_limit_hz(link))
            usual_hz = min(_BURST_CFO * link.spacing_hz, _BURST_CFO * 15e3, limit_hz)
        cfo_hz = usual_hz if self.cfo_hz is None else self.cfo_hz
        object.__setattr__(self, "cfo_hz", real("cfo_hz", cfo_hz, -limit_hz, limit_hz))
        for name in "others_db", "inr_db":
            if getattr(self, name) is not None:
                check_level(name, getattr(self, name))
        if self.others_db is not None and self.users == 1:
            raise InputError("others_db", "needs more than one user")

    @property
    def rates(self) -> tuple[str, ...]:
        return WORD_RATES if self.link.codebook.wide else RATES

    @property
    def levels(self) -> Levels:
        cell = () if self.inr_db is None else (("cell", self.inr_db),)
        return cell + parse_interferers(self.link, self.interferers)

    def sent(self, rng: np.random.Generator) -> np.ndarray:
        """(turn, trial): an ACK and a NACK in the first bit, or any word. Silence follows them."""
        count = self.link.codebook.value_count
        if self.link.codebook.wide:
            return rng.integers(count, size=(1, BATCH))
        return rng.integers(count // 2, size=BATCH) + np.array([[count // 2], [0]])

    def errors(self, sent: np.ndarray, read: np.ndarray) -> np.ndarray:
        """(rate, trial), as booleans, from what was read in each turn and in silence."""
        answered = read != self.link.dtx
        if self.link.codebook.wide:
            wrong = read[0] != sent[0]
            return np.array([wrong, wrong & answered[0], answered[1]])
        acks = answered & (read >= self.link.codebook.value_count // 2)
        return acks ^ np.array([[True], [False], [False]])


def check_level(name: str, level_db: object) -> float:
    return real(name, level_db, -100, 100)
