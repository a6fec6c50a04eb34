"""The options that add interference and movement to a simulated channel."""

from collections.abc import Callable

from ...phy.channel.interferers import KINDS, OFF
from ..parser import Options, decibels, hertz


def _gains(text: str) -> tuple[float | str, ...]:
    return tuple(OFF if part.strip().lower() == OFF else decibels(part) for part in text.split(","))


def add_channel_options(add: Callable[..., object]) -> None:
    add("--doppler", metavar="HZ", type=hertz, default=0.0, help="the fading's largest shift")
    kinds = ", ".join(KINDS)
    add("--interferer", metavar="KIND=DB", action="append", help=f"{kinds}; over the noise")
    add("--antenna-gains", metavar="DB,DB", type=_gains, default=(), help=f"each one's, or {OFF}")


def interferers(options: Options) -> str:
    return ",".join(options.interferer or ())
