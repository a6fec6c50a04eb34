"""What each kind of device needs, as its driver's source shows."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..blocks.runtime.burst_output import HACKRF_BUFFER, LIME_FIFO

NARROW_LINK_HZ = 10e6  # a link at a lower rate than this gets a model's `narrow_rates_hz`

Arguments = dict[str, str]


def _count(arguments: Arguments, key: str, default: int) -> int:
    text = arguments.get(key, "")
    return int(text) if text.isdecimal() and int(text) else default


def _lime_port(ports: list[str], sending: bool, frequency_hz: float) -> str:
    """A LimeSDR Mini switches by itself. A LimeSDR-USB has a connector for each band."""
    if "Auto" in ports:
        return "Auto"
    if sending:
        return "BAND2" if frequency_hz >= 2e9 else "BAND1"
    return "LNAH" if frequency_hz >= 1.5e9 else "LNAL"


@dataclass(frozen=True)
class Model:
    # The rates tried in turn when none is asked for.
    rates_hz: tuple[float, ...] = (30.72e6, 18e6, 20e6, 25e6)
    narrow_rates_hz: tuple[float, ...] = (2.4e6, 2.5e6, 3e6, 4e6, 5e6, 10e6)
    carried_hz: float = math.inf  # the highest rate that its cable carries
    # The samples that the driver has taken but may still drop on stop, given its arguments.
    held: Callable[[Arguments], int] = lambda arguments: LIME_FIFO
    reports_overflows: bool = False
    lists_filters: bool = True  # False where it has wider ones than it lists
    port: Callable[[list[str], bool, float], str] | None = None
    wire_key: str | None = None  # the stream argument that chooses the wire format
    start_s: float = 3.0  # how long its stream may take to start
    sends: bool = True
    full_duplex: bool = True


# By SoapySDR's name for the driver. A driver that is not here gets the cautious defaults.
MODELS = {
    # An N210 or X310 offers only 100 MHz over an integer.
    "uhd": Model((30.72e6, 25e6, 20e6), reports_overflows=True, wire_key="WIRE"),
    # Whole MS/s only, and below 8 MS/s its filters let images through. It holds a ring of
    # buffers, one that is being filled, and four USB transfers.
    "hackrf": Model(
        (18e6,),
        (9e6,),
        held=lambda arguments: (_count(arguments, "buffers", 15) + 5) * HACKRF_BUFFER,
        reports_overflows=True,
        full_duplex=False,
    ),
    "rtlsdr": Model(reports_overflows=True, sends=False),
    "lime": Model(
        held=lambda arguments: _count(arguments, "bufferLength", LIME_FIFO),
        port=_lime_port,
        wire_key="linkFormat",
        start_s=8.0,  # it calibrates each channel first
    ),
    "plutosdr": Model(carried_hz=6e6, lists_filters=False),
    "bladerf": Model(
        held=lambda arguments: _count(arguments, "buffers", 32) * _count(arguments, "buflen", 4096),
        reports_overflows=True,
    ),
}
