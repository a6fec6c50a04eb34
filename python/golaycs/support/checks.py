"""The error for bad input, and the checks that raise it."""

import contextlib
import numbers
import sys
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np


class InputError(ValueError):
    """Input that cannot be used. `subject` is the parameter or file at fault."""

    def __init__(self, subject: str, problem: str) -> None:
        super().__init__(subject, problem)
        self.subject = subject
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.subject}: {self.problem}"


class UnusedWarning(UserWarning):
    """A setting that has no effect."""


def warn_unused(name: str, when: str, depth: int = 1) -> None:
    """Points at the line `depth` calls above the caller's."""
    frame = sys._getframe(depth + 1)
    copier = frame.f_back if frame.f_globals.get("__name__") == "dataclasses" else None
    if copier and "golaycs" in copier.f_globals.get("__name__", "").split("."):
        return  # our own variant of the user's link, which was not the user's choice
    warnings.warn(f"{name}: has no effect {when}", UnusedWarning, stacklevel=depth + 2)


def shown(value: object) -> str:
    """`value` as it should appear in a one-line message."""
    text = f"{value:g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def _is_between(value: Any, low: float, high: float) -> bool:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_number and low <= value <= high


def whole(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`."""
    if _is_between(value, low, high) and value == int(value):
        return int(value)
    allowed = f"{low}" if low == high else f"a whole number from {low} to {high}"
    raise InputError(name, f"must be {allowed}, not {shown(value)}")


def real(name: str, value: Any, low: float, high: float) -> float:
    """`value` as a float from `low` to `high`; NaN is refused."""
    if _is_between(value, low, high):
        return float(value)
    raise InputError(name, f"must be a number from {low:g} to {high:g}, not {shown(value)}")


def numbers_in(name: str, values: Any) -> np.ndarray:
    """`values` as an array of numbers."""
    with contextlib.suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # older NumPy only warns of rows of unequal length
        if (array := np.asarray(values)).dtype.kind in "biufc":
            return array
    raise InputError(name, f"must be numbers, not {shown(values)}")


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """`value`, which must be one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(name, f"must be one of {', '.join(choices)}, not {shown(value)}")
