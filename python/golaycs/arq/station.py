"""A station: it delivers the PDUs in order, says where they do not follow on, and answers polls."""

import enum
import math
from typing import NamedTuple

from . import proof
from .packets import FORMAT, Packet, Reader
from .polls import LABEL_BITS, NUMBERS, Bits, Poll, label

# Another run is followed once the present one has been silent for this long. A second sender
# cannot take over a busy link, and a restarted one loses about as long as Python takes to start.
NEW_RUN_S = 1.0
_RIVAL_RETURNS = 8  # more than the stray packets around a restart explain


class State(enum.Enum):
    LISTENING = enum.auto()  # it knows no block of the run
    COLLECTING = enum.auto()
    HOLDING = enum.auto()  # it has delivered the whole block, and can prove it


class Discontinuity(enum.Enum):
    JOINED = "joined"  # the run began without it; an earlier station may have delivered these PDUs
    NEW_RUN = "new_run"  # the sender restarted, so PDUs may be missing or come again
    GAP = "gap"  # the sender went on without it


class Delivery(NamedTuple):
    payload: bytes
    number: int  # in the sender's run, from 0
    discontinuity: Discontinuity | None = None  # just before this PDU
    missed: int = 0  # the PDUs of a gap


class Station:
    """It holds at most one block. `labelled` applies until a packet says what the sender wants."""

    def __init__(self, burst_bits: int, session: int, number: int, labelled: bool) -> None:
        self._burst_bits, self._session, self._number = burst_bits, session, number
        self._labelled, self._reader = labelled, Reader(session)
        self.state, self.format = State.LISTENING, FORMAT
        self.delivered = self.discontinuities = self.missed = 0
        self.repeats = self.refused = 0  # packets; the latter are corrupt or not ours
        self._run: int | None = None
        self._heard_s = -math.inf
        self._latest_runs, self._returns = (-1, -1), 0  # of any sender of the session
        self._expected: tuple[int, int] | None = None  # the run and number that would follow on
        self._first = self._size = self._epoch = self._next = 0
        self._held: dict[int, bytes] = {}
        self._digest = b""

    @property
    def outstanding(self) -> int:
        """The PDUs of its block that it has not delivered."""
        return self._size - self._next if self.state is State.COLLECTING else 0

    @property
    def hears_rivals(self) -> bool:
        """Whether two senders seem to use the session at once."""
        return self._returns >= _RIVAL_RETURNS

    def receive(self, data: bytes, now_s: float) -> list[Delivery]:
        """The PDUs that this packet makes deliverable."""
        packet = self._reader.read(data)
        if packet is None or not self._follows(packet, now_s):
            self.refused += 1
            return []
        is_first_of_all = packet.size == 0 or (packet.format == 1 and packet.first == 0)
        if self._expected is None and is_first_of_all:
            self._expected = packet.run, 0
        if packet.size == 0:
            return []
        if self.state is State.LISTENING or packet.first > self._first:
            self._begin(packet)
        is_of_block = (packet.first, packet.size) == (self._first, self._size)
        if not is_of_block or packet.position in self._held:
            self.repeats += 1
            return []
        return self._collect(packet)

    def answer(self, bits: Bits) -> list[int] | None:
        """To any burst; None unless it is a poll of this session."""
        poll = Poll.from_bits(bits, self._session)
        if poll is None or self.format != FORMAT:
            return None
        head = label(self._session, poll.turn) if self._labelled else ()
        window = self._burst_bits - len(head)
        knows_block = self.state is not State.LISTENING and poll.epoch == self._epoch
        if knows_block and not poll.proof:
            positions = range(poll.number * window, (poll.number + 1) * window)
            return [*head, *[int(position in self._held) for position in positions]]
        if knows_block and self.state is State.HOLDING:
            return [*head, *proof.piece(self._digest, self._number, poll.number, window)]
        return [*head, *[0] * window]

    def _follows(self, packet: Packet, now_s: float) -> bool:
        """Whether the packet is of the run that this station follows from now on."""
        if packet.size > NUMBERS * (self._burst_bits - LABEL_BITS * packet.labelled):
            return False
        before, latest = self._latest_runs
        if packet.run != latest:
            self._latest_runs = latest, packet.run
            self._returns += packet.run == before
        if packet.run != self._run:
            if now_s - self._heard_s < NEW_RUN_S:
                return False
            self.state, self._run = State.LISTENING, packet.run
            self._labelled, self.format = packet.labelled, packet.format
        self._heard_s = now_s
        return True

    def _begin(self, packet: Packet) -> None:
        self._first, self._size, self._epoch = packet.first, packet.size, packet.epoch
        self.state, self._held, self._next = State.COLLECTING, {}, 0

    def _collect(self, packet: Packet) -> list[Delivery]:
        self._held[packet.position], deliveries = packet.payload, []
        while self._next in self._held:
            number = self._first + self._next
            deliveries.append(self._deliver(packet.run, number, self._held[self._next]))
            self._next += 1
        if self._next == self._size:
            payloads = (self._held[position] for position in range(self._size))
            self._digest = proof.digest_of(packet.run, self._first, payloads)
            self.state = State.HOLDING
        return deliveries

    def _deliver(self, run: int, number: int, payload: bytes) -> Delivery:
        expected, self._expected = self._expected, (run, number + 1)
        self.delivered += 1
        if expected == (run, number):
            return Delivery(payload, number)
        self.discontinuities += 1
        if expected is None:
            return Delivery(payload, number, Discontinuity.JOINED)
        if expected[0] != run or expected[1] > number:  # the latter if it has left and come back
            return Delivery(payload, number, Discontinuity.NEW_RUN)
        self.missed += number - expected[1]
        return Delivery(payload, number, Discontinuity.GAP, number - expected[1])
