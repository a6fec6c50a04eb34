"""Lists of values, typed on the command line or saved by an editor or a spreadsheet."""

import re

import numpy as np

from ..phy.waveform.codebook import DTX
from ..phy.waveform.link import Link
from ..support.checks import InputError, shown
from ..support.text import plain, read_text
from .console import note

MAX_VALUES = 1_000_000
_MAX_BYTES = 16 << 20
_COMMENT = re.compile(r"#(?!n/a|[\w/]+[!?]).*")  # a spreadsheet's #DIV/0! is none


def read_values(option: str, text: str, link: Link) -> np.ndarray:
    """The bytes for "1,0,-,ack" or "@FILE". A word stands for all of a value's bits."""
    top = link.codebook.value_count - 1
    known = {"-": DTX, "dtx": DTX, "nack": 0, "ack": top} | {str(n): n for n in range(top + 1)}
    from_file = text.startswith("@")
    subject = text[1:] if from_file and text[1:] else option
    lines = plain(read_text(text[1:], _MAX_BYTES) if from_file else text).lower().splitlines()
    values: list[int] = []
    column = slice(None)
    for number, line in enumerate(lines, 1):
        cells = re.split("[,;|\t]", _COMMENT.sub("", line))
        tokens = re.findall(r"""[^\s"'=]+""", " ".join(cells[column]))
        row = [known.get(t if t in known else _whole_number(t)) for t in tokens]
        if from_file and not values and tokens and _is_heading(tokens, row):
            note(f"{subject}: line {number} was taken for a heading: {shown(line.strip())}")
            for index, cell in enumerate(cells):
                if cell.strip(" \"'") in ("value", "values"):  # the other columns hold other things
                    column = slice(index, index + 1)
            continue
        for token, value in zip(tokens, row, strict=True):
            if value is None:
                where = f"line {number}: " if from_file else ""
                raise InputError(
                    subject,
                    f"{where}{shown(token)} is not a value; use 0 to {top}, ack, nack, dtx or -",
                )
            values.append(value)
        if len(values) > MAX_VALUES:
            raise InputError(subject, f"holds more than the limit of {MAX_VALUES} values")
    if not values:
        raise InputError(subject, "holds no values")
    return np.array(values, np.uint8)


def _whole_number(token: str) -> str:
    """Spells 01, 1.0 and 1e+00 as 1."""
    try:
        number = float(token)
    except ValueError:
        return ""
    return str(int(number)) if number.is_integer() else ""


def _is_heading(tokens: list[str], row: list[int | None]) -> bool:
    """Words only, none of which is a value."""
    return all(value is None for value in row) and not re.fullmatch(r"[-+.\d]+|#.*", tokens[0])


def fill_bursts(values: np.ndarray, link: Link) -> np.ndarray:
    """`values`, with DTX up to the end of the last burst."""
    short = -len(values) % link.burst_symbols if link.sync == "preamble" else 0
    return np.append(values, np.full(short, DTX, np.uint8))


def spell(values: list[int]) -> str:
    return " ".join("-" if value == DTX else str(value) for value in values)
