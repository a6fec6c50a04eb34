"""How a station proves that it holds every packet so far.

It sends back pieces of a digest of them all. Without the data it cannot know a single bit, so each
bit that is read agrees with a chance of one half, whatever the channel does. An ACK only says what
to send again; a station is complete only when too many bits agree for chance.
"""

import hashlib
import math
from collections.abc import Iterable

from .polls import NUMBERS, Bits

MAX_LOOKS = 10**6  # for each block and station, so that their chances add up to less than 10⁻⁹
_CHANCE_BITS = 50  # one look passes by chance once in 2 to this power


def chained(digest: bytes, run: int, block: int, payloads: Iterable[bytes]) -> bytes:
    """The digest after a block, from the one before it."""
    hashed = hashlib.sha256(digest + run.to_bytes(4, "big") + block.to_bytes(4, "big"))
    for payload in payloads:
        hashed.update(len(payload).to_bytes(4, "big") + payload)
    return hashed.digest()


def piece(digest: bytes, number: int, count: int) -> list[int]:
    data = hashlib.shake_256(digest + bytes([number])).digest(count)
    return [byte & 1 for byte in data]


class Evidence:
    """One station's answers about one digest. A piece counts once, by its latest answer."""

    def __init__(self, digest: bytes) -> None:
        self._digest = digest
        self._pieces: dict[int, tuple[int, int]] = {}  # (bits read, bits that agree)
        self.looks = self._misses = 0

    def add(self, number: int, bits: Bits) -> bool | None:
        """True for a proof, False if the station's ACKs should be asked for anew, else None."""
        wanted = piece(self._digest, number, len(bits))
        agree = [bit == right for bit, right in zip(bits, wanted, strict=True) if bit is not None]
        self._pieces[number] = len(agree), sum(agree)
        self.looks, self._misses = self.looks + 1, self._misses + 1
        read, agreeing = map(sum, zip(*self._pieces.values(), strict=True))
        ways = sum(math.comb(read, wrong) for wrong in range(read - agreeing + 1))
        if ways << _CHANCE_BITS < 1 << read:
            return True
        # A station that lacks a packet answers with NACKs alone. Giving up does not depend on the
        # digest, so it teaches nothing about it.
        if 1 not in bits or self._misses >= 2 * NUMBERS:
            self._pieces, self._misses = {}, 0
            return False
        return None
