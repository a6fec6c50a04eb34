"""The CSV file of `loopback --radio`, which collects runs. docs/over-the-air.md has the format."""

from ..support.checks import InputError
from .table import Row, number, read_rows, write_rows

FORMAT = 1
# The columns that are read back: those that are never empty, and those that may be.
_FILLED = ("loopback_format", "run", "rx_gain_db", "clipped")
_OPTIONAL = ("level_dbfs", "leakage_db")


class RunFile:
    """A run's rows follow those that the file already has. Without a path, nothing is saved."""

    def __init__(self, path: str | None) -> None:
        self._path = path
        self._rows: list[Row] = []  # as they are saved
        self.earlier = read_rows(path, "loopback's points", self._take) if path else []
        if path and any(row["loopback_format"] != FORMAT for row in self.earlier):
            raise InputError(path, f"has another format than {FORMAT}; a later release can read it")
        self._run = 1 + int(max((row["run"] for row in self.earlier), default=0))

    def add(self, row: Row) -> None:
        if self._path:
            self._rows.append({"run": self._run} | row | {"loopback_format": FORMAT})
            write_rows(self._path, self._rows)

    def _take(self, row: Row) -> Row:
        self._rows.append(row)
        filled = {name: number(row[name]) for name in _FILLED}
        optional = {name: number(row[name]) if row[name] else None for name in _OPTIONAL}
        return row | filled | optional | {"scheme": row["scheme"]}
