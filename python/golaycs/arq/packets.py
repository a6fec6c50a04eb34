"""ARQ packet format 1: a header, the payload, and a CRC-32 of both. Numbers are big-endian."""

import struct
import zlib
from dataclasses import dataclass

FORMAT = 1
MAX_PAYLOAD = 65535
_MAGIC = b"GA"
_HEADER = struct.Struct(">2sBBHIIHH")
_CRC = struct.Struct(">I")
_LAST = 1  # a flag


@dataclass(frozen=True)
class Packet:
    session: int  # set at both ends, to tell neighbouring networks apart
    run: int  # drawn anew each time that a sender starts
    block: int  # from 0
    index: int  # in the block
    count: int  # of the block's packets
    last: bool  # whether the sender has no further block
    payload: bytes

    def encode(self) -> bytes:
        numbers = self.session, self.run, self.block, self.index, self.count
        data = _HEADER.pack(_MAGIC, FORMAT, _LAST * self.last, *numbers) + self.payload
        return data + _CRC.pack(zlib.crc32(data))

    @classmethod
    def decode(cls, data: bytes) -> "Packet | None":
        """None for one that is corrupt, or of another protocol or format."""
        body, crc = data[: -_CRC.size], data[-_CRC.size :]
        if len(body) < _HEADER.size or _CRC.pack(zlib.crc32(body)) != crc:
            return None
        magic, version, flags, session, run, block, index, count = _HEADER.unpack_from(body)
        if (magic, version) != (_MAGIC, FORMAT) or index >= count:
            return None
        return cls(session, run, block, index, count, bool(flags & _LAST), body[_HEADER.size :])
