"""The sender's one open question: which answers belong to it, and how long they are waited for."""

import math
from collections import deque

from .pace import Pace
from .polls import LABEL_BITS, Bits, Poll, label

# A round trip is timed from a question's first poll, so a loss makes it look too long. The least
# of eight is right 99.6 % of the time even if every other poll is lost.
_ROUND_TRIPS = 8
_SURPLUS = 8  # answers more than there were polls, which no single station gives


class Poller:
    """A question that gets no answer at all is asked again in the same words.

    A late answer therefore still fits, and shows how long the round trip is.
    """

    def __init__(self, stations: int, session: int, labelled: bool, pace: Pace) -> None:
        self._stations, self._session = stations, session
        self._labelled, self._pace = labelled, pace
        self.poll = Poll(0, 0, False, 0)  # the latest
        self.is_unanswered = False
        self.rounds = self._answers = 0
        self.timeout_s = pace.timeout_s
        self.asked_s = self._first_s = -math.inf
        self._awaited: set[int] = set()
        self._round_trips_s: deque[float] = deque(maxlen=_ROUND_TRIPS)

    @property
    def is_crowded(self) -> bool:
        """Whether several stations seem to answer under one label."""
        return self._answers > self.rounds + _SURPLUS

    def is_waiting(self, now_s: float) -> bool:
        return bool(self._awaited) and now_s < self.asked_s + self.timeout_s

    def ask(self, epoch: int, proof: bool, number: int, now_s: float) -> Poll:
        if not self.is_unanswered or self.poll[1:] != (epoch, proof, number):
            self.poll, self._first_s = Poll(1 - self.poll.turn, epoch, proof, number), now_s
        self._awaited, self.is_unanswered = set(range(self._stations)), True
        self.asked_s, self.rounds = now_s, self.rounds + 1
        return self.poll

    def withdraw(self) -> None:
        """No further answer is taken."""
        self._awaited, self.is_unanswered = set(), False

    def take(self, station: int, bits: Bits, now_s: float) -> Bits | None:
        """What a burst says, if it is this station's first answer to the question."""
        if self._labelled:
            heard, bits = tuple(bits[:LABEL_BITS]), bits[LABEL_BITS:]
            fits = heard == label(self._session, self.poll.turn)
            if station == 0 and (fits or heard == label(self._session, 1 - self.poll.turn)):
                self._answers += 1
            if not fits:
                return None
        if station not in self._awaited:
            return None
        self._awaited.remove(station)
        if self.is_unanswered:
            self.is_unanswered = False
            self._round_trips_s.append(now_s - self._first_s)
            measured_s = min(2 * min(self._round_trips_s), self._pace.patience_s / 2)
            self.timeout_s = max(self._pace.timeout_s, measured_s)
        return bits if 2 * bits.count(None) < len(bits) else None  # noise gives a few values too
