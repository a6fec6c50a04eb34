"""ARQ packets: a header, the payload, and a CRC-32 of both. Numbers are big-endian.

Format 2 is written, and formats 1 and 2 are read.
"""

import struct
import zlib
from typing import NamedTuple

from .polls import EPOCHS

FORMAT = 2
MAX_PAYLOAD = 65535
_MAGIC = b"GA"
_HEADER, _HEADER_1 = struct.Struct(">2sBBHIQHH"), struct.Struct(">2sBBHIIHH")
_CRC = struct.Struct(">I")
_LABELLED = 8  # a flag, above the bits of the epoch


class Packet(NamedTuple):
    """One with a `size` of 0 is an opening: it says that its run has sent no PDU yet."""

    session: int  # set at both ends, to tell neighbouring networks apart
    run: int  # drawn anew for each sender
    first: int  # the number of the block's first PDU in the run, from 0
    position: int  # in the block
    size: int  # the block's count of packets
    payload: bytes
    epoch: int = 0  # by which polls name the block
    labelled: bool = False  # whether the sender wants its answers labelled
    format: int = FORMAT

    def encode(self) -> bytes:
        flags = self.epoch | _LABELLED * self.labelled
        numbers = self.session, self.run, self.first, self.position, self.size
        data = _HEADER.pack(_MAGIC, FORMAT, flags, *numbers) + self.payload
        return data + _CRC.pack(zlib.crc32(data))


class Reader:
    """Reads one session's packets.

    Format 1 numbered blocks instead of PDUs, so the reader adds up the sizes of its blocks.
    """

    def __init__(self, session: int) -> None:
        self._session = session
        self._firsts: dict[tuple[int, int], int] = {}  # by run and block, for format 1

    def read(self, data: bytes) -> Packet | None:
        """None for one that is corrupt, or of another session, protocol or format."""
        body, crc = data[: -_CRC.size], data[-_CRC.size :]
        header = _HEADER_1 if body[2:3] == b"\1" else _HEADER
        if len(body) < header.size or _CRC.pack(zlib.crc32(body)) != crc:
            return None
        magic, version, flags, session, run, where, position, size = header.unpack_from(body)
        if magic != _MAGIC or session != self._session or position >= max(size, 1):
            return None
        rest = position, size, body[header.size :]
        if version == FORMAT:
            return Packet(session, run, where, *rest, flags % EPOCHS, bool(flags & _LABELLED))
        first = self._firsts.get((run, where)) if where else 0
        if version != 1 or first is None:
            return None
        if (run, where + 1) not in self._firsts:
            self._firsts = {(run, where): first, (run, where + 1): first + size}
        return Packet(session, run, first, *rest, format=1)
