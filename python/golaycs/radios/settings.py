"""What a user asks of a radio."""

from collections.abc import Callable
from dataclasses import dataclass, field

DEFAULT_TX_GAIN_DB, DEFAULT_RX_GAIN_DB = 0.0, 24.0
KINDS = ("usrp", "hackrf", "soapy")

Warn = Callable[[str], None]


class RadioError(RuntimeError):
    """The radio is missing or refuses to work."""


class NoRadioError(RadioError):
    """None was found or could be opened. Most drivers do not list one that is busy."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None leaves a choice to the device's model."""

    kind: str
    sending: bool
    frequency_hz: float
    device_args: str = ""
    channels: tuple[int, ...] = (0,)
    rate_hz: float | None = None
    gain_db: float | None = None  # the total
    stage_gains_db: dict[str, float] = field(default_factory=dict)
    amp: bool = False
    agc: bool = False
    port: str | None = None
    subdev: str | None = None
    bandwidth_hz: float | None = None
    clock_source: str | None = None
    time_source: str | None = None
    lo_offset_hz: float = 0.0
    ppm_correction: float = 0.0  # by how much the radio's crystal is fast
    wire_format: str | None = None
    stream_args: str = ""
    lowest_gain: bool = False  # in place of the default
    timed: bool = False  # whether the bursts that are sent will carry a time


def parse_args(text: str) -> dict[str, str]:
    """The "key=value,key=value" of both UHD and SoapySDR."""
    pairs = (part.partition("=") for part in text.split(",") if part.strip())
    return {key.strip(): value.strip() for key, _, value in pairs}


def spell_args(args: dict[str, str]) -> str:
    return ",".join(f"{key}={value}" for key, value in args.items())
