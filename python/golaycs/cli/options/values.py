"""Lists of values, typed on the command line or saved by an editor or a spreadsheet."""

import re

import numpy as np

from ...phy.waveform.link import Link
from ...support.checks import InputError, shown
from ...support.lists import WordList
from ...support.text import normalised, read_text
from ..console import counted, note

MAX_VALUES = 1_000_000
_MAX_BYTES = 16 << 20
_MAX_WARNINGS = 5
_HEADINGS = ("value", "values")
_NUMBER = re.compile(r"[-+]?\d{1,20}(\.\d*)?(e[-+]?\d+)?")
_ROUNDED = re.compile(r"[1-9]\.(\d+)e\+0?(\d)")  # a spreadsheet shows 1023 as 1.02E+03


def read_values(option: str, text: str, link: Link) -> np.ndarray:
    """The bytes for "1,0,-,ack" or "@FILE". A word stands for all of a value's bits."""
    top = link.codebook.value_count - 1
    known = {"-": link.dtx, "dtx": link.dtx, "nack": 0, "ack": top} | {
        str(n): n for n in range(top + 1)
    }
    from_file = text.startswith("@")
    subject = text[1:] if from_file and text[1:] else option
    text = normalised(read_text(text[1:], _MAX_BYTES) if from_file else text).lower()

    def value_of(word: str) -> int | None:
        return known.get(word if word in known else _whole_number(word))

    def where(line: int) -> str:
        return f"line {line}: " if from_file else ""

    words = WordList(subject, text, lambda word: value_of(word) is not None, _HEADINGS, from_file)
    values: list[int] = []
    for line, row in words:
        for word in row:
            if (value := value_of(word)) is None:
                raise InputError(
                    subject,
                    f"{where(line)}{shown(word)} is not a value; "
                    f"use 0 to {top}, ack, nack, dtx or -",
                )
            if (
                "e+" in word
                and (match := _ROUNDED.fullmatch(word))
                and len(match[1]) < int(match[2])
            ):
                raise InputError(
                    subject, f"{where(line)}{shown(word)} may be rounded; spell it out"
                )
            values.append(value)
        if len(values) > MAX_VALUES:
            raise InputError(subject, f"holds more than the limit of {MAX_VALUES} values")
    if not values:
        reason = "".join(f"; {where(line)}{why}" for line, why in words.skipped[:1])
        raise InputError(subject, f"holds no values{reason}")
    if words.skipped:
        for line, why in sorted(words.skipped)[:_MAX_WARNINGS]:
            note(f"{subject}: warning: {where(line)}{why}")
        if len(words.skipped) > _MAX_WARNINGS:
            note(f"{subject}: and {counted(len(words.skipped) - _MAX_WARNINGS, 'more warning')}")
        read = counted(len(values), "value")
        note(f"{subject}: read {read}; a skipped one moves all after it, so write silence as -")
    return np.array(values, link.codebook.value_type)


def _whole_number(word: str) -> str:
    """Spells 01, 1.0 and 1e+00 as 1."""
    is_whole = _NUMBER.fullmatch(word) and float(word).is_integer()
    return str(int(float(word))) if is_whole else ""


def spell(link: Link, values: list[int]) -> str:
    return " ".join("-" if value == link.dtx else str(value) for value in values)


def nullable(link: Link, values: list[int]) -> list[int | None]:
    """As JSON has them."""
    return [None if value == link.dtx else value for value in values]
