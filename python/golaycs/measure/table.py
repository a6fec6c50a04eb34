"""CSV files of results, which a spreadsheet may have saved since they were written."""

import csv
import io
import math
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ..support.checks import InputError
from ..support.files import write_whole
from ..support.text import normalised, read_text

Row = dict[str, Any]
T = TypeVar("T")
_MAX_BYTES = 16 << 20


def read_rows(
    path: str, content: str, parse: Callable[[Row], T], clean: Callable[[str], str] = str
) -> list[T]:
    """What `parse` makes of each row of the text, after `clean`; nothing if there is no file yet.

    The file will be written again, so one that holds anything but this `content` is refused.
    `parse` says so by raising a LookupError or a ValueError.
    """
    if not os.path.isfile(path) or not os.path.getsize(path):
        return []
    text = io.StringIO(clean(read_text(path, _MAX_BYTES)), newline=None)
    lines = [line for line in text if line.strip(",;\t \n") and not line.startswith("sep=")]
    try:
        delimiter = max(",;\t", key=lines[0].count)
        names, *rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        names = [normalised(name).strip().lower() for name in names]
        if not rows or any(cell.strip() for row in rows for cell in row[len(names) :]):
            raise ValueError  # such cells have no column to be saved in
        named = (zip(names, map(str.strip, row), strict=False) for row in rows)
        return [parse({name: cell for name, cell in row if name or cell}) for row in named]
    except InputError:
        raise
    except (LookupError, ValueError, OverflowError, csv.Error):
        problem = f"holds something else than {content}; choose another name"
        raise InputError(path, problem) from None


def write_rows(path: str, rows: Sequence[Row]) -> None:
    text, names = io.StringIO(), dict.fromkeys(name for row in rows for name in row)
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    write_whole(path, text.getvalue().encode())


def number(cell: str) -> float:
    """It may have a decimal comma, and must be finite."""
    if not math.isfinite(value := float(normalised(cell).replace(",", "."))):
        raise ValueError
    return value


def _cell(value: Any) -> Any:
    """Spaces keep a list in one cell, whatever a spreadsheet takes for the delimiter."""
    if isinstance(value, list):
        return " ".join(map(str, value))
    return int(value) if isinstance(value, bool) else value
