"""What polls and answers say, as bits. None is a bit that was read as DTX.

Polls and answers are bursts of the same kind, and on one frequency everybody hears both. A timed
answer is known by when it comes. An untimed one starts with a label instead.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ..phy.waveform.link import Link, check_link
from ..support.checks import InputError

POLL_BITS, LABEL_BITS = 14, 6
SESSIONS, EPOCHS, NUMBERS = 16, 8, 16  # that a poll can tell apart
_GENERATOR = 0b10011  # of its 4-bit CRC

Bits = Sequence[int | None]


def _bits(number: int, count: int) -> list[int]:
    return [number >> n & 1 for n in reversed(range(count))]


def _crc(message: int) -> int:
    register = message << 4
    for n in reversed(range(POLL_BITS - 4)):
        register ^= (register >> n + 4 & 1) * _GENERATOR << n
    return register


class Poll(NamedTuple):
    turn: int  # 0 and 1 alternate from one question to the next; a repeated poll keeps its own
    epoch: int  # names the block
    proof: bool  # whether it asks for a piece of the digest, or for a window's ACKs
    number: int  # of that piece or window

    def bits(self, session: int, count: int) -> list[int]:
        """A burst of more than 14 bits is filled with zeros."""
        return [*_encoded(self, session % SESSIONS), *[0] * (count - POLL_BITS)]

    @staticmethod
    def from_bits(bits: Bits, session: int) -> "Poll | None":
        """None for a damaged poll, one of another session, or a labelled answer."""
        return _polls(session % SESSIONS).get(tuple(bits[:POLL_BITS]))


@functools.cache
def _encoded(poll: Poll, session: int) -> tuple[int, ...]:
    message = (((2 + poll.turn) * EPOCHS + poll.epoch) * 2 + poll.proof) * NUMBERS + poll.number
    return tuple(_bits(message << 4 | _crc(message) ^ session, POLL_BITS))


@functools.cache
def _polls(session: int) -> dict[tuple[int | None, ...], Poll]:
    fields = itertools.product((0, 1), range(EPOCHS), (False, True), range(NUMBERS))
    return {_encoded(poll, session): poll for poll in itertools.starmap(Poll, fields)}


@functools.cache
def label(session: int, turn: int) -> tuple[int, ...]:
    """It starts with 0, and a poll with 1."""
    return tuple(_bits(turn * SESSIONS + session % SESSIONS, LABEL_BITS))


def window_of(link: Link) -> int:
    """A burst's bits, which are the most packets that one answer covers."""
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
