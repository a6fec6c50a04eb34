"""The CSV file of `loopback --radio`, which collects runs. docs/over-the-air.md has the format."""

import csv
import io
import math
import os
from typing import Any

from ...support.checks import InputError
from ...support.files import write_whole
from ...support.text import normalised, read_text

Row = dict[str, Any]

FORMAT = 1
_MAX_BYTES = 16 << 20
# The columns that are read back, and those of them that are never empty.
_FILLED = ("loopback_format", "run", "rx_gain_db", "clipped")
_NUMBERS = (*_FILLED, "level_dbfs", "leakage_db")


class Table:
    """A run's rows follow those that the file already has. Without a path, nothing is saved."""

    def __init__(self, path: str | None) -> None:
        self._path = path
        self._rows: list[Row] = []
        self.earlier: list[Row] = []  # the file's, with `_NUMBERS` as floats or None
        if path and os.path.isfile(path) and os.path.getsize(path):
            self._load(path)
        self._run = 1 + int(max((row["run"] for row in self.earlier), default=0))

    def add(self, row: Row) -> None:
        if not self._path:
            return
        cells = {name: _cell(value) for name, value in row.items()}
        self._rows.append({"run": self._run} | cells | {"loopback_format": FORMAT})
        text = io.StringIO()
        names = dict.fromkeys(name for each in self._rows for name in each)
        writer = csv.DictWriter(text, names, lineterminator="\n")
        writer.writeheader()
        writer.writerows(self._rows)
        write_whole(self._path, text.getvalue().encode())

    def _load(self, path: str) -> None:
        lines = list(io.StringIO(read_text(path, _MAX_BYTES), newline=None))
        lines = [line for line in lines if line.strip(",;\t \n") and not line.startswith("sep=")]
        try:
            delimiter = max(",;\t", key=lines[0].count)
            names, *cells = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            names = [normalised(name).strip().lower() for name in names]
            for row in cells:
                if any(row[len(names) :]):
                    raise ValueError  # these cells have no column to be saved in
                named = zip(names, map(str.strip, row), strict=False)
                self._rows.append({name: cell for name, cell in named if name or cell})
            self.earlier = [r | {name: _number(r[name]) for name in _NUMBERS} for r in self._rows]
        except (LookupError, ValueError, csv.Error):
            self.earlier = []
        if not self.earlier or not all(map(_is_complete, self.earlier)):
            raise InputError(
                path, "holds something else than loopback's points; choose another name"
            )
        if any(row["loopback_format"] != FORMAT for row in self.earlier):
            raise InputError(path, f"has another format than {FORMAT}; a later release can read it")


def _is_complete(row: Row) -> bool:
    return "scheme" in row and all(row[name] is not None for name in _FILLED)


def _cell(value: Any) -> Any:
    """Spaces keep a list in one cell, whatever a spreadsheet takes for the delimiter."""
    if isinstance(value, list):
        return " ".join(map(str, value))
    return int(value) if isinstance(value, bool) else value


def _number(text: str) -> float | None:
    if not text:
        return None
    if not math.isfinite(number := float(normalised(text).replace(",", "."))):
        raise ValueError
    return number
