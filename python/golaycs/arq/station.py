"""A station: it delivers each packet once and in order, and answers polls."""

import math

from . import proof
from .packets import Packet
from .polls import BLOCK_NUMBERS, NUMBERS, Bits, Poll

NEW_RUN_S = 10.0  # a sender's silence, after which another run of it is followed


class Station:
    """It holds at most one block, which is `NUMBERS` windows."""

    def __init__(self, window: int, session: int = 0) -> None:
        self._window, self._session = window, session
        self._run: int | None = None
        self._heard_s = -math.inf
        self.delivered = self.repeats = self.refused = 0  # the last are corrupt or not ours
        self._begin()

    def _begin(self) -> None:
        self._block = self._count = self._next = 0
        self._held: dict[int, bytes] = {}
        self._digest, self._last = b"", False
        self.left_behind = False  # the sender has gone on without this station

    @property
    def _has_block(self) -> bool:
        return 0 < self._count == self._next

    @property
    def finished(self) -> bool:
        """Whether it has delivered all of the sender's last block."""
        return self._has_block and self._last

    def receive(self, data: bytes, now_s: float) -> list[bytes]:
        """The payloads that this packet makes deliverable."""
        packet = Packet.decode(data)
        if packet is None or not self._is_ours(packet, now_s):
            self.refused += 1
            return []
        self._heard_s = now_s
        if packet.block == self._block + 1 and self._has_block:
            self._block, self._count, self._next, self._held = packet.block, 0, 0, {}
        self.left_behind |= packet.block > self._block
        if self.left_behind or packet.block < self._block or packet.index in self._held:
            self.repeats += not self.left_behind
            return []
        self._count, self._last = packet.count, packet.last
        self._held[packet.index], first = packet.payload, self._next
        while self._next in self._held:
            self._next += 1
        if self._has_block:
            payloads = (self._held[n] for n in range(self._count))
            self._digest = proof.chained(self._digest, packet.run, packet.block, payloads)
        self.delivered += self._next - first
        return [self._held[n] for n in range(first, self._next)]

    def _is_ours(self, packet: Packet, now_s: float) -> bool:
        if packet.session != self._session or packet.count > NUMBERS * self._window:
            return False
        if packet.run != self._run and now_s - self._heard_s > NEW_RUN_S:
            self._run = packet.run
            self._begin()
        fits = packet.block != self._block or self._count in (0, packet.count)
        return packet.run == self._run and fits

    def answer(self, bits: Bits) -> list[int] | None:
        """To a poll; None if it cannot be read."""
        poll = Poll.from_bits(bits)
        if poll is None or self.left_behind:
            return None
        if poll.block != self._block % BLOCK_NUMBERS or (poll.proof and not self._has_block):
            return [0] * self._window
        if poll.proof:
            return proof.piece(self._digest, poll.number, self._window)
        first = poll.number * self._window
        return [int(n in self._held) for n in range(first, first + self._window)]
