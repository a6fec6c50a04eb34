"""Deciding what each user sent, for any codebook, without knowing the noise level or the gain."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from ...support.checks import choice, real, whole
from ..dsp.magnitudes import energies, squared
from ..waveform.codebook import DTX, Codebook
from ..waveform.link import Link, check_users
from ..waveform.schemes import REFERENCE
from .hypotheses import DETECTORS, Hypotheses
from .leakage import Leakage
from .threshold import Calibration

DEFAULT_DETECTOR = "adaptive"
DEFAULT_DTX_TO_ACK = 0.01
MAX_ANTENNAS = 8
SNR_RANGE_DB = (-30.0, 60.0)

# The noise is taken to be at least this fraction of the strongest user's energy. Below it lies
# distortion (rounding, clock error), which follows the signal and so would be read as answers.
_NOISE_FLOOR = 3e-4


def check_antennas(antennas: object) -> int:
    return whole("antennas", antennas, 1, MAX_ANTENNAS)


def check_dtx_to_ack(rate: object) -> float:
    return real("dtx_to_ack", rate, 1e-6, 0.25)


@dataclass(frozen=True)
class Decisions:
    """What the listed users sent, as arrays (user, n)."""

    values: np.ndarray  # uint8; 255 is DTX
    snr: np.ndarray  # linear, per subcarrier and antenna

    @property
    def snr_db(self) -> np.ndarray:
        low, high = SNR_RANGE_DB
        return 10 * np.log10(np.clip(self.snr, 10 ** (low / 10), 10 ** (high / 10)))


@lru_cache(maxsize=32)
def _hypotheses(link: Link, antennas: int, detector: str) -> Hypotheses:
    return Hypotheses(link, antennas, detector)


@lru_cache(maxsize=32)
def _calibration(link: Link, antennas: int, detector: str, guided: bool) -> Calibration:
    return Calibration(link.codebook, _hypotheses(link, antennas, detector), guided)


class Detector:
    """Correlates with every word of the codebook and takes each user's likeliest, or DTX.

    With `detector="paper"`, likeliest means most energy over RBs and antennas. Where the words
    hold a reference r and data d, that is maximum-ratio combining: |r + conj(w)·d|² is largest
    for the constellation point w nearest to Σ conj(r)·d.
    """

    def __init__(
        self,
        link: Link,
        users: Sequence[int] = (0,),
        antennas: int = 1,
        dtx_to_ack: float = DEFAULT_DTX_TO_ACK,
        detector: str = DEFAULT_DETECTOR,
    ) -> None:
        self.users = check_users(link, users)
        self.antennas = check_antennas(antennas)
        self._codebook = codebook = link.codebook
        like = dataclasses.replace(link, pair=1, pair_set="table1")  # all pairs see noise alike
        kind = (like, self.antennas, choice("detector", detector, DETECTORS))
        self._hypotheses = _hypotheses(*kind)
        self._leakage = Leakage(link)
        words = codebook.words.reshape(-1, *codebook.words.shape[2:])
        self._filters = np.ascontiguousarray(
            words.swapaxes(0, 1).conj() / np.sqrt(words.shape[2]), np.complex64
        )
        self._snr_scale = codebook.rb_count / link.rb_count / words.shape[2]
        self._guides = self._hypotheses.adaptive and link.sync == "preamble"
        self._calibration = cache(partial(_calibration, *kind))
        self.set_dtx_to_ack(dtx_to_ack)
        self._calibration(self._guides)  # now, and not once a radio is running

    def set_dtx_to_ack(self, rate: float) -> None:
        # Half of the values that noise is mistaken for carry an ACK in any one bit.
        self._false_alarm = 2 * check_dtx_to_ack(rate)

    def decide(self, received: np.ndarray, channel: np.ndarray | None = None) -> Decisions:
        """Decides on `received` (n, antenna, RB, 12 x symbols). NaN and infinity are DTX.

        `channel` (n or 1, antenna, RB) is what a preamble showed, if there was one.
        """
        received, total = _levelled(received)
        count, antennas, rbs, length = received.shape
        users, values = self._codebook.words.shape[:2]
        z = self._filters @ received.transpose(2, 3, 1, 0).reshape(rbs, length, -1)
        z = z.reshape(rbs, users * values, antennas, count)
        energy = squared(z).sum(axis=(0, 2))
        by_user = energy.reshape(users, values, count)
        strongest = by_user.max(axis=1)

        # What is left after each possible user's likeliest word is noise, whoever is there.
        measured = (total - strongest.sum(axis=0)) / (antennas * rbs * (length - users))
        measured = np.maximum(measured, 1e-30)
        floor = _NOISE_FLOOR / (antennas * rbs) * strongest.max(axis=0)
        noise = np.maximum(measured, floor)

        guide = _unit_norm(channel) if channel is not None and self._guides else None
        threshold = self._calibration(guide is not None).threshold(self._false_alarm)
        listed = list(self.users)
        words = np.add.outer(np.multiply(listed, values), np.arange(values)).ravel()
        statistic = self._statistic(z, words, by_user[listed] / noise, noise, guide, threshold)
        value = statistic.argmax(axis=1)
        present = statistic.max(axis=1) > threshold

        best = np.where(by_user == strongest[:, None], by_user, 0).reshape(energy.shape)
        word = value + words[::values, None]
        each = np.arange(count)
        row, n = np.nonzero(present & self._leakage.suspects(energy, best)[word, each])
        if len(n):
            answers = best[:, n].T / (antennas * rbs * noise[n, None])
            cleaned, left = self._leakage.clean(
                received[n], word[row, n], self._answering(answers, word[row, n])
            )
            again = self._hypotheses.statistic(
                np.ascontiguousarray(cleaned.T[:, None]), np.maximum(left, floor[n]), _at(guide, n)
            )
            present[row, n] = again[0] > threshold

        snr = (energy[word, each] / (antennas * rbs * measured) - 1) * self._snr_scale
        return Decisions(np.where(present, value, DTX).astype(np.uint8), snr)

    def _statistic(
        self,
        z: np.ndarray,
        words: np.ndarray,
        energy: np.ndarray,
        noise: np.ndarray,
        guide: np.ndarray | None,
        threshold: float,
    ) -> np.ndarray:
        """(user, value, n); or its lower bound, where every user's `energy` leaves no doubt."""
        lower, upper = self._hypotheses.bounds(energy, guide is not None)
        best = lower.max(axis=1)
        settled = (best > threshold) & ((upper >= best[:, None]).sum(axis=1) == 1)
        doubtful = np.flatnonzero(~settled.all(axis=0))
        if len(doubtful):
            z = z.take(words, axis=1)
            z = z.take(doubtful, axis=3) if len(doubtful) < len(noise) else z
            exact = self._hypotheses.statistic(z, noise[doubtful], _at(guide, doubtful))
            lower[..., doubtful] = exact.reshape(*lower.shape[:2], -1)
        return lower

    def _answering(self, answers: np.ndarray, word: np.ndarray) -> np.ndarray:
        """Keeps the energies (n, word) that stand out from noise, but not those of `word`'s user.

        It asks nothing of the listed users, so a decision is the same whoever else is listed.
        """
        dimensions = self.antennas * self._codebook.rb_count
        users = np.arange(answers.shape[1]) // self._codebook.value_count
        stands_out = answers > 1 + 4 / np.sqrt(dimensions)
        return answers * (stands_out & (users != users[word, None]))

    def combine(self, received: np.ndarray) -> np.ndarray:
        """(user, n, data symbol): maximum-ratio combining, scaled to the unit constellation."""
        return _combine(self._codebook, self.users, _levelled(received)[0])


def _combine(codebook: Codebook, users: tuple[int, ...], received: np.ndarray) -> np.ndarray:
    assert codebook.is_reference is not None
    order = slice(None) if codebook.rb_order is None else codebook.rb_order
    count, antennas, rbs, length = received.shape
    # Value 0 puts the reference's own phase on the data, so its word despreads both.
    words = codebook.words[list(users), 0].conj().swapaxes(0, 1)
    filters = np.hstack([words * codebook.is_reference, words * ~codebook.is_reference])
    z = filters.astype(np.complex64) @ received.reshape(-1, rbs, length).transpose(1, 2, 0)
    h, data = (
        z[order]
        .reshape(codebook.data_symbols, -1, 2, len(users), count, antennas)
        .transpose(2, 3, 4, 0, 1, 5)
    )
    power = np.sum(np.abs(h) ** 2 + np.abs(data) ** 2, axis=(3, 4)) / 2
    combined = np.sum(h.conj() * data, axis=(3, 4)) / np.maximum(power, 1e-30)
    return combined * np.complex64(REFERENCE)


def _levelled(received: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`received` as complex64 whose squares neither overflow nor vanish, and its energy (n,)."""
    received = np.ascontiguousarray(received, np.complex64)
    rows = received.reshape(len(received), -1).view(np.float32)
    with np.errstate(all="ignore"):
        total = energies(received.reshape(len(received), -1))
        odd = ~((total > 1e-15) & (total < 1e15))
        if odd.any():
            rows = rows.copy()
            scaled = rows[odd] / np.abs(rows[odd]).max(axis=1, keepdims=True)
            rows[odd] = np.where(np.isfinite(scaled).all(axis=1, keepdims=True), scaled, 0)
            total[odd] = np.square(rows[odd]).sum(axis=1)
    return rows.view(np.complex64).reshape(received.shape), total


def _at(guide: np.ndarray | None, n: np.ndarray) -> np.ndarray | None:
    return guide if guide is None or guide.shape[2] == 1 else guide[:, :, n]


def _unit_norm(channel: np.ndarray) -> np.ndarray:
    """(RB, antenna, n) from (n, antenna, RB)."""
    guide = channel.T
    norm = np.sqrt(np.sum(np.abs(guide) ** 2, axis=(0, 1)))
    return (guide / np.maximum(norm, 1e-30)).astype(np.complex64)
