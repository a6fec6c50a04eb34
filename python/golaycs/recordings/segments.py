"""Where a recording's samples do not simply go on: SigMF's capture segments."""

import calendar
import contextlib
import datetime
import enum
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

_TIMESTAMP = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[T ](\d\d):?(\d\d):?([0-5]\d|60)(?:[.,](\d{1,12})\d*)?"
    r" ?(?:([+-])(\d\d):?(\d\d)?)?Z?",
    re.IGNORECASE | re.ASCII,
)
_TOLERANCE_SAMPLES = 1.5
_LATEST_S = 2**40  # far beyond any date, and within what a time tag holds


class Join(enum.Enum):
    """How a segment follows the one before."""

    SEAMLESS = "seamless"
    BREAK = "break"  # a retune, or the recording starts again
    OVERFLOW = "overflow"  # samples were lost


@dataclass(frozen=True)
class Timestamp:
    unix_s: Fraction  # exact, since a float holds today's time to only 0.2 µs
    resolution_s: float  # of its last digit


@dataclass(frozen=True)
class Capture:
    """What the metadata states, from the file's sample `start` on."""

    start: int
    global_index: int | None = None
    time: Timestamp | None = None
    frequency_hz: float | None = None


@dataclass(frozen=True)
class Segment:
    """What follows from the captures so far."""

    start: int
    join: Join
    unix_s: Fraction | None
    frequency_hz: float | None


def parse_timestamp(text: object) -> Timestamp | None:
    """SigMF asks for UTC and a closing Z. Recorders also write an offset, or no zone, for UTC."""
    match = _TIMESTAMP.fullmatch(text.strip()) if isinstance(text, str) else None
    if match:
        year, month, day, hour, minute, second = map(int, match.groups()[:6])
        digits, sign, zone_hours, zone_minutes = match.groups("")[6:]
        zone_s = int(sign + "1") * (3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0))
        with contextlib.suppress(ValueError):
            moment = datetime.datetime(year, month, day, hour, minute)  # it knows no leap second
            whole_s = calendar.timegm(moment.timetuple()) + second - zone_s
            if whole_s >= 0:
                fraction_s = Fraction(int(digits or 0), 10 ** len(digits))
                return Timestamp(whole_s + fraction_s, 10.0 ** -len(digits))
    return None


def format_timestamp(time: Timestamp) -> str | None:
    """The inverse of `parse_timestamp`, for the years that it takes."""
    digits = round(-math.log10(time.resolution_s))
    whole_s, fraction = divmod(round(time.unix_s * 10**digits), 10**digits)
    if not 0 <= whole_s < calendar.timegm((9999, 1, 1, 0, 0, 0)):
        return None
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=whole_s)
    return moment.isoformat() + (f".{fraction:0{digits}}Z" if digits else "Z")


def follow(captures: Sequence[Capture], rate_hz: float | None) -> list[Segment]:
    """A segment for each capture. Without a rate, time cannot be carried from one to the next."""
    segments: list[Segment] = []
    period_s = 1 / Fraction(rate_hz) if rate_hz else None
    unrecorded = 0  # the global index less the file's
    origin: Timestamp | None = None  # the time of global index 0
    frequency_hz = None
    for capture in captures:
        lost = 0
        if capture.global_index is not None:
            lost = capture.global_index - capture.start - unrecorded
        unrecorded += lost
        retuned = capture.frequency_hz not in (None, frequency_hz) and frequency_hz is not None
        if capture.frequency_hz is not None:
            frequency_hz = capture.frequency_hz

        if lost < 0:  # the counter started again, after who knows how long
            origin = None
        unix_s, skipped = capture.time.unix_s if capture.time else None, False
        if period_s:
            elapsed_s = (capture.start + unrecorded) * period_s
            if capture.time:
                stated = Timestamp(capture.time.unix_s - elapsed_s, capture.time.resolution_s)
                if not (origin and _agree(origin, stated, period_s)):
                    # A sample count is exact, where timestamps may come from the host's clock.
                    skipped = origin is not None and capture.global_index is None
                    origin = stated
                elif stated.resolution_s < origin.resolution_s:
                    origin = stated
            unix_s = origin.unix_s + elapsed_s if origin else None
            if unix_s is not None and not 0 <= unix_s < _LATEST_S:
                unix_s = None

        if capture.start and (lost or (skipped and not retuned)):
            join = Join.OVERFLOW
        else:
            join = Join.BREAK if retuned else Join.SEAMLESS
        segments.append(Segment(capture.start, join, unix_s, frequency_hz))
    return segments


def _agree(first: Timestamp, second: Timestamp, period_s: Fraction) -> bool:
    """Whether they differ by no more than their rounding explains."""
    difference_s = abs(first.unix_s - second.unix_s)
    resolution_s = max(first.resolution_s, second.resolution_s)
    return difference_s <= Fraction(_TOLERANCE_SAMPLES) * period_s or (
        difference_s < 0.999 * resolution_s
    )
