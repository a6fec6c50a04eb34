"""A simulation's CSV file, which it also resumes from. docs/simulation.md has the format."""

import csv
import dataclasses
import io
import math
import os
import zlib
from collections.abc import Iterable

from ...support.checks import InputError, shown
from ...support.files import write_whole
from ...support.text import plain, read_text
from .curve import RATES, Point
from .trials import Scenario

FORMAT = 1
_MAX_BYTES = 16 << 20


class ResultFile:
    """A row per SNR, which repeats the settings so that files can be joined for plotting."""

    def __init__(self, path: str, scenario: Scenario, max_errors: int | None) -> None:
        self.path = path
        fields = dataclasses.asdict(scenario)
        link = fields.pop("link")
        fields["target_dtx_to_ack"] = fields.pop("dtx_to_ack")
        if not isinstance(link["pair_set"], str):
            link["pair_set"] = f"crc{zlib.crc32(str(link['pair_set']).encode()):08x}"
        for name in "sync", "burst_symbols", "prefix", "rolloff_samples":  # they play no part
            del link[name]
        self._settings = {"format": FORMAT, **link, **fields, "max_errors": max_errors}

    def load(self) -> dict[float, Point]:
        """The points so far. A file of other settings is refused, so that it is not lost."""
        if not os.path.isfile(self.path) or not os.path.getsize(self.path):
            return {}
        lines = plain(read_text(self.path, _MAX_BYTES)).lower().splitlines()
        lines = [line for line in lines if line.strip(",;\t ") and not line.startswith("sep=")]
        try:
            delimiter = max(",;\t", key=lines[0].count)
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            names, *cells = ([cell.strip() for cell in row] for row in rows)
            points = [self._point(dict(zip(names, row, strict=False))) for row in cells]
        except InputError:
            raise
        except (LookupError, ValueError, OverflowError, csv.Error):
            points = []
        if not points:
            raise InputError(self.path, "holds something else than results; choose another name")
        return {point.snr_db: point for point in points}

    def save(self, points: Iterable[Point]) -> None:
        rows = [p.fields() | self._settings for p in sorted(points, key=lambda p: p.snr_db)]
        text = io.StringIO()
        writer = csv.DictWriter(text, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        write_whole(self.path, text.getvalue().encode())

    def _point(self, row: dict[str, str]) -> Point:
        for name, wanted in self._settings.items():
            if isinstance(wanted, int | float):
                same = bool(row[name]) and math.isclose(_number(row[name]), wanted, rel_tol=1e-13)
            else:
                same = row.get(name, "") == (wanted or "")
            if not same:
                raise InputError(
                    self.path,
                    f"holds results for {name} {shown(row[name])}; choose another name",
                )
        trials, *errors = (
            int(_number(row[name])) for name in ("trials", *(f"{rate}_count" for rate in RATES))
        )
        if not (trials and 0 <= min(errors) <= max(errors) <= trials):
            raise ValueError
        return Point(_number(row["snr_db"]), trials, tuple(errors))


def _number(text: str) -> float:
    number = float(text.replace(",", "."))
    if not math.isfinite(number):
        raise ValueError
    return number
