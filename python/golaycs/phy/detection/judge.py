"""The kernels that judge a symbol, with the tables that they need."""

import numpy as np

from ..dsp.kernels import bound
from ..waveform.link import Link
from .cells import cells_of
from .distortion import distorted
from .glance import glance
from .hypotheses import Hypotheses
from .layouts import OtherLayout
from .second_look import second_look
from .shortlist import lexicon_of, shortlist
from .verdicts import CONFIRM, Verdicts, blank
from .words import words_of


class Judge:
    """Gives each user's likeliest value and its statistic. It knows no false-alarm rate."""

    def __init__(self, link: Link, hypotheses: Hypotheses) -> None:
        self._adaptive = hypotheses.adaptive
        self._words = words_of(link.codebook)
        self._cells = cells_of(link, hypotheses.adaptive)
        self._likelihoods = hypotheses.likelihood(False), hypotheses.likelihood(True)
        shape = hypotheses.antennas, link.codebook.rb_count
        empty = np.zeros((0, *shape), np.complex64)
        first = empty, empty, np.zeros(0, np.int64), self._words
        last = self._likelihoods[0], self._adaptive
        self._glance = bound(glance, *first, *last, 0.0, blank(0, 0, 0))
        self._look_again = bound(second_look, *first, self._cells, *last, blank(0, 0, 0))
        self._distorted = bound(
            distorted, empty, empty, self._words, self._cells.kind_of, np.zeros(0, bool)
        )
        self._layout = OtherLayout(link) if self._adaptive else None

    def misfits(
        self, received: np.ndarray, channels: np.ndarray, verdicts: Verdicts, present: np.ndarray
    ) -> np.ndarray:
        """(n,): which symbols with an answer `present` (user, n) are no words of this link."""
        found = np.zeros(len(received), bool)
        if self._layout is None:
            return found
        answered = present.any(axis=0)
        if len(channels):
            found |= answered
            self._distorted(received, channels, self._words, self._cells.kind_of, found)
        if verdicts.doubt.any():
            doubted = np.flatnonzero(answered & (verdicts.doubt >= CONFIRM).any(axis=0))
            if len(doubted):
                found[doubted] |= self._layout.fits_better(received[doubted])
        return found

    def judge(
        self, received: np.ndarray, guides: np.ndarray, users: np.ndarray, threshold: float
    ) -> Verdicts:
        """For `received` (n, antenna, subcarrier). What is below `threshold` is not confirmed."""
        verdicts = self.glance(received, guides, users, threshold)
        if verdicts.doubt.any():
            self.look_again(received, guides, users, verdicts)
        return verdicts

    def glance(
        self, received: np.ndarray, guides: np.ndarray, users: np.ndarray, threshold: float
    ) -> Verdicts:
        verdicts = blank(len(users), len(received), guides.shape[2])
        tables = self._words, self._likelihoods[len(guides) > 0]
        self._glance(received, guides, users, *tables, self._adaptive, threshold, verdicts)
        return verdicts

    def look_again(
        self, received: np.ndarray, guides: np.ndarray, users: np.ndarray, verdicts: Verdicts
    ) -> None:
        tables = self._words, self._cells, self._likelihoods[len(guides) > 0]
        self._look_again(received, guides, users, *tables, self._adaptive, verdicts)


class WideJudge:
    """The same for the one user of a codebook with hundreds of words."""

    def __init__(self, link: Link, hypotheses: Hypotheses) -> None:
        self._adaptive = hypotheses.adaptive
        self._lexicon = lexicon_of(link.codebook)
        self._likelihoods = hypotheses.likelihood(False), hypotheses.likelihood(True)
        empty = np.zeros((0, 0, 0), np.complex64)
        tables = self._lexicon, self._likelihoods[0], self._adaptive
        self._shortlist = bound(shortlist, empty, empty, *tables, blank(0, 0, 0))

    def misfits(
        self, received: np.ndarray, channels: np.ndarray, verdicts: Verdicts, present: np.ndarray
    ) -> np.ndarray:
        """None, since `judge` has deducted what they explain."""
        return np.zeros(len(received), bool)

    def judge(
        self, received: np.ndarray, guides: np.ndarray, users: np.ndarray, threshold: float
    ) -> Verdicts:
        verdicts = blank(1, len(received), guides.shape[2])
        tables = self._lexicon, self._likelihoods[len(guides) > 0]
        self._shortlist(received, guides, *tables, self._adaptive, verdicts)
        return verdicts
