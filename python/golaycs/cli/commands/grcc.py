"""Compiles flowgraphs to Python with the blocks loaded. Arguments go to GNU Radio's grcc."""

import sys

from ..console import note
from ..installation.programs import become


def hand_over(arguments: list[str]) -> int:
    only_writes = arguments and not {"-h", "--help", "-r", "--run"} & set(arguments)
    if only_writes and sys.prefix != sys.base_prefix:
        note(f"run the result with {sys.executable}")
    become("grcc", arguments)
