"""Choosing a set of Golay pairs: by name, from a CSV file or from a list."""

import contextlib
import os
import re
from collections.abc import Sequence
from typing import Any, TypeGuard

import numpy as np

from ...support.checks import InputError, numbers_in, shown
from ...support.text import normalised, read_text
from . import golay
from .interlace import RB_SUBCARRIERS
from .pair_tables import NAMED_SETS, PairSet

MAX_PAIRS = 4096
_SEQUENCE = re.compile(r"[-+ij]+")
# What a spreadsheet shows for a sequence that it took for a formula.
_FORMULA_ERROR = re.compile(r"#n/a|#[\w/]+[!?]|err:\d+")


def resolve(pair_set: object) -> str | PairSet:
    """A set's name as it is; a file or a list as its checked pairs."""
    if isinstance(pair_set, str) and pair_set in NAMED_SETS:
        return pair_set
    if isinstance(pair_set, str | os.PathLike) and os.path.exists(pair_set):
        return _read_csv(os.fspath(pair_set))
    if _is_listed(pair_set) and 1 <= len(pair_set) <= MAX_PAIRS:
        return tuple(_checked(pair, "pair_set", f"pair {n}") for n, pair in enumerate(pair_set, 1))
    raise InputError(
        "pair_set", f"must be {', '.join(NAMED_SETS)} or a CSV file, not {shown(pair_set)}"
    )


def pairs_of(pair_set: str | PairSet) -> PairSet:
    """The pairs of a set that `resolve` returned."""
    return NAMED_SETS[pair_set] if isinstance(pair_set, str) else pair_set


def as_csv(pairs: PairSet) -> str:
    """The text of a file that `resolve` reads back."""
    return "index,c,d\n" + "".join(f"{n},{c},{d}\n" for n, (c, d) in enumerate(pairs, 1))


def _is_listed(value: object) -> TypeGuard[Sequence[Any]]:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _spelled(sequence: object) -> object:
    """Numbers in the letters +-ij, if they are all 1, -1, i or -i."""
    with contextlib.suppress(ValueError):
        if _is_listed(sequence) and (array := numbers_in("pair_set", sequence)).ndim == 1:
            text = golay.spell(np.nan_to_num(array))
            return text if np.allclose(golay.parse(text), array, atol=1e-6) else None
    return sequence


def _checked(pair: Any, subject: str, where: str) -> tuple[str, str]:
    pair = [_spelled(sequence) for sequence in pair] if _is_listed(pair) else None
    if not (
        isinstance(pair, list | tuple)
        and len(pair) == 2
        and all(
            isinstance(text, str) and len(text) == RB_SUBCARRIERS and _SEQUENCE.fullmatch(text)
            for text in pair
        )
    ):
        raise InputError(subject, f"{where} must hold c and d, each 12 of 1, -1, i, -i or +-ij")
    if not golay.is_pair(golay.parse(pair[0]), golay.parse(pair[1])):
        raise InputError(subject, f"{where} is not a Golay pair: {pair[0]}, {pair[1]}")
    return pair[0], pair[1]


def _read_csv(path: str) -> PairSet:
    """One pair a row. Titles, comments, empty rows and other columns are passed over."""
    pairs: list[tuple[str, str]] = []
    swapped = headed = False
    for number, line in enumerate(normalised(read_text(path, 1 << 20)).lower().splitlines(), 1):
        # Spreadsheets guard a cell that starts with + or - by quotes, = or an apostrophe.
        cells = [cell for cell in re.split(r"""[,;|\s"'=]+""", line) if cell]
        if not cells or (cells[0].startswith("#") and not _FORMULA_ERROR.fullmatch(cells[0])):
            continue
        sequences = [cell for cell in cells if re.search(r"[-+ij]{6}", cell) and cell.strip("-")]
        if not sequences and any(map(_FORMULA_ERROR.fullmatch, cells)):
            raise InputError(
                path, f"line {number} holds a spreadsheet's error; format c and d as text"
            )
        # A row that lost its sequences is refused too, or every later pair would change its number.
        if sequences or ((pairs or headed) and cells[0].isdigit()):
            pairs.append(
                _checked(sequences[::-1] if swapped else sequences, path, f"line {number}")
            )
        elif "c" in cells and "d" in cells:
            swapped, headed = cells.index("d") < cells.index("c"), True
    if not 1 <= len(pairs) <= MAX_PAIRS:
        raise InputError(
            path, f"must hold 1 to {MAX_PAIRS} rows such as 1,+-ij+---++++,-+-++-++jj++"
        )
    return tuple(pairs)
