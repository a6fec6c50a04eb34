"""The sender: it repeats what any station lacks, a block at a time, until each has proved it."""

import math
from collections import deque
from dataclasses import dataclass

from ..support.checks import InputError
from . import proof
from .packets import MAX_PAYLOAD, Packet
from .polls import BLOCK_NUMBERS, NUMBERS, Bits, Poll

MAX_QUEUED = 1 << 14  # packets
MAX_QUEUED_BYTES = 1 << 26
_QUIET_POLLS = 6  # a station that missed so many in a row no longer holds the others up
_CATCH_UP = 4  # packets that may go at once after a pause


@dataclass(frozen=True)
class Pace:
    """In seconds."""

    packet_s: float  # from one packet to the next
    settle_s: float  # from a packet to a poll about it
    timeout_s: float  # from a poll to its last answer
    patience_s: float  # without progress, after which a station is given up


class _Peer:
    """What is believed of a station that has yet to prove the block."""

    def __init__(self, count: int, digest: bytes, now_s: float) -> None:
        self.lacks = set(range(count))  # packets that it has not ACKed
        self.fewest, self.progress_s = count, now_s
        self.evidence, self.missed = proof.Evidence(digest), 0


class Sender:
    """Call `packets` and `poll` often, and give it the answers. It sets no timer of its own."""

    def __init__(self, stations: int, window: int, pace: Pace, session: int, run: int) -> None:
        self._window, self._pace, self._session, self._run = window, pace, session, run
        self.active = set(range(stations))  # those that have not been given up
        self.proved = [0] * stations  # the packets that each is known to hold
        self.given_up: list[int] = []
        self.offered = self.sent = self.repeated = self.rounds = 0
        self._queue: deque[bytes] = deque()
        self._queued_bytes, self._closed = 0, False
        self._block, self._digest = -1, b""
        self._packets: list[bytes] = []
        self._peers: dict[int, _Peer] = {}
        self._due: set[int] = set()  # packets to send
        self._sent_s: dict[int, float] = {}  # when each was last sent
        self._next_s = -math.inf  # for a packet
        self._poll, self._deadline_s = Poll(False, 0, 0), -math.inf
        self._awaited: set[int] = set()
        self._turn = self._piece = 0

    @property
    def idle(self) -> bool:
        """Whether every station has proved all that was offered, or has been given up."""
        return not (self._peers or (self._queue and self.active))

    @property
    def complete(self) -> list[int]:
        return [n for n in sorted(self.active) if self.proved[n] == self.offered]

    def has_room(self, size: int) -> bool:
        return len(self._queue) < MAX_QUEUED and self._queued_bytes + size <= MAX_QUEUED_BYTES

    def offer(self, payload: bytes, last: bool = False) -> None:
        if len(payload) > MAX_PAYLOAD:
            raise InputError("PDU", f"is longer than {MAX_PAYLOAD} bytes")
        if not self.active:
            raise InputError("stations", "have all been given up")
        if not self.has_room(len(payload)):
            raise InputError("queue", "is full")
        self._queue.append(payload)
        self._queued_bytes += len(payload)
        self.offered, self._closed = self.offered + 1, last

    def packets(self, now_s: float) -> list[bytes]:
        """Those to send now."""
        self._advance(now_s)
        self._next_s = max(self._next_s, now_s - (_CATCH_UP - 1) * self._pace.packet_s)
        packets = []
        while self._due and self._next_s <= now_s:
            self._due.remove(index := min(self._due))
            self.sent, self.repeated = self.sent + 1, self.repeated + (index in self._sent_s)
            self._sent_s[index] = now_s
            self._next_s += self._pace.packet_s
            packets.append(self._packets[index])
        return packets

    def poll(self, now_s: float) -> list[int] | None:
        """The bits of a poll to send now, if one is due. There is one at a time."""
        self._advance(now_s)
        if self._awaited and now_s < self._deadline_s:
            return None
        self._awaited = set()
        alert = [peer for peer in self._peers.values() if peer.missed < _QUIET_POLLS]
        everyone = list(self._peers.values())
        # Those that have gone quiet still get a poll of their own now and then.
        poll = self._choose(alert if alert and self.rounds % NUMBERS else everyone, now_s)
        if poll is None:
            return None
        self._poll, self._deadline_s = poll, now_s + self._pace.timeout_s
        self._awaited, self.rounds = set(self._peers), self.rounds + 1
        for peer in everyone:
            peer.missed += 1
        return poll.bits(self._window)

    def answer(self, station: int, bits: Bits, now_s: float) -> None:
        """To the latest poll. It may be wrong in any way."""
        if station not in self._awaited or len(bits) != self._window:
            return
        self._awaited.remove(station)
        peer = self._peers.get(station)
        if peer is None or 2 * bits.count(None) >= len(bits):
            return  # noise gives a few values too
        peer.missed = 0
        if not self._poll.proof:
            self._take_acks(peer, bits, now_s)
        elif not peer.lacks:
            verdict = peer.evidence.add(self._poll.number, bits)
            if verdict:
                self.proved[station] += len(self._packets)
                del self._peers[station]
            elif verdict is not None:
                peer.lacks = set(range(len(self._packets)))

    def _take_acks(self, peer: _Peer, bits: Bits, now_s: float) -> None:
        for index, bit in zip(self._indices(self._poll.number), bits, strict=False):
            if bit == 1:
                peer.lacks.discard(index)
            elif bit == 0:
                peer.lacks.add(index)
                self._due.add(index)
        if len(peer.lacks) < peer.fewest:
            peer.fewest, peer.progress_s = len(peer.lacks), now_s

    def _indices(self, window: int) -> range:
        return range(len(self._packets))[window * self._window :][: self._window]

    def _choose(self, peers: list[_Peer], now_s: float) -> Poll | None:
        block = self._block % BLOCK_NUMBERS
        wanted = {index // self._window for peer in peers for index in peer.lacks}
        # A station that never gets its packets must not keep the others from their proof.
        waited_s = max((now_s - peer.progress_s for peer in peers if not peer.lacks), default=0)
        if peers and (not wanted or (waited_s > self._pace.patience_s / 4 and self.rounds % 2)):
            self._piece = (self._piece + 1) % NUMBERS
            return Poll(True, block, self._piece)
        for window in sorted(wanted, key=lambda window: (window - self._turn) % NUMBERS):
            indices = self._indices(window)
            if self._due.isdisjoint(indices) and (
                now_s >= max(map(self._sent_s.__getitem__, indices)) + self._pace.settle_s
            ):
                self._turn = window + 1
                return Poll(False, block, window)
        return None

    def _advance(self, now_s: float) -> None:
        """Gives stations up, and starts the next block."""
        for station, peer in list(self._peers.items()):
            is_stuck = now_s - peer.progress_s > self._pace.patience_s
            if is_stuck or peer.evidence.looks >= proof.MAX_LOOKS:
                del self._peers[station]
                self.active.remove(station)
                self.given_up.append(station)
        if self._peers:
            return
        self._due, self._awaited = set(), set()
        if self._queue and self.active:
            self._start_block(now_s)

    def _start_block(self, now_s: float) -> None:
        count = min(len(self._queue), NUMBERS * self._window)
        payloads = [self._queue.popleft() for _ in range(count)]
        self._queued_bytes -= sum(map(len, payloads))
        self._block, last = self._block + 1, self._closed and not self._queue
        self._digest = proof.chained(self._digest, self._run, self._block, payloads)
        self._packets = [
            Packet(self._session, self._run, self._block, index, count, last, payload).encode()
            for index, payload in enumerate(payloads)
        ]
        self._peers = {n: _Peer(count, self._digest, now_s) for n in self.active}
        self._due, self._sent_s, self._turn = set(range(count)), {}, 0
