"""Runs the tests of a checkout, or with --quick a minute's worth. Other arguments go to pytest."""

import importlib.util
import os

from ..installation.locations import checkout
from ..installation.programs import become_python
from .compile import compile_ahead


def hand_over(arguments: list[str]) -> int:
    root = checkout()
    if root is None:
        raise RuntimeError("the tests are not installed; run ./gr-golaycs test in a checkout")
    os.chdir(root)
    passed = [argument for argument in arguments if argument != "--quick"]
    if not passed:
        compile_ahead()  # or each worker would
        if importlib.util.find_spec("xdist"):
            passed = ["-n", "2", "--dist", "worksteal"]
    if "--quick" in arguments:
        with open("tests/quick.txt") as listed:
            passed += [line.strip() for line in listed if line.startswith("tests/")]
    become_python(["-m", "pytest", *passed], dict(os.environ))
