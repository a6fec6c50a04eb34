"""Two-channel WAV files, as SDR++ and SDR# write them: I left, Q right."""

import io
import os
import struct
from typing import BinaryIO

from ..support.checks import InputError
from .recording import Recording
from .sample_formats import FORMATS, PCM24

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FORMATS = {
    (_PCM, 8): FORMATS["cu8"],
    (_PCM, 16): FORMATS["cs16"],
    (_PCM, 24): PCM24,
    (_PCM, 32): FORMATS["cs32"],
    (_FLOAT, 32): FORMATS["cf32"],
    (_FLOAT, 64): FORMATS["cf64"],
}
_MAX_CHUNKS = 1000


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(name: str, file: BinaryIO) -> Recording:
    """The recording that this file's header describes."""
    total = file.seek(0, os.SEEK_END)
    file.seek(0)
    if not is_wav(file.read(12)):
        raise InputError(name, "is not a WAV file; if it is raw, give --format")
    layout = long_size = None
    for _ in range(_MAX_CHUNKS):
        header = file.read(8)
        if len(header) < 8:
            break
        kind, size = struct.unpack("<4sI", header)
        start = file.tell()
        if kind == b"fmt ":
            layout = file.read(min(size, 40)).ljust(40, b"\0")
        elif kind == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], "little")
        elif kind == b"data" and layout:
            size = long_size or size
            # A recorder that was killed leaves 0, and one that passed 4 GiB a wrapped size.
            if size == 0 or start + size > total or total - start - size >= 1 << 31:
                size = total - start
            return _recording(name, layout, start, size)
        file.seek(start + size + size % 2, io.SEEK_SET)
    raise InputError(name, "is a broken WAV file: it has no format or no samples")


def _recording(name: str, layout: bytes, start: int, size: int) -> Recording:
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    if code == _EXTENSIBLE:
        code = struct.unpack_from("<H", layout, 24)[0]
    if channels != 2:
        raise InputError(name, f"is not complex: it needs 2 channels (I and Q), and has {channels}")
    if (code, bits) not in _FORMATS:
        raise InputError(name, f"holds WAV format {code} with {bits} bits; only PCM and float work")
    return Recording(name, name, _FORMATS[code, bits], [(start, size)], rate_hz=rate or None)
