"""Lists of values, typed on the command line or saved by an editor or a spreadsheet."""

import re

import numpy as np

from ..phy.checks import InputError, shown
from ..phy.codebook import DTX
from ..phy.link import Link
from ..phy.text import plain, read_text
from .console import note

MAX_VALUES = 1_000_000
_MAX_BYTES = 16 << 20


def read_values(option: str, text: str, link: Link) -> np.ndarray:
    """The bytes for "1,0,-,ack" or "@FILE". A word stands for all of a value's bits."""
    top = link.codebook.value_count - 1
    known = {"-": DTX, "dtx": DTX, "nack": 0, "ack": top} | {str(n): n for n in range(top + 1)}
    from_file = text.startswith("@")
    subject = text[1:] if from_file and text[1:] else option
    lines = plain(read_text(text[1:], _MAX_BYTES) if from_file else text).lower().splitlines()
    values: list[int] = []
    for number, line in enumerate(lines, 1):
        tokens = re.findall(r"""[^\s,;|"'=]+""", line.partition("#")[0])
        row = [known.get(token, known.get(_whole_number(token))) for token in tokens]
        if from_file and not values and tokens and _is_heading(tokens, row):
            note(f"{subject}: line {number} was taken for a heading: {shown(line.strip())}")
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
    """ "01" and "1.0" as "1"."""
    match = re.fullmatch(r"\+?0*(\d{1,3})(\.0*)?", token)
    return match[1] if match else ""


def _is_heading(tokens: list[str], row: list[int | None]) -> bool:
    """Words only, none of which is a value."""
    return all(value is None for value in row) and not re.fullmatch(r"[-+.\d]+", tokens[0])


def fill_bursts(values: np.ndarray, link: Link) -> np.ndarray:
    """`values`, with DTX up to the end of the last burst."""
    short = -len(values) % link.burst_symbols if link.sync == "preamble" else 0
    return np.append(values, np.full(short, DTX, np.uint8))


def spell(values: list[int]) -> str:
    return " ".join("-" if value == DTX else str(value) for value in values)
