"""Runs the tests of a checkout. Arguments go to pytest."""

import importlib.util
import os

from ..installation.locations import checkout
from ..installation.programs import become_python
from .compile import compile_ahead


def hand_over(arguments: list[str]) -> int:
    root = checkout()
    if root is None:
        raise RuntimeError("the tests are not installed; run ./gr-golaycs test in a checkout")
    if not arguments:
        compile_ahead()  # or each worker would
        if importlib.util.find_spec("xdist"):
            arguments = ["-n", "2", "--dist", "worksteal"]
    os.chdir(root)
    become_python(["-m", "pytest", *arguments], dict(os.environ))
