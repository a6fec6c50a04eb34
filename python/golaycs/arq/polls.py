"""What polls and answers say, as bits. None is a bit that was read as DTX."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..phy.waveform.link import Link, check_link
from ..support.checks import InputError

POLL_BITS = 14
BLOCK_NUMBERS, NUMBERS = 32, 16  # that a poll can name
_GENERATOR, _PRESET = 0b10011, 0b1011  # of its 4-bit CRC

Bits = Sequence[int | None]


def _bits(number: int, count: int) -> list[int]:
    return [number >> n & 1 for n in reversed(range(count))]


def _crc(message: int) -> int:
    register = message << 4
    for n in reversed(range(POLL_BITS - 4)):
        register ^= (register >> n + 4 & 1) * _GENERATOR << n
    return register ^ _PRESET


@dataclass(frozen=True)
class Poll:
    proof: bool  # whether it asks for a piece of the digest, or for a window's ACKs
    block: int  # modulo BLOCK_NUMBERS
    number: int  # of that piece or window

    def bits(self, count: int) -> list[int]:
        """A burst of more than 14 bits is filled with zeros."""
        message = (self.proof * BLOCK_NUMBERS + self.block) * NUMBERS + self.number
        return _bits(message << 4 | _crc(message), POLL_BITS) + [0] * (count - POLL_BITS)

    @classmethod
    def from_bits(cls, bits: Bits) -> "Poll | None":
        if len(bits) < POLL_BITS or None in bits[:POLL_BITS]:
            return None
        message, crc = divmod(int("".join(map(str, bits[:POLL_BITS])), 2), 16)
        rest, number = divmod(message, NUMBERS)
        proof, block = divmod(rest, BLOCK_NUMBERS)
        return cls(bool(proof), block, number) if crc == _crc(message) else None


def window_of(link: Link) -> int:
    """The packets that one answer covers: a burst's bits."""
    window = check_link(link).burst_symbols * link.bits
    if link.sync != "preamble" or window < POLL_BITS:
        raise InputError(
            "link", f"needs bursts of {POLL_BITS} bits or more: set 14 values per burst"
        )
    return window


def to_values(link: Link, bits: Sequence[int]) -> list[int]:
    starts = range(0, len(bits), link.bits)
    return [int("".join(map(str, bits[n : n + link.bits])), 2) for n in starts]


def from_values(link: Link, values: Sequence[int]) -> list[int | None]:
    bits: list[int | None] = []
    for value in values:
        bits += [None] * link.bits if value == link.dtx else _bits(value, link.bits)
    return bits
