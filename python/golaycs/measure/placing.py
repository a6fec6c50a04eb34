"""Which of the bursts that one radio sent are those that it heard.

A radio without timed bursts delays its stream by an unknown time, which changes at each overflow or
underrun. The bursts are therefore sent at irregular intervals. The intervals between a few heard
bursts then fit only one place in the schedule, whatever values were read.
"""

import numpy as np

NOWHERE = -1
_NEIGHBOURS = 8  # heard on each side of a burst, that vote for its place
_ANCHORS = 8  # bursts that are tried, in case some have a break on each side
# An interval fits by chance about once in 200 times, so four fit in one of 10⁹ places.
_CERTAIN = 5


def nearest(sent_s: np.ndarray, heard_s: np.ndarray, tolerance_s: float) -> np.ndarray:
    """For each heard time, the index of the sent one within the tolerance, or NOWHERE."""
    index = np.minimum(np.searchsorted(sent_s, heard_s - tolerance_s), len(sent_s) - 1)
    return np.where(np.abs(sent_s[index] - heard_s) <= tolerance_s, index, NOWHERE)


def place(
    sent_s: np.ndarray, sent: np.ndarray, heard_s: np.ndarray, read: np.ndarray, tolerance_s: float
) -> np.ndarray:
    """As `nearest`, for times whose offset is unknown and may jump. Values are (burst, value).

    The run of bursts with the most votes is placed first, and bounds the places of those before and
    after it. The values only break ties, as for a burst that is heard alone.
    """
    places = np.full(len(heard_s), NOWHERE)
    parts = [(slice(0, len(sent_s)), slice(0, len(heard_s)))]
    while parts:
        free, open_ = parts.pop()
        if free.start == free.stop or open_.start == open_.stop:
            continue
        first, run = _best_run(sent_s[free], sent[free], heard_s[open_], read[open_], tolerance_s)
        first, run = first + open_.start, run + free.start
        places[first : first + len(run)] = run
        parts.append((slice(free.start, run[0]), slice(open_.start, first)))
        parts.append((slice(run[-1] + 1, free.stop), slice(first + len(run), open_.stop)))
    return places


def _best_run(
    sent_s: np.ndarray, sent: np.ndarray, heard_s: np.ndarray, read: np.ndarray, tolerance_s: float
) -> tuple[int, np.ndarray]:
    """The first of a run of heard bursts that share one delay, and the places of them all."""
    most, anchor, delay_s = 0.0, 0, 0.0
    for tried in np.unique(np.linspace(0, len(heard_s) - 1, _ANCHORS).astype(int)).tolist():
        delays_s, votes = heard_s[tried] - sent_s, np.zeros(len(sent_s))
        for other in range(len(heard_s))[max(tried - _NEIGHBOURS, 0) : tried + _NEIGHBOURS + 1]:
            places = nearest(sent_s, heard_s[other] - delays_s, tolerance_s)
            agree = (sent[places] == read[other]).mean(axis=1)
            votes += (places != NOWHERE) * (1 + agree / (4 * _NEIGHBOURS))
        if votes.max() > most:
            most, anchor, delay_s = votes.max(), tried, delays_s[votes.argmax()]
        if most >= _CERTAIN:
            break
    places = nearest(sent_s, heard_s - delay_s, tolerance_s)
    breaks = np.flatnonzero(places == NOWHERE)
    first = breaks[breaks < anchor].max(initial=-1) + 1
    return int(first), places[first : breaks[breaks > anchor].min(initial=len(places))]
