"""What the sender knows of one station."""

import enum
import math

from .polls import Bits
from .proof import Evidence

# However slow the link, a station gets this many polls. If every other one fails, that is too few
# for one packet in 256.
MIN_POLLS = 8
# Progress means a new best in the block, so that noise cannot pass for it for ever. A station that
# restarts falls back, and may start its count again this often.
_SETBACKS = 2


class Standing(enum.Enum):
    PRESENT = enum.auto()
    ABSENT = enum.auto()  # it was given up
    JOINING = enum.auto()  # it has sent an ACK since, but has yet to prove a block


class Peer:
    def __init__(self, station: int) -> None:
        self._station = station
        self.standing = Standing.PRESENT
        self.proved = self.missed = 0  # PDUs; the missed ones were left behind without its proof
        self.resume_at = 0  # the number of the first PDU that it has not proved
        self.begin(0, 0, b"")

    def begin(self, first: int, size: int, digest: bytes) -> None:
        """A new block."""
        self._first, self._size = first, size
        self._evidence = Evidence(digest, self._station)
        self.has_proved, self.may_join = False, True
        self._expect_all()

    def _expect_all(self) -> None:
        self.lacks = set(range(self._size))  # the packets that it has not ACKed
        self._best = self._setbacks = 0
        self._polls, self._since_s = 0, math.inf  # without progress, and the first one's time

    def end(self) -> None:
        """The sender is done with the block."""
        self.missed += 0 if self.has_proved else self._size

    def join(self) -> None:
        self.standing = Standing.JOINING
        self._expect_all()

    def give_up(self) -> None:
        """It may not come back within the block, or it could hold up the others for ever."""
        self.standing, self.may_join = Standing.ABSENT, False

    def note_poll(self, now_s: float) -> None:
        """Of one that asks for something that this station still owes."""
        self._polls, self._since_s = self._polls + 1, min(self._since_s, now_s)

    def is_overdue(self, patience_s: float, now_s: float) -> bool:
        return self._polls >= MIN_POLLS and now_s - self._since_s >= patience_s

    def take_acks(self, positions: range, bits: Bits) -> list[int]:
        """Returns the packets to send again."""
        nacked = []
        for position, bit in zip(positions, bits, strict=False):
            if bit == 1:
                self.lacks.discard(position)
            elif bit == 0:
                nacked.append(position)
        self.lacks.update(nacked)
        self._note_progress()
        return nacked

    def take_piece(self, number: int, bits: Bits) -> list[int]:
        """Returns the packets to send again."""
        verdict = self._evidence.add(number, bits)
        if verdict is None:
            self._note_progress()
        elif verdict:
            self.standing, self.has_proved = Standing.PRESENT, True
            self.proved += self._size
            self.resume_at += self._size if self.resume_at == self._first else 0
        else:
            self.lacks, self._setbacks = set(range(self._size)), self._setbacks + 1
            self._best = self._best if self._setbacks > _SETBACKS else 0
            return [0]  # its ACKs may be about an older block, and any packet tells it of this one
        return []

    def _note_progress(self) -> None:
        reached = self._size - len(self.lacks) + len(self._evidence.pieces)
        if reached > self._best:
            self._best, self._polls, self._since_s = reached, 0, math.inf
