"""Deciding what each user sent, for any codebook, without knowing the noise level or the gain."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...support.checks import choice, real, whole
from ..channel.fading import gaussian
from ..jit.kernels import contiguous
from ..waveform.link import Link, check_users, unused_fields
from ..waveform.schemes import REFERENCE
from . import paper
from .kernels.adaptive import Adaptive
from .kernels.verdicts import NOTHING, Verdicts, blank
from .model.constants import DISTORTION, MAX_LEAKAGE
from .model.hypotheses import Hypotheses
from .threshold import Tail

DETECTORS = ("adaptive", "paper")
DEFAULT_DETECTOR = "adaptive"
DEFAULT_DTX_TO_ACK = 0.01
MAX_ANTENNAS = 8
SNR_RANGE_DB = (-30.0, 60.0)
_PIECE = 128  # symbols whose correlations with 2,048 words still fit into memory easily
REVISION = 5  # grows when the same input may be decided otherwise; stored results name it


def check_antennas(antennas: object) -> int:
    return whole("antennas", antennas, 1, MAX_ANTENNAS)


def check_dtx_to_ack(rate: object) -> float:
    return real("dtx_to_ack", rate, 1e-6, 0.25)


@dataclass(frozen=True)
class Decisions:
    """What the listed users sent, as arrays (user, n)."""

    values: np.ndarray  # or the link's `dtx`
    snr: np.ndarray  # linear, per subcarrier and antenna
    confidence: np.ndarray  # the probability that what is reported is right
    interference: np.ndarray  # (n, RB): over the noise, per subcarrier; 0 where none shows

    def __getitem__(self, part: slice) -> "Decisions":
        by_user = self.values[:, part], self.snr[:, part], self.confidence[:, part]
        return Decisions(*by_user, self.interference[part])

    @property
    def snr_db(self) -> np.ndarray:
        low, high = SNR_RANGE_DB
        return 10 * np.log10(np.clip(self.snr, 10 ** (low / 10), 10 ** (high / 10)))

    @property
    def interference_db(self) -> np.ndarray:
        """(n,): in the loudest RB; NaN where none shows."""
        loudest = self.interference.max(axis=1, initial=0)
        return 10 * np.log10(np.where(loudest > 0, loudest, np.nan))


def _alike_in_noise(link: Link) -> Link:
    """One link for all those that have the same thresholds, so that they are calibrated once."""
    names = "scheme", "bits", "spacing_hz", "rb_count", "null_subcarriers", "gap_subcarriers"
    fields = {name: getattr(link, name) for name in names}
    return Link(**fields, layout=Link.layout if "layout" in unused_fields(link) else link.layout)


@lru_cache(maxsize=32)
def _hypotheses(link: Link, antennas: int, correlated: bool) -> Hypotheses:
    return Hypotheses(link, antennas, correlated)


@lru_cache(maxsize=32)
def _adaptive_tail(link: Link, antennas: int, guided: bool) -> Tail:
    """Whitening leaves Gaussian correlations of unit power, so only those need to be drawn."""
    book, hypotheses = link.codebook, _hypotheses(link, antennas, True)
    words = book.words[0, : 1 if book.wide else None].swapaxes(0, 1)
    axes, sizes, _ = np.linalg.svd(words / np.sqrt(words.shape[2]), full_matrices=False)
    words = (axes * sizes[:, None])[..., sizes[0] > 1e-6].swapaxes(0, 1)  # in a basis of their own
    guide = None
    if guided:  # noise is alike along every guide, so one stands for all
        guide = gaussian(np.random.default_rng(0), antennas, book.rb_count)
        guide /= np.linalg.norm(guide)

    def statistic(noise: np.ndarray, z: np.ndarray) -> np.ndarray:
        each = hypotheses.log_likelihood(z.reshape(-1, *z.shape[2:]), guide)
        return each.reshape(len(z), -1).max(axis=0)

    return Tail(statistic, words, hypotheses, guide)


@lru_cache(maxsize=32)
def _paper_tail(link: Link, antennas: int) -> Tail:
    book = link.codebook
    book = dataclasses.replace(book, words=book.words[:, : 1 if book.wide else None])
    words = book.words[0] / np.sqrt(book.words.shape[3])

    def statistic(noise: np.ndarray, z: np.ndarray) -> np.ndarray:
        return paper.statistic(noise, book)[:, 0].max(axis=1)

    return Tail(statistic, words, _hypotheses(link, antennas, False), None)


class Detector:
    """Takes each listed user's likeliest word, or DTX if its statistic is below the threshold.

    The statistic is that of paper.py, or of reference.py as the kernels compute it. A scheme on a
    single RB has nothing to adapt to, so it always gets the paper's.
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
        self._link, self._name = link, choice("detector", detector, DETECTORS)
        self._like = _alike_in_noise(link)
        book = link.codebook
        self._is_paper = detector == "paper" or book.rb_count == 1
        self._adaptive = Adaptive(link, _hypotheses(self._like, self.antennas, True))
        self._listed = np.array(self.users, np.int64)
        self._guided = link.sync == "preamble" and not self._is_paper
        self._no_channels = np.zeros((0, self.antennas, book.rb_count), np.complex64)
        self._fewer: dict[int, Detector] = {}  # by the number of antennas
        self._tails = {self._guided: _adaptive_tail(self._like, self.antennas, self._guided)}
        self._paper_tail = _paper_tail(self._like, self.antennas) if self._is_paper else None
        self.set_dtx_to_ack(dtx_to_ack)

    def prepare(self, unguided: bool = False) -> None:
        """Calibrates now what `decide` would at first need, which takes up to 0.1 s each time.

        That is a detector for each number of antennas that may be left, and if `unguided`, the
        threshold for a burst link's symbols that come without a preamble's channel.
        """
        for detector in self, *map(self._with, range(1, self.antennas)):
            detector._threshold(self._guided and not unguided)

    def set_dtx_to_ack(self, rate: float) -> None:
        self._dtx_to_ack, book = check_dtx_to_ack(rate), self._link.codebook
        # Half of the values that noise is mistaken for carry an ACK in any one bit. A wide
        # codebook's rate is for any word at all, so each word gets its share.
        self._false_alarm = self._dtx_to_ack * (1 / book.value_count if book.wide else 2)
        self._thresholds: dict[bool, float] = {}
        if self._paper_tail:
            self._paper_threshold = self._paper_tail.threshold(self._false_alarm)
        for detector in self._fewer.values():
            detector.set_dtx_to_ack(rate)

    def decide(self, received: np.ndarray, channel: np.ndarray | None = None) -> Decisions:
        """Decides on `received` (n, antenna, RB, 12 x symbols). NaN and infinity are DTX.

        `channel` (n or 1, antenna, RB) is what a preamble showed, if there was one.
        """
        book = self._link.codebook
        shape = self.antennas, *book.words.shape[2:]
        if received.shape[1:] != shape:
            raise ValueError(f"symbols must have the shape {shape}, not {received.shape[1:]}")
        channels = self._no_channels
        if channel is not None and self._guided:
            channels = contiguous(channel).reshape(-1, *shape[:2])
            if len(channels) not in (1, len(received)):
                raise ValueError("there must be one channel, or one for each symbol")
        if self._is_paper:
            verdicts, threshold = self._paper_verdicts(received)
        else:
            threshold = self._threshold(len(channels) > 0)
            verdicts = self._adaptive.verdicts(received, channels, self._listed, threshold)

        # The confidence takes silence to be as likely beforehand as an answer.
        answered, prior = verdicts.statistic > threshold, self._link.bits * math.log(2)
        chosen = np.where(answered, verdicts.statistic, np.float32(prior))
        top = np.maximum(verdicts.any_value, np.float32(prior))
        confidence = np.exp(chosen - top) / (1 + np.exp(-np.abs(verdicts.any_value - prior)))
        values = np.where(answered, verdicts.value, book.dtx).astype(book.value_type)
        snr = verdicts.snr * (book.rb_count / self._link.rb_count / shape[2])
        decisions = Decisions(values, snr, confidence, verdicts.interference)
        if np.count_nonzero(verdicts.dead):
            self._decide_without(verdicts.dead, received, channels, decisions)
        return decisions

    def combine(self, received: np.ndarray) -> np.ndarray:
        """(user, n, data symbol): maximum-ratio combining, scaled to the unit constellation."""
        symbols = paper.combine(_levelled(received), self._link.codebook)[:, self.users]
        return symbols.swapaxes(0, 1) * np.complex64(REFERENCE)

    def _threshold(self, guided: bool) -> float:
        """The adaptive detector's."""
        if guided not in self._tails:
            self._tails[guided] = _adaptive_tail(self._like, self.antennas, guided)
        if guided not in self._thresholds:
            self._thresholds[guided] = self._tails[guided].threshold(self._false_alarm)
        return self._thresholds[guided]

    def _with(self, antennas: int) -> "Detector":
        if antennas not in self._fewer:
            settings = self.users, antennas, self._dtx_to_ack, self._name
            self._fewer[antennas] = Detector(self._link, *settings)
        return self._fewer[antennas]

    def _paper_verdicts(self, received: np.ndarray) -> tuple[Verdicts, float]:
        """With their threshold. Both are log-likelihood ratios, which are linear in the energy."""
        book, hypothesis = self._link.codebook, _hypotheses(self._like, self.antennas, False)
        gain, offset = hypothesis.gains.min(), hypothesis.offsets(1.0, False)[0]
        pieces = np.split(_levelled(received), range(_PIECE, len(received), _PIECE))
        everyone = np.concatenate([paper.statistic(piece, book) for piece in pieces])
        energies = everyone[:, self.users].swapaxes(0, 1)  # (user, n, value)
        best = energies.max(axis=2)
        verdicts = blank(len(self.users), len(received), book.rb_count)
        verdicts.value[:] = energies.argmax(axis=2)
        verdicts.statistic[:] = gain * best + offset
        others = np.exp(gain * (energies - best[..., None])).sum(axis=2)
        verdicts.any_value[:] = verdicts.statistic + np.log(others)
        rows = self.antennas * book.rb_count
        measured = 1 - DISTORTION * everyone.max(axis=2).sum(axis=1) / rows  # the rest is the floor
        verdicts.snr[:] = best / (rows * np.maximum(measured, 1e-4)) - 1
        strongest = everyone.max(axis=(1, 2))
        suspect = (best > self._paper_threshold) & (best < MAX_LEAKAGE * strongest)
        self._guard_against_leakage(received, suspect, verdicts)
        return verdicts, gain * self._paper_threshold + offset

    def _guard_against_leakage(
        self, received: np.ndarray, suspect: np.ndarray, verdicts: Verdicts
    ) -> None:
        """Our addition to the paper's detector, for answers far weaker than another user's.

        Delay spread could have made them, so they stand only if the adaptive detector finds them.
        """
        if len(n := np.flatnonzero(suspect.any(axis=0))):
            threshold = self._threshold(False)
            again = self._adaptive.verdicts(received[n], self._no_channels, self._listed, threshold)
            refuted = suspect[:, n] & (again.statistic <= threshold) & (again.dead == 0)
            for own, other in (verdicts.statistic, NOTHING), (verdicts.any_value, again.any_value):
                own[:, n] = np.where(refuted, other, own[:, n])
            verdicts.value[:, n] = np.where(
                suspect[:, n] & (again.dead == 0), again.value, verdicts.value[:, n]
            )

    def _decide_without(
        self, dead: np.ndarray, received: np.ndarray, channels: np.ndarray, decisions: Decisions
    ) -> None:
        """Leaves the symbols in which antennas give nothing to a detector for the others."""
        for mask in np.unique(dead[dead > 0]).tolist():
            live = [a for a in range(self.antennas) if not mask >> a & 1]
            n = np.flatnonzero(dead == mask)
            channel = channels[np.minimum(n, len(channels) - 1)][:, live] if len(channels) else None
            again = self._with(len(live)).decide(received[n][:, live], channel)
            for name in "values", "snr", "confidence":
                getattr(decisions, name)[:, n] = getattr(again, name)
            decisions.interference[n] = again.interference


def _levelled(received: np.ndarray) -> np.ndarray:
    """Each symbol scaled to a peak of 1; zeros for one with NaN or infinity."""
    parts = np.ascontiguousarray(received, np.complex64).view(np.float32)
    with np.errstate(all="ignore"):
        parts = parts / np.abs(parts).max(axis=(1, 2, 3), keepdims=True)
    parts[~np.isfinite(parts).all(axis=(1, 2, 3))] = 0
    return parts.view(np.complex64)
