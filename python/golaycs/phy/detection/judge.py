"""The two looks at a symbol, with the tables that they need."""

import numpy as np

from ..waveform.link import Link
from .cells import cells_of
from .glance import glance
from .hypotheses import Hypotheses
from .second_look import second_look
from .verdicts import Verdicts, blank
from .words import words_of

TUNE = np.array([2.0, 5e-4, -0.5, 2.0, 1.15, 1.6, 1.25, 1.7, 0.3, 0.6, 0.25, 0.04])


class Judge:
    """Gives each user's likeliest value and its statistic. It knows no false-alarm rate."""

    def __init__(self, link: Link, hypotheses: Hypotheses) -> None:
        self._adaptive = hypotheses.adaptive
        self._words = words_of(link.codebook)
        self._cells = cells_of(link, hypotheses.adaptive)
        self._likelihoods = hypotheses.likelihood(False), hypotheses.likelihood(True)

    def glance(
        self, received: np.ndarray, guides: np.ndarray, users: np.ndarray, threshold: float
    ) -> Verdicts:
        """For `received` (n, antenna, subcarrier). What is below `threshold` is not confirmed."""
        verdicts = blank(len(users), len(received), guides.shape[2])
        tables = self._words, self._likelihoods[len(guides) > 0]
        glance(received, guides, users, *tables, self._adaptive, threshold, verdicts)
        return verdicts

    def look_again(
        self, received: np.ndarray, guides: np.ndarray, users: np.ndarray, verdicts: Verdicts
    ) -> None:
        tables = self._words, self._cells, self._likelihoods[len(guides) > 0]
        second_look(received, guides, users, *tables, self._adaptive, verdicts, TUNE)
