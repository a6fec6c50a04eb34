"""The kernels that judge a symbol, with the tables that they need."""

import numpy as np

from ..jit.kernels import bound
from ..waveform.link import Link
from .cells import cells_of
from .glance import glance
from .hypotheses import Hypotheses
from .layouts import layout_filters
from .preambles import Preambles
from .rejection import reject_misfits
from .second_look import second_look
from .shortlist import lexicon_of, shortlist
from .verdicts import Verdicts, blank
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
        self._layouts = layout_filters(link)
        tables = self._words, self._cells.kind_of, self._layouts
        self._reject = bound(reject_misfits, empty, empty, *tables, 0.0, blank(0, 0, 0))

    def judge(
        self, received: np.ndarray, preambles: Preambles, users: np.ndarray, threshold: float
    ) -> Verdicts:
        """For `received` (n, antenna, subcarrier). What is below `threshold` is not confirmed."""
        channels, guides = preambles
        verdicts, in_doubt = self.glance(received, guides, users, threshold)
        if in_doubt:
            self.look_again(received, guides, users, verdicts)
        if self._adaptive and (in_doubt or len(channels)):
            tables = self._words, self._cells.kind_of, self._layouts
            self._reject(received, channels, *tables, threshold, verdicts)
        return verdicts

    def glance(
        self, received: np.ndarray, guides: np.ndarray, users: np.ndarray, threshold: float
    ) -> tuple[Verdicts, bool]:
        """With whether any is in doubt."""
        verdicts = blank(len(users), len(received), guides.shape[2])
        tables = self._words, self._likelihoods[len(guides) > 0], self._adaptive
        return verdicts, self._glance(received, guides, users, *tables, threshold, verdicts)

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

    def judge(
        self, received: np.ndarray, preambles: Preambles, users: np.ndarray, threshold: float
    ) -> Verdicts:
        guides = preambles.guides
        verdicts = blank(1, len(received), guides.shape[2])
        tables = self._lexicon, self._likelihoods[len(guides) > 0]
        self._shortlist(received, guides, *tables, self._adaptive, verdicts)
        return verdicts
