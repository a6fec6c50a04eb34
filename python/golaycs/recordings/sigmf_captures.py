"""SigMF's `captures`: where the samples lie in the file, and their time and frequency."""

import math
from typing import Any

import numpy as np

from ..support.checks import InputError, shown, whole
from .segments import Capture, format_timestamp, parse_timestamp

_MAX_INDEX = 2**64


def number(fields: dict[str, Any], key: str) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    try:
        if not isinstance(value, bool) and math.isfinite(parsed := float(value)):
            return parsed
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(key, f"must be a number, not {shown(value)}")


def first_index(metadata: dict[str, Any]) -> int:
    """The index by which the metadata refers to the first sample."""
    return whole("core:offset", metadata["global"].get("core:offset", 0), 0, 2**63)


def in_order(metadata: dict[str, Any]) -> list[tuple[int, dict[str, Any]]]:
    """Each capture, with the file's sample at which it starts."""
    offset, starts = first_index(metadata), [0]
    for capture in metadata["captures"]:
        stated = capture.get("core:sample_start", starts[-1])
        starts.append(whole("core:sample_start", stated, 0, _MAX_INDEX))
    del starts[0]
    if min(starts, default=0) >= offset:  # else this writer counts from the file's start
        starts = [start - offset for start in starts]
    return sorted(zip(starts, metadata["captures"], strict=True), key=lambda pair: pair[0])


def read_extents(metadata: dict[str, Any], frame_bytes: int, start: int, size: int) -> np.ndarray:
    """Where the samples lie between the headers and the trailer of a non-conforming dataset."""
    trailer = metadata["global"].get("core:trailing_bytes", 0)
    end, sample, extents = start + size - whole("core:trailing_bytes", trailer, 0, size), 0, []
    for index, capture in in_order(metadata):
        if header := whole("core:header_bytes", capture.get("core:header_bytes", 0), 0, size):
            before = (index - sample) * frame_bytes
            extents.append((start, min(before, end - start)))
            start, sample = start + before + header, index
    filled = [extent for extent in (*extents, (start, end - start)) if extent[1] > 0]
    return np.array(filled, np.int64).reshape(-1, 2)


def spell_captures(captures: list[Capture]) -> dict[int, dict[str, Any]]:
    """SigMF's fields for the times and frequencies of another format, by their first sample."""
    spelled: dict[int, dict[str, Any]] = {}
    for capture in captures:
        fields = spelled.setdefault(capture.start, {"core:sample_start": capture.start})
        if stamp := capture.time and format_timestamp(capture.time):
            fields["core:datetime"] = stamp
        if capture.frequency_hz:
            fields["core:frequency"] = capture.frequency_hz
    return spelled


def read_captures(metadata: dict[str, Any]) -> tuple[list[Capture], list[str]]:
    """The captures, from sample 0 on, or none if they say nothing. Also what was left out."""
    captures, unreadable = [], []
    for start, fields in in_order(metadata):
        index, stamp = fields.get("core:global_index"), fields.get("core:datetime")
        if index is not None:
            index = whole("core:global_index", index, 0, _MAX_INDEX)
        time = parse_timestamp(stamp)
        if time is None and stamp not in (None, ""):
            unreadable.append(stamp)
        capture = Capture(start, index, time, number(fields, "core:frequency"))
        if capture != Capture(start):
            captures.append(capture)
    if captures and captures[0].start:
        captures.insert(0, Capture(0))
    return captures, [
        f"core:datetime {shown(stamp)} is ignored: it is no time since 1970 in the form "
        "2026-01-31T12:00:00.5Z"
        for stamp in unreadable[:1]
    ]
