"""The words of a list, or of one column of a table, as editors and spreadsheets save them.

A word's place in the list gives it its meaning, so whatever is passed over is reported.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from .checks import InputError, shown

_DELIMITERS = "\t;,|"
_COMMENT = re.compile(r"#(?!n/a|[\w/]{1,20}[!?]).*")  # a spreadsheet's #DIV/0! is none
_WORD = re.compile(r"""[^\s"'=,;|]+""")
_NUMBER_OR_ERROR = re.compile(r"[-+.\d]+|#.*")
_EMPTY_CELL = re.compile(r"""[,;|] *(?:"" *)?[,;|]""")
_DECIMAL_COMMA = re.compile(r"(\d+),(\d+)")
_RULE = re.compile(r"[-:|+= \t]*")
_MAX_TITLE_LINES = 100

Words = tuple[int, list[str]]  # a line's number, and its words


@dataclass(frozen=True)
class _Table:
    line: int  # the heading's number
    delimiter: str  # "" for runs of spaces
    names: list[str]
    column: int


class WordList:
    """Iterates over the lines' words. `skipped` then says what was passed over, line by line.

    `titled` allows titles and a heading; a column headed by one of `names` is read alone.
    """

    def __init__(
        self,
        subject: str,
        text: str,
        is_item: Callable[[str], bool],
        names: Collection[str],
        titled: bool,
    ) -> None:
        self._subject, self._lines = subject, re.split(r"\r*\n|\r", text)
        self._is_item, self._names, self._titled = is_item, names, titled
        self.skipped: list[tuple[int, str]] = []

    def __iter__(self) -> Iterator[Words]:
        table = self._find_table() if self._titled else None
        return self._read_table(table) if table else self._read_list()

    def _read_list(self) -> Iterator[Words]:
        begun, headings = not self._titled, 0
        for number, line in enumerate(self._lines, 1):
            text = _COMMENT.sub("", line)
            words = _words(text)
            if not words:
                continue
            if not begun and headings < _MAX_TITLE_LINES and self._is_title(text, words):
                headings += 1
                self._skip(number, f"{shown(line.strip())} was taken for a heading, not a value")
                continue
            begun = True
            if _EMPTY_CELL.search(text.strip(_DELIMITERS + ' "')):
                self._skip(number, "an empty cell was skipped")
            yield number, words

    def _is_title(self, text: str, words: list[str]) -> bool:
        """No cell of it is an item, and it does not start like a wrong one."""
        if self._is_item(words[0]) or _NUMBER_OR_ERROR.fullmatch(words[0]):
            return False
        is_prose = len(words) > 2 and not re.search(r"[,;|\t]", text.strip(_DELIMITERS))
        items = sum(map(self._is_item, words))
        return not items or (is_prose and 2 * items < len(words))

    def _find_table(self) -> _Table | None:
        """The heading that names our column, if it comes before the first line of items."""
        for number, line in enumerate(self._lines[:_MAX_TITLE_LINES], 1):
            words = _words(_COMMENT.sub("", line))
            if words and all(map(self._is_item, words)):
                break
            if not any(name in line for name in self._names):
                continue
            for delimiter in *(mark for mark in _DELIMITERS if mark in line), "":
                names = self._cells(number, delimiter)
                column = next((n for n, name in enumerate(names) if name in self._names), None)
                if column is None:
                    continue
                table = _Table(number, delimiter, names, column)
                # A comment or a title can hold the word too, but then the rows do not fit it.
                if (words and (delimiter or len(names) == 1)) or self._fits(table):
                    return table
        return None

    def _cells(self, number: int, delimiter: str) -> list[str]:
        line = self._lines[number - 1]
        if not delimiter:
            cells = line.removeprefix("#").split()
        elif '"' not in line:
            cells = line.split(delimiter)
        else:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(self._subject, f"line {number}: {error}") from None
        if line.startswith("#") and cells:
            cells[0] = cells[0].removeprefix("#")
        return [cell.strip().strip("\"'") for cell in cells]

    def _rows(self, table: _Table) -> Iterator[tuple[int, list[str]]]:
        for number in range(table.line + 1, len(self._lines) + 1):
            line = self._lines[number - 1].strip()
            is_rule = "--" in line and _RULE.fullmatch(line) and number == table.line + 1
            if not (_COMMENT.match(line) or is_rule):
                cells = self._cells(number, table.delimiter)
                if cells != table.names:  # which joined files repeat
                    yield number, cells

    def _fits(self, table: _Table) -> bool:
        """Whether the rows have the heading's cells, and our column is not the only list."""
        rows = [cells for _, cells in self._rows(table) if any(cells)]
        return len(table.names) > 1 and {len(cells) for cells in rows} == {len(table.names)}

    def _read_table(self, table: _Table) -> Iterator[Words]:
        for number, line in enumerate(self._lines[: table.line - 1], 1):
            if _words(_COMMENT.sub("", line)):
                self._skip(number, f"{shown(line.strip())} was taken for a title")
        blanks: list[int] = []  # in a table of one column, an empty cell is an empty line
        begun = False
        for number, cells in self._rows(table):
            if not any(cells):
                blanks += [number] * (sum(map(bool, table.names)) == 1)
                continue
            words = self._in_column(number, cells, table)
            if not words:
                self._skip(number, "an empty cell was skipped")
            elif not begun and self._is_title(" ".join(words), words):
                self._skip(number, f"{shown(' '.join(words))} is not a value, and was skipped")
            else:
                for blank in blanks:
                    self._skip(blank, "an empty cell was skipped")
                begun, blanks = True, []
                yield number, words

    def _in_column(self, number: int, cells: list[str], table: _Table) -> list[str]:
        if len(table.names) == 1:
            cell = " ".join(cells)
            if not _DECIMAL_COMMA.fullmatch(cell):
                return _words(_COMMENT.sub("", cell))
            if float(cell.replace(",", ".")).is_integer():
                self._skip(number, f"the comma in {shown(cell)} was taken for a decimal point")
                return [cell.replace(",", ".")]
            return cell.split(",")
        if any(cells[len(table.names) :]) and not any("#" in cell for cell in cells):
            self._skip(number, "it has more cells than the heading, so the column may be wrong")
        cell = "".join(cells[table.column : table.column + 1])
        return _words(_COMMENT.sub("", cell.replace(",", ".")))

    def _skip(self, number: int, reason: str) -> None:
        self.skipped.append((number, reason))


def _words(text: str) -> list[str]:
    return _WORD.findall(text)
