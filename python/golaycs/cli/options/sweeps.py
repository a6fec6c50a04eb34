"""The levels that a sweep goes through, and the files that it leaves."""

import argparse

from ...support.checks import InputError
from ...support.files import check_writable
from ..parser import decibels

_MAX_POINTS = 1000


def decibel_list(text: str) -> list[float]:
    """A,B,C or FROM:TO:STEP, with both ends included."""
    levels_db = []
    for part in text.split(","):
        first, *rest = map(decibels, part.split(":"))
        last, step = rest if len(rest) == 2 else (rest[0] if rest else first, 1.0)
        if len(rest) > 2 or not step or not 0 <= (last - first) / step < _MAX_POINTS:
            raise argparse.ArgumentTypeError("must be a list such as -6,-3,0, or FROM:TO:STEP")
        levels_db += [first + n * step for n in range(int((last - first) / step + 1e-9) + 1)]
    return list(dict.fromkeys(round(level_db, 6) + 0.0 for level_db in levels_db))


def check_outputs(csv: str | None, plot: str | None) -> None:
    if plot:
        from ...study.figures.plots import picture_format

        picture_format(plot)
        if plot == csv:
            raise InputError("plot", "must name another file than --csv")
    for path in filter(None, (csv, plot)):
        check_writable(path)
