"""Finding the samples among a WAV file's chunks, whose stated sizes cannot be trusted.

A recorder that was killed leaves too small a size, and one that passed 4 GiB a wrapped one. So what
follows a `data` chunk is taken for a chunk only if it looks like one, and otherwise for samples.
"""

import os
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from ..support.checks import InputError

DATA, FORMAT = b"data", b"fmt "
HEADER_BYTES = 8
_OPENERS = (b"RIFF", b"RF64", b"BW64")
_LONG_SIZES = b"ds64"
_KNOWN = (
    *(*_OPENERS, DATA, FORMAT, _LONG_SIZES, b"kiwi", b"auxi", b"LIST", b"JUNK", b"PAD ", b"fact"),
    *(b"PEAK", b"cue ", b"smpl", b"bext", b"iXML", b"id3 ", b"ID3 "),
)
_ANY_KNOWN = re.compile(b"|".join(_KNOWN))
_NAME = re.compile(rb"\w[\w ]{3}")
_ID3V2, _ID3V1, _ID3V1_BYTES = re.compile(rb"ID3[\2-\4]\0"), b"TAG", 128  # which taggers append
_WRAP = 1 << 32
_UNKNOWN_FROM = 0x7FFF0000  # a writer that cannot go back states about 2^31 or 2^32 bytes
_SEARCHED_BYTES = 1 << 18
_MAX_OTHER_BYTES = 1 << 20  # in a pipe, of a chunk whose name is not known
_MAX_CHUNKS, _MAX_REPAIRS = 1 << 23, 1000


def is_wav(head: bytes) -> bool:
    return head[:4] in _OPENERS and head[8:12] == b"WAVE"


class Chunk(NamedTuple):
    name: bytes
    start: int  # of its body
    size: int


def _parse(header: bytes) -> tuple[bytes, int]:
    """The name, and the bytes up to the next header. The outer chunk's is the first inner one."""
    name, size = struct.unpack_from("<4sI", header)
    return name, len(b"WAVE") if name in _OPENERS else size


class ChunkedFile:
    """A file's chunks, with the true size of each `data` chunk."""

    def __init__(self, name: str, file: BinaryIO) -> None:
        self._name, self._file = name, file
        self._total = file.seek(0, os.SEEK_END)
        self._repairs = 0
        self.unlisted_bytes = 0  # of samples that the stated sizes leave out
        self.missing_bytes = 0  # that they promise and the file does not hold
        self.damaged_bytes = 0  # that were passed over between or after the samples

    def read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)

    def __iter__(self) -> Iterator[Chunk]:
        place, long_size, begun = 0, 0, False
        for _ in range(_MAX_CHUNKS):
            header = self.read(place, HEADER_BYTES)
            if len(header) < HEADER_BYTES or self._is_tag(place):
                return
            (name, size), start = _parse(header), place + HEADER_BYTES
            if name != DATA and not (_NAME.match(name) and start + size <= self._total):
                following = self._repair(place + 1)
                self.damaged_bytes += (following - place) * begun
                place = following
                continue
            if name == _LONG_SIZES:
                long_size = int.from_bytes(self.read(start + 8, 8), "little")
            elif name == DATA:
                size, long_size, begun = self._true_size(start, long_size or size), 0, True
            yield Chunk(name, start, size)
            place = self._next(start + size, size)
        raise InputError(self._name, f"holds more than the limit of {_MAX_CHUNKS} WAV chunks")

    def _next(self, end: int, size: int) -> int:
        """An odd size calls for a byte of padding, which some writers leave out."""
        return end + 1 if size % 2 and self.read(end, 4) not in _KNOWN else end

    def _true_size(self, start: int, stated: int) -> int:
        room = self._total - start
        if stated > room:
            self.missing_bytes += stated - room if stated < _UNKNOWN_FROM else 0
            return room
        for size in range(stated, room + 1, _WRAP):
            if self._is_boundary(self._next(start + size, size)):
                return size
        size = self._repair(start + stated) - start
        self.unlisted_bytes += size - stated
        return size

    def _is_tag(self, place: int) -> bool:
        head = self.read(place, 5)
        return bool(_ID3V2.match(head)) or (
            head.startswith(_ID3V1) and place + _ID3V1_BYTES == self._total
        )

    def _is_boundary(self, place: int) -> bool:
        """Whether the file ends here, or something starts that is not samples."""
        return (
            place >= self._total
            or self.read(place, 4) in _KNOWN
            or self._is_tag(place)
            or self._leads_on(place)
        )

    def _leads_on(self, place: int) -> bool:
        """Samples can spell a name, but hardly one whose size leads to another or to the end."""
        header = self.read(place, HEADER_BYTES)
        if len(header) < HEADER_BYTES or not _NAME.match(header):
            return False
        size = _parse(header)[1]
        end = place + HEADER_BYTES + size
        if self._total in (end, end + size % 2):
            return True
        following = self.read(self._next(end, size), HEADER_BYTES)
        if len(following) < HEADER_BYTES or not _NAME.match(following):
            return False
        return following[:4] in _KNOWN or end + _parse(following)[1] < self._total

    def _repair(self, first: int) -> int:
        """The next chunk close by, else one that closes the file, else the file's end."""
        self._repairs += 1
        if self._repairs > _MAX_REPAIRS:
            raise InputError(self._name, f"is damaged in more than {_MAX_REPAIRS} places")
        for start in first, max(first, self._total - _SEARCHED_BYTES):
            for match in _ANY_KNOWN.finditer(self.read(start, _SEARCHED_BYTES)):
                if self._leads_on(start + match.start()):
                    return start + match.start()
        return self._total


class ChunkedStream:
    """The same for a pipe, in which nothing can be looked up: bytes in, the samples' bytes out."""

    def __init__(self) -> None:
        self.layout = b""  # the start of the format chunk
        self.reached_samples = False
        self._header = b""
        self._name, self._left = b"", 0  # of the chunk in progress
        self._padded = self._endless = False

    def feed(self, data: bytes) -> bytes:
        samples, done = [], 0
        while done < len(data) and not self._endless:
            if not self._left:
                done += self._read_header(data[done : done + HEADER_BYTES])
                continue
            body = data[done : done + self._left]
            done, self._left = done + len(body), self._left - len(body)
            if self._name == DATA:
                samples.append(body)
            elif self._name == FORMAT and not self.reached_samples:
                self.layout = (self.layout + body)[:64]
        if self._endless:
            samples += [self._header, data[done:]]
            self._header = b""
        return b"".join(samples)

    def _read_header(self, data: bytes) -> int:
        """Returns how many bytes it took."""
        if self._padded:
            self._padded = False
            if data[0] == 0:
                return 1
        taken = data[: HEADER_BYTES - len(self._header)]
        self._header += taken
        if len(self._header) == HEADER_BYTES:
            name, size = _parse(self._header)
            if _ID3V2.match(self._header):
                size = _WRAP
            elif self._name == DATA and name not in _KNOWN:
                self._endless = not _NAME.match(name) or size > _MAX_OTHER_BYTES
            if not self._endless:
                self._name, self._left, self._header = name, size, b""
                self._padded = name != DATA and size % 2 == 1
                self.reached_samples |= name == DATA
        return len(taken)
