"""USRP, HackRF and other SoapySDR radios, through the stock gr-uhd and gr-soapy blocks."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..blocks.base import RADIO_BUFFER_SAMPLES
from ..support.checks import InputError

# The rates tried in turn when none is asked for. An N210 offers only 100 MHz over an integer.
DEFAULT_RATES_HZ = {
    "usrp": (30.72e6, 25e6, 20e6),
    "hackrf": (18e6,),
    "soapy": (30.72e6, 18e6, 20e6, 25e6),
}
DEFAULT_TX_GAIN_DB, DEFAULT_RX_GAIN_DB = 0.0, 24.0
_HACKRF_FILTER_HZ = 20e6


class RadioError(RuntimeError):
    """The radio is missing or refuses to work."""


@dataclass(frozen=True)
class Radio:
    """An open radio, set to `rate_hz`."""

    block: Any
    rate_hz: float


def open_radio(
    kind: str,
    *,
    sending: bool,
    device_args: str,
    frequency_hz: float,
    gain_db: float,
    rates_hz: tuple[float, ...],
    channels: int = 1,
) -> Radio:
    """Opens and tunes a radio, at the first of `rates_hz` that it offers."""
    driver = "uhd" if kind == "usrp" else "soapy"
    try:
        module = importlib.import_module(f"gnuradio.{driver}")
    except ImportError:
        raise RadioError(f"this GNU Radio has no gr-{driver}; see gr-golaycs doctor") from None
    try:
        if kind == "usrp":
            streams = module.stream_args(cpu_format="fc32", channels=list(range(channels)))
            block = (module.usrp_sink if sending else module.usrp_source)(device_args, streams)
        else:
            device = "driver=hackrf" if kind == "hackrf" else ""
            make = module.sink if sending else module.source
            block = make(device, "fc32", channels, device_args, "", [""], [""])
    except (RuntimeError, LookupError, ValueError) as error:
        reason = " ".join(str(error).split())
        raise RadioError(
            f"no {kind} radio was found or could be opened ({reason})\n"
            "check the cable and --device-args; gr-golaycs doctor --probe lists what is there"
        ) from None
    for channel in range(0 if sending else channels):
        block.set_min_output_buffer(channel, RADIO_BUFFER_SAMPLES)
    tune = _tune_uhd if kind == "usrp" else _tune_soapy
    try:
        return Radio(block, tune(block, range(channels), frequency_hz, gain_db, rates_hz))
    except RuntimeError as error:
        raise RadioError(f"the radio refused its settings: {error}") from None


def _pick_rate(rates_hz: tuple[float, ...], attempt: Callable[[float], float | str]) -> float:
    for rate_hz in rates_hz:
        got = attempt(rate_hz)
        if not isinstance(got, str) and abs(got / rate_hz - 1) < 1e-6:
            return rate_hz
    hint = got if isinstance(got, str) else f"its nearest is {got:.10g}"
    raise InputError("rate_hz", f"the radio does not offer {rate_hz / 1e6:g} MS/s; {hint}")


def _within(name: str, value: float, ranges: list[tuple[float, float]], unit: str) -> None:
    """Drivers clamp in silence, which would send on another frequency than was asked for."""
    ranges = [(low, high) for low, high in ranges if high > low]
    if ranges and not any(low <= value <= high for low, high in ranges):
        offered = ", ".join(f"{low:g} to {high:g}" for low, high in ranges)
        raise InputError(name, f"this radio allows {offered} {unit}, not {value:g}")


def _tune_uhd(
    block: Any,
    channels: range,
    frequency_hz: float,
    gain_db: float,
    rates_hz: tuple[float, ...],
) -> float:
    def attempt(rate_hz: float) -> float | str:
        try:
            block.set_samp_rate(rate_hz)
        except (RuntimeError, ValueError) as error:
            return str(error)
        return block.get_samp_rate() or rate_hz  # a driver need not report it

    rate_hz = _pick_rate(rates_hz, attempt)
    for channel in channels:
        frequencies, gains = block.get_freq_range(channel), block.get_gain_range(channel)
        _within("frequency_hz", frequency_hz, [(frequencies.start(), frequencies.stop())], "Hz")
        _within("gain_db", gain_db, [(gains.start(), gains.stop())], "dB")
        block.set_center_freq(frequency_hz, channel)
        block.set_gain(gain_db, channel)
        block.set_bandwidth(rate_hz, channel)
    return rate_hz


def _filter_hz(offered: list[Any], rate_hz: float) -> float:
    """The narrowest filter that passes the whole band. A HackRF's own choice cuts the signal."""
    wide = [max(r.minimum(), rate_hz) for r in offered if r.maximum() >= rate_hz]
    widest = max((r.maximum() for r in offered), default=max(rate_hz, _HACKRF_FILTER_HZ))
    return min(wide, default=widest)


def _tune_soapy(
    block: Any,
    channels: range,
    frequency_hz: float,
    gain_db: float,
    rates_hz: tuple[float, ...],
) -> float:
    def attempt(rate_hz: float) -> float | str:
        try:
            for channel in channels:
                block.set_sample_rate(channel, rate_hz)
        except ValueError as error:
            offered = block.get_sample_rate_range(0)
            near = [min(max(rate_hz, r.minimum()), r.maximum()) for r in offered]
            return min(near, key=lambda hz: abs(hz - rate_hz), default=str(error))
        return block.get_sample_rate(0) or rate_hz  # a driver need not report it

    rate_hz = _pick_rate(rates_hz, attempt)
    for channel in channels:
        frequencies, gains = block.get_frequency_range(channel), block.get_gain_range(channel)
        _within(
            "frequency_hz", frequency_hz, [(r.minimum(), r.maximum()) for r in frequencies], "Hz"
        )
        _within("gain_db", gain_db, [(gains.minimum(), gains.maximum())], "dB")
        block.set_bandwidth(channel, _filter_hz(block.get_bandwidth_range(channel), rate_hz))
        block.set_frequency(channel, frequency_hz)
        block.set_gain(channel, gain_db)
    return rate_hz
