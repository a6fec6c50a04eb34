"""The kernel that searches a stream for the next preamble.

Scan and Match look at each frame, and give a *candidate*. Once the stream has come far enough,
Align, Estimate and Confirm settle it.
"""

from typing import NamedTuple

import numpy as np

from ...jit.kernels import inlined, kernel
from ...waveform.link import Link
from ..model import CONFIRMED, NOISE, OUTCOMES
from .aligning import WAITING, Aligner, aligner_of, find_end
from .analyser import Analyser, analyser_of, tune
from .confirmation import Confirmer, confirm, confirmer_of
from .estimation import Estimator, average, estimator_of, remaining_delay, remaining_offset
from .history import History, append
from .matching import Matcher, match, matcher_of
from .scanner import Scanner, scan, scanner_of

FRAME, AGE = range(2)  # in `place`: the next frame, and how many were scanned just before it
SHARE, END, OFFSET, SNR = range(4)  # of a preamble: as matched, in samples, in subcarriers, linear
# While a candidate with less than this share waits for samples, the search goes on and may replace
# it. That makes the receiver half again as fast beside a neighbour's strong bursts.
_DOUBTED = 0.6


class Search(NamedTuple):
    history: History
    scanner: Scanner
    matcher: Matcher
    analyser: Analyser
    aligner: Aligner
    estimator: Estimator
    confirmer: Confirmer
    centre: float  # the link's offset in the stream, in subcarriers
    place: np.ndarray
    candidate: np.ndarray  # with its earliest end; the share is 0 while there is none
    found: np.ndarray  # the last preamble that was confirmed; `estimator` has its channel
    outcomes: np.ndarray  # how many candidates have had each


def search_of(link: Link, history: History, period: float, centre: float, reach: int) -> Search:
    """For offsets within `reach` and a half of `centre`, in subcarriers."""
    antennas = len(history.frames)
    scanner = scanner_of(link, period, antennas, centre, reach)
    return Search(
        history,
        scanner,
        matcher_of(link, scanner, period, centre, reach),
        analyser_of(link, period, antennas),
        aligner_of(link, antennas),
        estimator_of(link, period, antennas),
        confirmer_of(link, antennas, reach),
        centre,
        np.zeros(2, np.int64),
        np.zeros(4),
        np.zeros(4),
        np.zeros(len(OUTCOMES), np.int64),
    )


@kernel
def advance(
    search: Search, addresses: np.ndarray, first: int, stop: int, awake: int
) -> tuple[int, bool]:
    """Takes samples `first` to `stop` at each antenna's address, until a preamble is confirmed.

    Returns where it stopped, and whether one was. Frames before sample `awake` are not searched.
    """
    history, candidate = search.history, search.candidate
    while True:
        if candidate[SHARE] and _settle(search):
            return first, True
        is_in = (search.place[FRAME] + 1) * history.hop <= history.end[0]
        if is_in and candidate[SHARE] < _DOUBTED:
            _look_at_next_frame(search, awake)
        elif first < stop:
            first += append(history, addresses, first, stop - first)
        else:
            return first, False


@inlined
def _look_at_next_frame(search: Search, awake: int) -> None:
    history, place, candidate = search.history, search.place, search.candidate
    frame, age = place[FRAME], place[AGE]
    stop = (frame + 1) * history.hop
    place[FRAME], place[AGE] = frame + 1, 0 if stop < awake else age + 1
    if stop < awake or not scan(search.scanner, history, frame, age):
        return
    share, offset, delay = match(search.matcher, search.scanner, frame)
    if share > candidate[SHARE]:
        # The preamble ends at this delay, and at most 1.75 periods before the frames do. With 1.5,
        # one that lacks its first two periods is lost 5 % of the time.
        earliest = stop + search.analyser.period * ((delay + 0.75) % 1 - 1.75)
        candidate[SHARE], candidate[END] = share, earliest
        candidate[OFFSET] = search.centre + offset
        tune(search.analyser, history, earliest, candidate[OFFSET])
        search.aligner.measured[0] = 0


@inlined
def _settle(search: Search) -> bool:
    """Whether the candidate is confirmed. It stays only while it waits for samples."""
    aligner, estimator, candidate = search.aligner, search.estimator, search.candidate
    first = find_end(
        aligner, search.analyser, estimator, search.history, candidate[END], candidate[OFFSET]
    )
    if first == WAITING:
        return False
    candidate[SHARE], outcome = 0, NOISE
    if first >= 0:
        periods = aligner.periods[first + 1 :]
        offset = remaining_offset(aligner.correlations[first + 1 :])
        snr = average(estimator, periods, offset)
        delay = remaining_delay(estimator, snr, offset)
        outcome = confirm(search.confirmer, estimator, periods)
        search.found[END] = candidate[END] + (first + delay) * search.analyser.period
        search.found[OFFSET], search.found[SNR] = candidate[OFFSET] + offset, snr
    search.outcomes[outcome] += 1
    return outcome == CONFIRMED
