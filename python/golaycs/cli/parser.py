"""Argument parsing with one-line errors, and numbers as people type them."""

import argparse
import math
import re
from collections.abc import Callable
from typing import NoReturn

from ..support.checks import InputError, shown
from ..support.text import normalised

Options = argparse.Namespace

# The option for each parameter that an InputError can name, where it is not spelled the same.
_RENAMED = {
    "rate_hz": "rate",
    "radio_rate_hz": "rate",
    "spacing_hz": "spacing",
    "rolloff_samples": "rolloff",
    "max_cfo_hz": "max-cfo",
    "cfo_hz": "cfo",
    "doppler_hz": "doppler",
    "snr_db": "snr",
    "gap_s": "gap",
    "timing_s": "timing",
    "others_db": "others",
    "inr_db": "inr",
    "gain_db": "gain",
    "frequency_hz": "freq",
    "sample_format": "format",
    "profile": "channel",
    "interferers": "interferer",
    "antenna_gains_db": "antenna-gains",
    "offset_hz": "offset",
}
_options: set[str] = set()

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*"


def option_for(subject: str) -> str:
    option = "--" + _RENAMED.get(subject, subject.replace("_", "-"))
    return option if option in _options else subject


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, description: str | None) -> None:
        super().__init__(f"gr-golaycs {command}", description=description, allow_abbrev=False)
        self._command = command

    def error(self, message: str) -> NoReturn:
        subject, _, problem = message.removeprefix("argument ").partition(": ")
        if message.startswith("argument "):
            raise InputError(subject, problem)
        raise InputError(self._command, f"{message} (see {self.prog} --help)")

    def read(self, arguments: list[str]) -> Options:
        """Parses, and lets a value start with a dash, as in `--snr -5,-3` or `--send -,1`."""
        _options.update(self._option_string_actions)
        joined: list[str] = []
        for argument in arguments:
            action = self._option_string_actions.get(joined[-1]) if joined else None
            if action and action.nargs is None and re.match(r"-(?!-[a-z]|h$)", argument):
                joined[-1] += "=" + argument
            else:
                joined.append(argument)
        return self.parse_intermixed_args(joined)


def _quantity(units: str, scales: dict[str, float], example: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        match = re.fullmatch(_NUMBER + units, normalised(text).strip().lower())
        value = float(match[1]) * scales.get(match[2], 1.0) if match else math.nan
        if not math.isfinite(value):
            raise argparse.ArgumentTypeError(
                f"must be a number such as {example}, not {shown(text)}"
            )
        return float(f"{value:.15g}")

    return parse


hertz = _quantity("([kmg]?)(?:hz|s/s|sps)?", {"k": 1e3, "m": 1e6, "g": 1e9}, "30.72e6 or 2.45GHz")
seconds = _quantity(
    "(|s|ms|us|μs|ns)", {"ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}, "0.5 or 2ms"
)
decibels = _quantity("(db)?", {}, "-3 or 10dB")
ppm = _quantity("(ppm)?", {}, "20 or -1.5ppm")
fraction = _quantity("(%?)", {"%": 0.01}, "0.01 or 1%")
_count = _quantity("([km]?)", {"k": 1e3, "m": 1e6}, "1000")


def integer(text: str) -> int:
    """A whole number, which may be typed 1e5 or 100k."""
    value = _count(text)
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"must be a whole number, not {shown(text)}")
    return int(text) if text.isascii() and text.isdigit() else int(value)


def integers(text: str) -> list[int]:
    return [integer(part) for part in text.split(",")]
