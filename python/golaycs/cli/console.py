"""Results go to standard output, and everything else to standard error."""

import contextlib
import errno
import json
import os
import re
import sys
import textwrap
import time
from collections.abc import Iterable, Mapping
from typing import Any

WIDTH = 80
_CLEAR_LINE = "\r\x1b[K"


def wrapped(text: str, width: int = WIDTH) -> str:
    """Broken between words, with the later lines indented."""
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    lines = (
        textwrap.fill(line, width, subsequent_indent="  ", **options) for line in text.split("\n")
    )
    return "\n".join(lines)


def _terminal_width() -> int:
    return os.get_terminal_size(2).columns or WIDTH


def note(text: str) -> None:
    """On a terminal it is wrapped to fit. Elsewhere it stays one line, for grep."""
    with contextlib.suppress(OSError):
        text = f"gr-golaycs: {text}"
        if sys.stderr.isatty():
            text = _CLEAR_LINE + wrapped(text, _terminal_width())
        print(text, file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _fitted(text: str, width: int) -> str:
    """A status without the fields that say least, until it fits."""
    for field in ", clipping 0.0%", ", 0 overflows", ", overflows unknown", "level ":
        text = text.replace(field, "") if len(text) > width else text
    for pattern in r", offset \S+ kHz", r"^\S+ dBFS, ":
        text = re.sub(pattern, "", text) if len(text) > width else text
    return text[:width]


class Console:
    """Owns standard output. GNU Radio and the drivers print to it, so they get standard error."""

    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.descriptor = os.dup(1)
        os.dup2(2, 1)
        self._columns: dict[str, tuple[int, str]] | None = None
        self._status_time = time.monotonic()

    def text(self, text: str) -> None:
        if os.isatty(self.descriptor) and sys.stderr.isatty():
            text = _CLEAR_LINE + text
        data = text.encode(errors="replace")
        try:
            while data:
                data = data[os.write(self.descriptor, data) :]
        except OSError as error:
            closed = sys.platform == "win32" and error.errno == errno.EINVAL  # its word for EPIPE
            number = errno.EPIPE if closed else error.errno
            raise OSError(number, error.strerror, "standard output") from None

    def rows(self, rows: Iterable[Mapping[str, Any]], columns: Mapping[str, str]) -> None:
        """Whole rows as JSON; or a table of `columns`, which are formats such as ">8.2f"."""
        if self.as_json:
            self.text("".join(json.dumps(row) + "\n" for row in rows))
            return
        lines = []
        for row in rows:
            if self._columns is None:
                self._columns = {
                    name: (max(len(name), int(form[1:].partition(".")[0].rstrip("sdf"))), form)
                    for name, form in columns.items()
                }
                lines.append(self._line({name: name for name in columns}))
            lines.append(self._line(row))
        self.text("".join(lines))

    def _line(self, row: Mapping[str, Any]) -> str:
        cells = []
        for name, (width, form) in (self._columns or {}).items():
            value = row.get(name)
            text = "-" if value is None else value if isinstance(value, str) else f"{value:{form}}"
            cells.append(f"{text.strip():{form[0]}{width}}")
        return "  ".join(cells).rstrip() + "\n"

    def status(self, text: str) -> None:
        """A line that the next one replaces on a terminal. Elsewhere, one line a second."""
        now, terminal = time.monotonic(), sys.stderr.isatty()
        if now - self._status_time >= (0.2 if terminal else 1.0):
            self._status_time = now
            with contextlib.suppress(OSError):
                line = (
                    _CLEAR_LINE + _fitted(text, _terminal_width() - 1) if terminal else text + "\n"
                )
                print(line, end="", file=sys.stderr, flush=True)
