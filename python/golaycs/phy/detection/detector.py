"""Deciding what each user sent, for any codebook, without knowing the noise level or the gain."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...support.checks import choice, real, whole
from ..jit.kernels import bound, contiguous
from ..waveform.link import Link, check_users
from .combining import combine
from .hypotheses import DETECTORS, Hypotheses
from .judge import Judge, WideJudge
from .preambles import blank_preambles, fill_preambles
from .threshold import Calibration, Tail, WordCalibration
from .verdicts import blank, conclude

DEFAULT_DETECTOR = "adaptive"
DEFAULT_DTX_TO_ACK = 0.01
MAX_ANTENNAS = 8
SNR_RANGE_DB = (-30.0, 60.0)
REVISION = 3  # grows when the same input may be decided otherwise; stored results name it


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

    @property
    def snr_db(self) -> np.ndarray:
        low, high = SNR_RANGE_DB
        return 10 * np.log10(np.clip(self.snr, 10 ** (low / 10), 10 ** (high / 10)))

    @property
    def interference_db(self) -> np.ndarray:
        """(n,): in the loudest RB; NaN where none shows."""
        loudest = self.interference.max(axis=1, initial=0)
        return 10 * np.log10(np.where(loudest > 0, loudest, np.nan))


@lru_cache(maxsize=32)
def _hypotheses(link: Link, antennas: int, detector: str) -> Hypotheses:
    return Hypotheses(link, antennas, detector)


@lru_cache(maxsize=32)
def _calibration(link: Link, antennas: int, detector: str, guided: bool) -> Tail:
    hypotheses = _hypotheses(link, antennas, detector)
    if link.codebook.wide:
        return WordCalibration(hypotheses, guided)
    return Calibration(link.codebook, hypotheses, Judge(link, hypotheses), guided)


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
        self._link, self._name = link, choice("detector", detector, DETECTORS)
        like = dataclasses.replace(link, pair=1, pair_set="table1")  # all pairs see noise alike
        self._kind = like, self.antennas, self._name
        hypotheses = _hypotheses(*self._kind)
        self._judge = (WideJudge if link.codebook.wide else Judge)(link, hypotheses)
        self._listed = np.array(self.users, np.int64)
        self._guided = hypotheses.adaptive and link.sync == "preamble"
        book, verdicts = link.codebook, blank(0, 0, 0)
        self._no_preambles = none = blank_preambles((0, self.antennas, book.rb_count))
        self._fill = bound(fill_preambles, none.guides, none)
        self._terms = link.bits, book.dtx, book.rb_count / link.rb_count / book.words.shape[3]
        self._conclude = bound(conclude, verdicts, 0.0, *self._terms, verdicts.snr)
        self.set_dtx_to_ack(dtx_to_ack)
        self._threshold(self._guided)  # now, and not once a radio is running

    def set_dtx_to_ack(self, rate: float) -> None:
        self._dtx_to_ack = check_dtx_to_ack(rate)
        self._thresholds: dict[bool, float] = {}
        self._fewer: dict[int, Detector] = {}  # by the number of antennas

    def decide(self, received: np.ndarray, channel: np.ndarray | None = None) -> Decisions:
        """Decides on `received` (n, antenna, RB, 12 x symbols). NaN and infinity are DTX.

        `channel` (n or 1, antenna, RB) is what a preamble showed, if there was one.
        """
        book = self._link.codebook
        shape = self.antennas, *book.words.shape[2:]
        if received.shape[1:] != shape:
            raise ValueError(f"symbols must have the shape {shape}, not {received.shape[1:]}")
        flat = contiguous(received).reshape(len(received), self.antennas, shape[1] * shape[2])
        preambles = self._no_preambles
        if channel is not None and self._guided:
            estimates = contiguous(channel).reshape(-1, *shape[:2])
            if len(estimates) not in (1, len(received)):
                raise ValueError("there must be one channel, or one for each symbol")
            preambles = blank_preambles(estimates.shape)
            self._fill(estimates, preambles)
        threshold = self._threshold(len(preambles.guides) > 0)
        verdicts = self._judge.judge(flat, preambles, self._listed, threshold)

        confidence = np.empty(verdicts.snr.shape, np.float32)
        any_dead = self._conclude(verdicts, threshold, *self._terms, confidence)
        values = verdicts.value.astype(book.value_type)
        decisions = Decisions(values, verdicts.snr, confidence, verdicts.interference)
        if any_dead:
            self._decide_without(verdicts.dead, received, preambles.channels, decisions)
        return decisions

    def combine(self, received: np.ndarray) -> np.ndarray:
        """(user, n, data symbol): maximum-ratio combining, scaled to the unit constellation."""
        return combine(self._link.codebook, self.users, received)

    def _threshold(self, guided: bool) -> float:
        if guided not in self._thresholds:
            # Half of the values that noise is mistaken for carry an ACK in any one bit. A wide
            # codebook's rate is for any word at all, so each word gets its share.
            book = self._link.codebook
            false_alarm = self._dtx_to_ack * (1 / book.value_count if book.wide else 2)
            self._thresholds[guided] = _calibration(*self._kind, guided).threshold(false_alarm)
        return self._thresholds[guided]

    def _decide_without(
        self, dead: np.ndarray, received: np.ndarray, guides: np.ndarray, decisions: Decisions
    ) -> None:
        """Leaves the symbols in which antennas give nothing to a detector for the others."""
        for mask in np.unique(dead[dead > 0]).tolist():
            live = [a for a in range(self.antennas) if not mask >> a & 1]
            if len(live) not in self._fewer:
                settings = self.users, len(live), self._dtx_to_ack, self._name
                self._fewer[len(live)] = Detector(self._link, *settings)
            n = np.flatnonzero(dead == mask)
            channel = guides[np.minimum(n, len(guides) - 1)][:, live] if len(guides) else None
            again = self._fewer[len(live)].decide(received[n][:, live], channel)
            for name in "values", "snr", "confidence":
                getattr(decisions, name)[:, n] = getattr(again, name)
            decisions.interference[n] = again.interference
