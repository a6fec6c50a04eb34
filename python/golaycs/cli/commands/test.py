"""Runs the tests of a checkout. Arguments go to pytest."""

import importlib.util
import os
import sys

from ..locations import checkout


def hand_over(arguments: list[str]) -> int:
    root = checkout()
    if root is None:
        raise RuntimeError("the tests are not installed; run ./gr-golaycs test in a checkout")
    parallel = ["-n", "2"] if importlib.util.find_spec("xdist") and not arguments else []
    os.chdir(root)
    os.execv(sys.executable, [sys.executable, "-m", "pytest", *parallel, *arguments])
