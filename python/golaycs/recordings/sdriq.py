"""SDRangel's .sdriq files: a header of 32 bytes with a checksum, and then the samples."""

import os
import struct
import zlib
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from ..support.checks import InputError
from .recording import Recording
from .sample_formats import FORMATS, PADDED24
from .segments import Capture, Timestamp

_HEADER = struct.Struct("<IQQIII")  # rate, frequency, time, bits, padding, CRC-32 of the rest
_FORMATS = {16: FORMATS["cs16"], 24: PADDED24}
_MILLISECONDS_FROM = 1 << 35  # older releases count seconds; this is the year 1971 or 3058


def is_sdriq(head: bytes) -> bool:
    return head[28 : _HEADER.size] == struct.pack("<I", zlib.crc32(head[:28]))


def read_sdriq(name: str, file: BinaryIO) -> Recording:
    if not is_sdriq(head := file.read(_HEADER.size)):
        raise InputError(name, "has no SDRangel header with a valid CRC; if raw, give --format")
    rate, frequency, start, bits, _, _ = _HEADER.unpack(head)
    if bits not in _FORMATS:
        raise InputError(name, f"is an SDRangel file with {bits} bits; only 16 and 24 work")
    ticks = 1000 if start >= _MILLISECONDS_FROM else 1
    time = Timestamp(Fraction(start, ticks), 1 / ticks) if start else None
    extents = np.array([(_HEADER.size, os.path.getsize(name) - _HEADER.size)])
    captures = [Capture(0, None, time, float(frequency) or None)]
    return Recording(name, name, _FORMATS[bits], extents, rate_hz=rate or None, captures=captures)
