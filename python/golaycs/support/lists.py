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
_NUMBER = re.compile(r"[-+]?\d[\d.,:e+-]*")
_ALIGNED_CELL = re.compile(r"(?<=  )[1-9] \d{3}(?=  |$)|\S+")
_EMPTY_CELL = re.compile(r"""[,;|] *(?:"" *)?[,;|]""")
_GROUPED = re.compile(r"([1-9])([ ,.])(\d{3})((?!\2)[.,]0+)?")
_PLAINLY_DECIMAL = re.compile(r"\d+,(00+|\d+e[-+]?\d+)")
_SPLIT_THOUSAND = re.compile(r"(?<![\w.])[1-9][ ,]0\d\d(?!\d)")
_MAY_HOLD_MARKS = re.compile(r'\d[ ,.]\d\d|\d,\d+["e]')
_SEPARATORS = (r"[;|\t]", ",", r"""[\s"'=]""")  # from the strongest
_RULE = re.compile(r"[-:|+= \t]*")
_MAX_TITLE_LINES = 100
_DASH = "- was read as DTX, but may belong to a row of units; remove that row, or write dtx"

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
        if self._titled and self._is_item("4"):  # with 1 or 2 bits, lines such as 1,0 are usual
            self._check_decimal_commas()
        for number, line in enumerate(self._lines, 1):
            text = _COMMENT.sub("", line)
            words = _words(text)
            if not words:
                continue
            if not begun and headings < _MAX_TITLE_LINES and self._is_title(text, words):
                headings += 1
                self._skip(number, f"{shown(line.strip())} was taken for a heading, not a value")
                continue
            if headings and not begun and set(words) == {"-"}:
                self._skip(number, _DASH)
            begun = True
            if _EMPTY_CELL.search(text.strip(_DELIMITERS + ' "')):
                self._skip(number, "an empty cell was skipped")
            yield number, self._split(number, text)

    def _check_decimal_commas(self) -> None:
        """Where every comma comes before a last 0, it may be a decimal point."""
        lines = [(n, line) for n, line in enumerate(self._lines, 1) if re.search(r"\d,\d", line)]
        if lines and all(re.fullmatch(r"(\s*\d+,0\b[;|]?)+\s*", line) for _, line in lines):
            number, first = lines[0][0], lines[0][1].split(",")[0].strip()
            self._refuse(number, f"{first},0", first, f"{first}, 0")

    def _split(self, number: int, text: str) -> list[str]:
        """A line's words. Those in quotes are one cell."""
        if not _MAY_HOLD_MARKS.search(text):
            return _words(text)
        parts = enumerate(re.split(r'"([^"]*)"', text))
        return [word for n, part in parts for word in self._in_cell(number, part, n % 2 == 1)]

    def _in_cell(self, number: int, cell: str, is_whole: bool, level: int = 0) -> list[str]:
        """One number if it is spelled like one, else the words between ever weaker separators."""
        cell = cell.strip()
        if grouped := _GROUPED.fullmatch(cell):
            first, mark, rest, decimals = grouped.groups()
            is_pair = not is_whole and mark != "." and rest[0] != "0"
            is_decimal = mark != " " and rest == "000" and not decimals
            if not (is_pair or is_decimal):
                return [first + rest]
            if self._is_item(first + rest) and (is_decimal or self._titled):
                self._refuse(number, cell, first + rest, f"{first}, {rest}" if is_pair else first)
        if _PLAINLY_DECIMAL.fullmatch(cell):
            return [cell.replace(",", ".")]
        if is_whole and re.fullmatch(r"\d+,0", cell):
            self._skip(number, f"the comma in {shown(cell)} was taken for a decimal point")
            return [cell.replace(",", ".")]
        if level == len(_SEPARATORS):
            return _words(cell)
        pieces = re.split(_SEPARATORS[level], cell)
        words = [word for p in pieces for word in self._in_cell(number, p, False, level + 1)]
        for match in _SPLIT_THOUSAND.finditer(cell) if not level else ():
            if (rest := match[0][2:]) in words:
                self._refuse(number, match[0], match[0][0] + rest, f"{match[0][0]}, {int(rest)}")
        return words

    def _refuse(self, number: int, cell: str, *readings: str) -> None:
        where = f"line {number}: " * self._titled
        choices = " or ".join(map(shown, readings))
        raise InputError(self._subject, f"{where}{shown(cell)} is ambiguous; write {choices}")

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
            below = _words(" ".join(self._lines[number : number + 1]).partition("#")[0])
            is_title = len(below) > len(words) and any(name in below for name in self._names)
            if is_title or not any(name in line for name in self._names):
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
            cells = _ALIGNED_CELL.findall(line.removeprefix("#").strip())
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
                if not begun and words == ["-"] and not any(map(_NUMBER.fullmatch, cells)):
                    self._skip(number, _DASH)
                for blank in blanks:
                    self._skip(blank, "an empty cell was skipped")
                begun, blanks = True, []
                yield number, words

    def _in_column(self, number: int, cells: list[str], table: _Table) -> list[str]:
        if len(table.names) == 1:
            cell = _COMMENT.sub("", " ".join(cells))
            is_whole = '"' in self._lines[number - 1] or re.fullmatch(r"\d+,0", cell)
            return self._in_cell(number, cell, bool(is_whole))
        if any(cells[len(table.names) :]) and not any("#" in cell for cell in cells):
            pair = cells[table.column : table.column + 2]
            if _GROUPED.fullmatch(cell := (table.delimiter or " ").join(pair)):
                self._refuse(number, cell, "".join(pair), pair[0])
            self._skip(number, "it has more cells than the heading, so the column may be wrong")
        cell = _COMMENT.sub("", "".join(cells[table.column : table.column + 1])).strip()
        if _GROUPED.fullmatch(cell):
            return self._in_cell(number, cell, True)
        return [" ".join(words)] if (words := _words(cell.replace(",", "."))) else []

    def _skip(self, number: int, reason: str) -> None:
        self.skipped.append((number, reason))


def _words(text: str) -> list[str]:
    return _WORD.findall(text)
