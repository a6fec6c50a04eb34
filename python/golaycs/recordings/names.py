"""What a recording's file name says: the conventions of gqrx, rtl_433 and URH."""

import math
import os
import re

from .sample_formats import FORMATS, SampleFormat

_GQRX = re.compile(r"gqrx_\d+_\d+_\d+_(\d+)_fc", re.IGNORECASE | re.ASCII)
# rtl_433's convention: a bare k is the rate, but a bare M is the frequency.
_RATE = re.compile(
    r"(?<![^-_ ])(\d+(?:[.,p]\d+)?)(k|[kmg]?sps)(?=$|[-_ .(])", re.IGNORECASE | re.ASCII
)
_EXPONENTS = {"k": 3, "m": 6, "g": 9, "s": 0}
# Universal Radio Hacker writes DEVICE-DATE_TIME-2_45GHz-19_2MSps-20MHz, with `_` for the decimal
# point. It gives three decimals, or drops their closing zeros.
_URH_WHOLE_PART = re.compile(r"(?<![^-_ ])([1-9]\d{0,2})_$")
_URH_DECIMALS = re.compile(r"\d?[1-9]|\d{3}")


def format_in_name(name: str) -> SampleFormat | None:
    by_extension = FORMATS.get(os.path.splitext(name)[1][1:].lower())
    return by_extension or (FORMATS["cf32"] if _GQRX.search(name) else None)


def rates_in_name(name: str) -> list[float]:
    """Each rate in Hz that the name may mean, the likeliest first."""
    if match := _GQRX.search(name):
        rates = [float(match[1])]
    else:
        matches = list(_RATE.finditer(name))
        explicit = [match for match in matches if match[2].lower().endswith("sps")]
        rates = [rate for match in explicit or matches for rate in _readings(name, match)]
    return [rate for rate in dict.fromkeys(rates) if 0 < rate < math.inf]


def _readings(name: str, match: re.Match[str]) -> list[float]:
    """`19_2MSps` is 19.2 MS/s, but `take_2_18Msps` is 18."""
    number, unit = match.groups()
    exponent = _EXPONENTS[unit[0].lower()]
    alone = float(f"{re.sub('[,pP]', '.', number)}e{exponent}")
    whole_part = _URH_WHOLE_PART.search(name[: match.start()])
    if not (whole_part and _URH_DECIMALS.fullmatch(number)):
        return [alone]
    joined, before = float(f"{whole_part[1]}.{number}e{exponent}"), name[: whole_part.start()]
    if before.lower().endswith("hz-"):
        return [joined]
    like_urh = unit.endswith("Sps") or ".complex" in name.lower()
    return [joined, alone] if like_urh or not before else [alone, joined]
