"""GNU Radio's File Meta Sink, whose headers lie between the samples or in a .hdr file beside them.

A header is a serialised PMT dictionary of fixed size, followed by one of stream tags. The few
fields are picked out by name, since PMT's own parser allocates whatever a damaged file asks for.
"""

import array
import math
import os
import re
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO, NamedTuple

import numpy as np

from ..support.checks import InputError
from .recording import Recording
from .sample_formats import FORMATS
from .segments import Capture, Timestamp

DETACHED = ".hdr"
_FIXED_BYTES, _SEARCHED_BYTES = 149, 4096
_MAX_HEADERS, _MAX_CAPTURES = 1 << 22, 100_000
_START = re.compile(b"[\7\t]\7\2\0(\4strt|\5bytes|\7rx_rate|\7rx_time|\4cplx|\4type|\4size)")
_FORMATS = {0: "cs8", 1: "cs16", 2: "cs32", 3: "cs32", 5: "cf32", 6: "cf64"}  # by gr_file_types


class _Header(NamedTuple):
    length: int
    data_bytes: int
    layout: tuple[int, int, float]  # the type, the bytes of an item, and the rate
    time_s: Fraction
    frequency_hz: float | None


def is_meta_sink(head: bytes) -> bool:
    return bool(_START.match(head))


def _field(data: bytes, key: bytes, tag: bytes, form: str) -> tuple:
    """What follows this symbol and this PMT type. Raises ValueError if it is missing."""
    mark = b"\2" + len(key).to_bytes(2, "big") + key + tag
    return struct.unpack_from(">" + form, data, data.index(mark) + len(mark))


def _parse(data: bytes) -> _Header | None:
    fixed = data[:_FIXED_BYTES]
    try:
        (length,), (size,) = (_field(fixed, key, b"\x0b", "Q") for key in (b"strt", b"bytes"))
        (kind,), (item,) = (_field(fixed, key, b"\3", "i") for key in (b"type", b"size"))
        (rate,) = _field(fixed, b"rx_rate", b"\4", "d")
        whole_s, fraction_s = _field(fixed, b"rx_time", b"\x0c\0\0\0\2\x0b", "Qxd")
        time_s, tags = whole_s + Fraction(fraction_s), data[_FIXED_BYTES:length]
        tuning = _field(tags, b"rx_freq", b"\4", "d")[0] if b"\7rx_freq\4" in tags else 0.0
    except (ValueError, OverflowError, struct.error):
        return None
    if length < _FIXED_BYTES or item < 1 or not (0 < rate < math.inf and math.isfinite(tuning)):
        return None
    return _Header(length, size, (kind, item, rate), time_s, tuning or None)


def _segments(file: BinaryIO, inline: bool) -> Iterator[tuple[int, _Header]]:
    """Each header with the place where it ends, up to the first that cannot be read."""
    place, total = 0, file.seek(0, os.SEEK_END)
    while place < total:
        file.seek(place)
        if not (header := _parse(file.read(_SEARCHED_BYTES))):
            return
        yield place + header.length, header
        place += header.length + header.data_bytes * inline


def read_meta_sink(name: str, file: BinaryIO, samples_path: str | None = None) -> Recording:
    """`file` holds the headers, and the samples too unless they are in `samples_path`."""
    path = samples_path or name
    total, extents = os.path.getsize(path), array.array("q")
    captures: list[Capture] = []
    last, layouts, done, end = None, set(), 0, 0
    for count, (start, header) in enumerate(_segments(file, not samples_path)):
        if count == _MAX_HEADERS or len(captures) == _MAX_CAPTURES:
            limits = f"{_MAX_HEADERS} headers or {_MAX_CAPTURES} jumps"
            raise InputError(name, f"is a File Meta Sink file beyond the limit of {limits}")
        if capture := _news(done // header.layout[1], header, last):
            captures.append(capture)
        start = end if samples_path else start
        last, end = header, start + header.data_bytes
        if header.data_bytes and start < total:
            extents.extend((start, min(end, total) - start))
            layouts.add(header.layout)
            done += extents[-1]
    if last is None:
        raise InputError(name, "has a damaged File Meta Sink header")
    if len(layouts) > 1:
        raise InputError(name, "is a File Meta Sink file that changes its rate or type part way")
    kind, item, rate = layouts.pop() if layouts else last.layout
    stored = FORMATS.get(_FORMATS.get(kind, ""))
    if stored is None or stored.size != item:
        raise InputError(
            name,
            "is a File Meta Sink file whose items are not one I and one Q each; convert it with "
            "a File Meta Source and a File Sink, and then give --format",
        )
    recording = Recording(name, path, stored, rate_hz=rate, captures=captures)
    if end > total:
        recording.notes.append(f"{name}: the file ends before its File Meta Sink header says")
    elif end < total and (samples_path or not last.data_bytes):
        extents.extend((end, total - end))
        recording.notes.append(
            f"{name}: the headers leave out {(total - end) // item} samples, as if the File Meta "
            "Sink was interrupted; they are read too"
        )
    elif end < total:
        recording.notes.append(
            f"{name}: {total - end} bytes from a damaged File Meta Sink header on were not read"
        )
    recording.extents = np.array((0, total) if samples_path else extents, np.int64).reshape(-1, 2)
    return recording


def _news(sample: int, header: _Header, last: _Header | None) -> Capture | None:
    """What a header says that does not follow from the one before.

    The sink advances its time at a full segment, but not when a tag ends one early. So a time that
    stood still or merely advanced may lag, and only any other comes from an `rx_time` tag.
    """
    time: Timestamp | None = Timestamp(header.time_s, 1e-12)
    if last:
        _, item, rate = last.layout
        passed = (header.time_s - last.time_s) * Fraction(rate)
        if not passed or abs(passed - last.data_bytes // item) < 0.5:
            time = None
            if header.frequency_hz == last.frequency_hz:
                return None
    return Capture(sample, None, time, header.frequency_hz)
