"""Opening a radio and setting it up for a link."""

from dataclasses import dataclass
from typing import Any

from ..blocks.runtime.base import RADIO_BUFFER_SAMPLES
from ..phy.waveform.link import Link, occupied_hz
from ..support.checks import InputError
from .frontend import Frontend
from .gains import check_within, set_gains
from .models import NARROW_LINK_HZ
from .settings import NoRadioError, RadioError, Settings, Warn, parse_args
from .soapy import SoapyRadio
from .uhd import Usrp

_NARROW = "--preset narrow at both ends needs only 2.4 MS/s"
_FILTER_MARGIN = 1.9  # over the signal's width, to keep the filter's edge away from it
_DRIVER_ERRORS = RuntimeError, LookupError, ValueError


@dataclass(frozen=True)
class Radio:
    """An open radio."""

    frontend: Frontend
    rate_hz: float
    shift_hz: float  # by how much the link's centre lies above that of the block's samples
    held: int  # samples that the driver may have taken but not yet sent
    summary: str  # what is really set

    @property
    def block(self) -> Any:
        return self.frontend.block


def open_radio(settings: Settings, link: Link, warn: Warn) -> Radio:
    frontend = _open(settings)
    for output in range(0 if settings.sending else frontend.port_count):
        frontend.block.set_min_output_buffer(output, RADIO_BUFFER_SAMPLES)
    try:
        _set_sources(frontend, settings)
        rate_hz = _set_rate(frontend, settings, link, warn)
        shift_hz, described = 0.0, []
        for channel in frontend.channels:
            shift_hz = _tune(frontend, channel, settings, link, rate_hz)
            port = _set_port(frontend, channel, settings)
            width = _set_filter(frontend, channel, settings, link, rate_hz, warn)
            gain = set_gains(frontend, channel, settings, warn)
            described.append(f"{port}, {rate_hz / 1e6:g} MS/s, {width}, {gain}")
    except InputError:
        raise
    except _DRIVER_ERRORS as error:
        raise RadioError(f"the radio refused its settings: {_one_line(error)}") from None
    held = frontend.model.held(parse_args(f"{settings.device_args},{settings.stream_args}"))
    summary = f"{frontend.name}: {'; '.join(dict.fromkeys(described))}"
    return Radio(frontend, rate_hz, shift_hz, held, summary)


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def _open(settings: Settings) -> Frontend:
    try:
        return (Usrp if settings.kind == "usrp" else SoapyRadio)(settings)
    except (InputError, RadioError):
        raise
    except _DRIVER_ERRORS as error:
        raise NoRadioError(
            f"no {settings.kind} radio was found or could be opened ({_one_line(error)})\n"
            "check the cable and --device-args, and that no other program has the radio open; "
            "gr-golaycs doctor --probe lists what is there"
        ) from None


def _named(subject: str, name: str, offered: list[str]) -> str:
    """The radio's own spelling of a name."""
    for known in offered:
        if known.lower() == name.lower():
            return known
    raise InputError(subject, f"this radio has {', '.join(offered) or 'no choice'}, not {name}")


def _set_sources(frontend: Frontend, settings: Settings) -> None:
    for kind, name in ("clock", settings.clock_source), ("time", settings.time_source):
        if name is not None:
            frontend.set_source(kind, _named(f"{kind}_source", name, frontend.sources(kind)))
    if settings.clock_source and not frontend.is_locked():
        raise RadioError(f"the radio does not lock to the clock source {settings.clock_source}")


def _set_rate(frontend: Frontend, settings: Settings, link: Link, warn: Warn) -> float:
    """The rate that was asked for, or else the first of the model's that holds the link."""
    model, needed_hz = frontend.model, occupied_hz(link)
    is_narrow = link.rate_hz < NARROW_LINK_HZ
    usual = model.narrow_rates_hz if is_narrow else model.rates_hz
    rates_hz = [hz for hz in usual if hz >= needed_hz] or [link.rate_hz]
    if settings.rate_hz is not None:
        rates_hz = [settings.rate_hz]
    if min(rates_hz) > model.carried_hz:
        problem = f"{frontend.name} carries about {model.carried_hz / 1e6:g} MS/s over USB"
        if settings.rate_hz is None:
            raise InputError("radio", f"{problem}; {_NARROW}")
        warn(f"{problem}, so samples may be lost; {_NARROW}")
    for rate_hz in rates_hz:
        try:
            got_hz = frontend.set_rate(rate_hz)
        except _DRIVER_ERRORS as error:
            hint = _one_line(error)
            continue
        if abs(got_hz / rate_hz - 1) < 1e-6:
            return rate_hz
        hint = f"its nearest is {got_hz:.10g}" + f"; {_NARROW}" * (got_hz < needed_hz > 2.4e6)
    raise InputError("rate_hz", f"the radio does not offer {rate_hz / 1e6:g} MS/s; {hint}")


def _tune(
    frontend: Frontend, channel: int, settings: Settings, link: Link, rate_hz: float
) -> float:
    """Returns the shift that is left to the flowgraph."""
    frequency_hz = settings.frequency_hz / (1 + settings.ppm_correction * 1e-6)
    offset_hz = settings.lo_offset_hz
    check_within("frequency_hz", frequency_hz + offset_hz, frontend.frequencies(channel), "Hz")
    mixer_hz = frontend.mixer_rate()
    room_hz = ((mixer_hz or rate_hz) - occupied_hz(link)) / 2
    if offset_hz and abs(offset_hz) > room_hz:
        limit = (
            f"a master clock of {mixer_hz / 1e6:g} MHz" if mixer_hz else f"{rate_hz / 1e6:g} MS/s"
        )
        raise InputError(
            "lo_offset", f"can be at most {room_hz:g} Hz at {limit}, or the outer RBs would alias"
        )
    frontend.tune(channel, frequency_hz, offset_hz)
    return 0.0 if mixer_hz else -offset_hz


def _set_port(frontend: Frontend, channel: int, settings: Settings) -> str:
    ports, choose = frontend.ports(channel), frontend.model.port
    if settings.port is not None:
        frontend.set_port(channel, _named("port", settings.port, ports))
    elif choose and (port := choose(ports, settings.sending, settings.frequency_hz)) in ports:
        frontend.set_port(channel, port)
    return f"port {frontend.block.get_antenna(channel) or 'unnamed'}"


def _set_filter(
    frontend: Frontend, channel: int, settings: Settings, link: Link, rate_hz: float, warn: Warn
) -> str:
    """By default the narrowest that leaves a margin. A HackRF's own choice cuts the signal."""
    signal_hz, beside_hz = occupied_hz(link), 2 * abs(settings.lo_offset_hz)
    width_hz = settings.bandwidth_hz
    if width_hz is None:
        wanted_hz = min(rate_hz, _FILTER_MARGIN * signal_hz) + beside_hz
        spans = frontend.filters(channel)
        widest_hz = max((high for _, high in spans), default=wanted_hz)
        wide = [max(low, wanted_hz) for low, high in spans if high >= wanted_hz]
        width_hz = min(wide, default=widest_hz)
    frontend.set_filter(channel, width_hz)
    set_hz = frontend.block.get_bandwidth(channel)
    if 0 < set_hz < signal_hz + beside_hz:
        warn(f"the filter cuts the signal, which needs {(signal_hz + beside_hz) / 1e6:g} MHz")
    return f"filter {set_hz / 1e6:g} MHz" if set_hz else "filter unknown"
