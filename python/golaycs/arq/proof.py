"""How a station proves that it holds a block.

It sends back pieces of a digest of the block. Without the data it cannot know a single bit, so each
bit that is read agrees with a chance of one half, whatever the channel does. An ACK only says what
to send again; a station is complete only when too many bits agree for chance.
"""

import hashlib
import math
import struct
from collections.abc import Iterable

from .polls import NUMBERS, Bits

# Look n at the evidence passes by chance less than once in n·(n + 1)·2⁴⁰. However many looks there
# are, those chances add up to less than 2⁻⁴⁰, which is below 10⁻¹².
_CHANCE_BITS = 40
_LOWEST_BIT = bytes(n & 1 for n in range(256))


def digest_of(run: int, first: int, payloads: Iterable[bytes]) -> bytes:
    hashed = hashlib.sha256(struct.pack(">IQ", run, first))
    for payload in payloads:
        hashed.update(len(payload).to_bytes(4, "big") + payload)
    return hashed.digest()


def piece(digest: bytes, station: int, number: int, count: int) -> list[int]:
    """Each station has its own, because a late answer is read as that of another station."""
    data = hashlib.shake_256(digest + bytes([station, number])).digest(count)
    return list(data.translate(_LOWEST_BIT))


class Evidence:
    """One station's answers about one digest. A piece counts once, by its latest answer."""

    def __init__(self, digest: bytes, station: int) -> None:
        self._digest, self._station = digest, station
        self.pieces: dict[int, tuple[int, int]] = {}  # (bits read, bits that disagree)
        self._looks = self._answers = self._denials = 0

    def add(self, number: int, bits: Bits) -> bool | None:
        """True for a proof, False if the station's ACKs should be asked for anew, else None."""
        self._answers += 1
        # A station that lacks a packet answers with zeros. One short piece may be all zeros too.
        self._denials = 0 if 1 in bits else self._denials + 1
        if not self._denials and self._is_proved_with(number, bits):
            return True
        # Starting over does not depend on the digest, so it teaches nothing about it.
        if self._denials >= 2 or self._answers >= 2 * NUMBERS:
            self.pieces, self._answers, self._denials = {}, 0, 0
            return False
        return None

    def _is_proved_with(self, number: int, bits: Bits) -> bool:
        wanted = piece(self._digest, self._station, number, len(bits))
        differ = [bit != right for bit, right in zip(bits, wanted, strict=True) if bit is not None]
        self.pieces[number] = len(differ), sum(differ)
        self._looks += 1
        read, wrong = map(sum, zip(*self.pieces.values(), strict=True))
        if read <= _CHANCE_BITS or 2 * wrong >= read:
            return False
        ways = sum(math.comb(read, n) for n in range(wrong + 1))
        return ways * self._looks * (self._looks + 1) << _CHANCE_BITS < 1 << read
