"""The sender: it repeats what any station lacks, a block at a time, until each has proved it."""

import enum
import math
from collections import deque

from ..support.checks import InputError
from . import proof
from .pace import Pace
from .packets import MAX_PAYLOAD, Packet
from .peer import Peer, Standing
from .poller import Poller
from .polls import EPOCHS, LABEL_BITS, NUMBERS, Bits

MAX_QUEUED = 1 << 14  # packets
MAX_QUEUED_BYTES = 1 << 26
SEARCH_S = 1.0  # between calls for stations that have all gone
OPENINGS = 4  # a station that loses 20 % of its packets misses them all in one run of 625
_CATCH_UP = 4  # packets that may go at once after a pause


class State(enum.Enum):
    IDLE = enum.auto()  # no PDU is waiting
    SENDING = enum.auto()  # some station owes its proof of the block
    SEARCHING = enum.auto()  # all were given up, and none has proved the block


class Sender:
    """Call `packets` and `poll` often, and give it the answers. It sets no timer of its own.

    Each PDU that was `offered` is `waiting`, `delivered` or `abandoned`. Answers are `labelled`
    unless the caller knows them by their time.
    """

    def __init__(
        self, stations: int, burst_bits: int, pace: Pace, session: int, run: int, labelled: bool
    ) -> None:
        self._burst_bits, self._window = burst_bits, burst_bits - LABEL_BITS * labelled
        self._pace, self._session, self._run, self._labelled = pace, session, run, labelled
        self.state = State.IDLE
        self.peers = [Peer(n) for n in range(stations)]
        self.poller = Poller(stations, session, labelled, pace)
        self.offered = self.delivered = self.abandoned = self.sent = self.repeated = 0
        self._queue: deque[bytes] = deque()
        self._queued_bytes, self._openings, self._epoch = 0, OPENINGS, run % EPOCHS
        self._packets: list[bytes] = []  # the block
        self._owing: list[Peer] = []  # those that are being asked about it
        self._due: set[int] = set()  # packets to send
        self._sent_s: list[float] = []  # when each was last sent
        self._next_s = -math.inf  # for a packet
        self._next_window = self._piece = 0

    @property
    def waiting(self) -> int:
        return len(self._queue) + len(self._packets)

    @property
    def given_up(self) -> list[int]:
        return [n for n, peer in enumerate(self.peers) if peer.standing is not Standing.PRESENT]

    @property
    def complete(self) -> list[int]:
        return [n for n, peer in enumerate(self.peers) if peer.proved == self.offered]

    def has_room(self, size: int) -> bool:
        return len(self._queue) < MAX_QUEUED and self._queued_bytes + size <= MAX_QUEUED_BYTES

    def offer(self, payload: bytes) -> None:
        if len(payload) > MAX_PAYLOAD:
            raise InputError("PDU", f"is longer than {MAX_PAYLOAD} bytes")
        if not self.has_room(len(payload)):
            raise InputError("queue", "is full")
        self._queue.append(payload)
        self._queued_bytes += len(payload)
        self.offered += 1

    def abandon(self) -> None:
        """Drops all that is waiting."""
        self.abandoned += self.waiting
        for peer in self.peers:
            peer.missed = self.offered - peer.proved
        self._queue.clear()
        self._queued_bytes = 0
        self._rest()

    def packets(self, now_s: float) -> list[bytes]:
        """Those to send now."""
        if self.state is State.IDLE and self._queue:
            self._start_block()
        pace = self._pace
        if self.state is State.SEARCHING and now_s >= self._sent_s[0] + pace.settle_s + SEARCH_S:
            self._due.add(0)
        self._next_s = max(self._next_s, now_s - (_CATCH_UP - 1) * pace.packet_s)
        packets = []
        while self._due and self._next_s <= now_s:
            self._next_s += pace.packet_s
            packets.append(self._next_packet(now_s))
        return packets

    def poll(self, now_s: float) -> list[int] | None:
        """The bits of a poll to send now, if one is due. There is one at a time."""
        if self.state is State.IDLE or self.poller.is_waiting(now_s):
            return None
        if self.state is State.SENDING:
            self._give_up_overdue(now_s)
        question = self._search(now_s) if self.state is State.SEARCHING else self._choose(now_s)
        if question is None:
            return None
        for peer in self._concerned(*question):
            peer.note_poll(now_s)
        return self.poller.ask(self._epoch, *question, now_s).bits(self._session, self._burst_bits)

    def answer(self, station: int, burst: Bits, now_s: float) -> None:
        """Whatever was heard as this station's. It may be wrong in any way, or no answer at all."""
        if len(burst) != self._burst_bits or not (bits := self.poller.take(station, burst, now_s)):
            return
        peer, poll = self.peers[station], self.poller.poll
        if not poll.proof:
            positions = self._positions(poll.number)
            if peer.standing is Standing.ABSENT and peer.may_join and 1 in bits[: len(positions)]:
                peer.join()
                self._owing.append(peer)
                self.state = State.SENDING
            if peer in self._owing:
                self._due.update(peer.take_acks(positions, bits))
        elif peer in self._owing and not peer.lacks:
            self._due.update(peer.take_piece(poll.number, bits))
            if peer.has_proved:
                self._release(peer)

    # Changes of state

    def _start_block(self) -> None:
        first, size = self.offered - len(self._queue), min(len(self._queue), NUMBERS * self._window)
        payloads = [self._queue.popleft() for _ in range(size)]
        self._queued_bytes -= sum(map(len, payloads))
        self._epoch = (self._epoch + 1) % EPOCHS
        self._packets = [self._packet(first, n, size, each) for n, each in enumerate(payloads)]
        digest = proof.digest_of(self._run, first, payloads)
        for peer in self.peers:
            peer.begin(first, size, digest)
        self._owing = [peer for peer in self.peers if peer.standing is not Standing.ABSENT]
        self._due, self._sent_s, self._next_window = set(range(size)), [-math.inf] * size, 0
        self.state = State.SENDING
        if not self._owing:
            self._start_search()

    def _give_up_overdue(self, now_s: float) -> None:
        for peer in tuple(self._owing):
            # One that is only trying to join gets its few polls, but keeps nobody waiting longer.
            is_guest = peer.standing is Standing.JOINING and len(self.given_up) < len(self.peers)
            if peer.is_overdue(0 if is_guest else self._pace.patience_s, now_s):
                peer.give_up()
                self._release(peer)

    def _release(self, peer: Peer) -> None:
        """It has proved the block or was given up."""
        self._owing.remove(peer)
        if self._owing:
            return
        if any(each.has_proved for each in self.peers):
            self.delivered += len(self._packets)
            for each in self.peers:
                each.end()
            self._rest()
        else:
            self._start_search()

    def _start_search(self) -> None:
        self.state, self._due = State.SEARCHING, set()
        for peer in self.peers:
            peer.may_join = True

    def _rest(self) -> None:
        self.state, self._packets, self._owing, self._due = State.IDLE, [], [], set()
        self.poller.withdraw()

    # What to send and ask next

    def _packet(self, first: int, position: int, size: int, payload: bytes) -> bytes:
        numbers = self._session, self._run, first, position, size
        return Packet(*numbers, payload, self._epoch, self._labelled).encode()

    def _next_packet(self, now_s: float) -> bytes:
        if self._openings:
            self._openings -= 1
            return self._packet(0, 0, 0, b"")
        self._due.remove(position := min(self._due))
        self.sent += 1
        self.repeated += self._sent_s[position] > -math.inf
        self._sent_s[position] = now_s
        return self._packets[position]

    def _positions(self, window: int) -> range:
        return range(window * self._window, min((window + 1) * self._window, len(self._packets)))

    def _concerned(self, is_proof: bool, number: int) -> list[Peer]:
        if is_proof:
            return [peer for peer in self._owing if not peer.lacks]
        positions = self._positions(number)
        return [peer for peer in self._owing if not peer.lacks.isdisjoint(positions)]

    def _search(self, now_s: float) -> tuple[bool, int] | None:
        """One poll follows each call with the block's first packet."""
        is_due = self.poller.asked_s < self._sent_s[0] <= now_s - self._pace.settle_s
        return (False, 0) if is_due else None

    def _choose(self, now_s: float) -> tuple[bool, int] | None:
        """Whether to ask for a piece of the digest or for a window's ACKs, and for which."""
        if not self._owing:
            return None
        latest = self.poller.poll
        if self.poller.is_unanswered and self._concerned(latest.proof, latest.number):
            return latest.proof, latest.number
        wanted = {position // self._window for peer in self._owing for position in peer.lacks}
        if not wanted:
            self._piece = (self._piece + 1) % NUMBERS
            return True, self._piece
        for window in sorted(wanted, key=lambda window: (window - self._next_window) % NUMBERS):
            positions = self._positions(window)
            sent_s = max(self._sent_s[positions.start : positions.stop])
            if self._due.isdisjoint(positions) and now_s >= sent_s + self._pace.settle_s:
                self._next_window = window + 1
                return False, window
        return None
