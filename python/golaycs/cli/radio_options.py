"""The options that choose and tune a radio."""

import contextlib

from ..phy.waveform.link import Link
from ..radios import device
from ..support.checks import InputError, choice, real
from .link_options import link_for
from .parser import Options, Parser, decibels, hertz, seconds


def add_radio_options(parser: Parser, default_gain_db: float) -> None:
    add = parser.add_argument_group("radio").add_argument
    add("--radio", help="usrp, hackrf or soapy, instead of a file")
    add("--freq", metavar="HZ", type=hertz, help="carrier frequency; a radio needs it")
    add("--device-args", metavar="S", help="such as serial=1234, or driver=lime for soapy")
    add("--gain", metavar="DB", type=decibels, help=f"default {default_gain_db:g}")
    add("--duration", metavar="SECONDS", type=seconds, help="stop after this much signal")


def check_radio_options(options: Options, has_file: bool) -> None:
    """Refuses what can be refused before a device is touched."""
    if options.duration is not None:
        real("duration", options.duration, 1e-6, 1e8)
    if options.freq is not None:
        real("frequency_hz", options.freq, 1, 1e12)
    if options.radio is None:
        if not has_file:
            raise InputError("FILE", "is missing; give a file, or --radio and --freq")
        for name in "device_args", "gain":
            if getattr(options, name) is not None:
                raise InputError(name, "needs --radio")
        return
    choice("radio", options.radio, device.DEFAULT_RATES_HZ)
    if has_file:
        raise InputError("radio", "takes the place of FILE; give only one of them")
    if options.freq is None:
        raise InputError("frequency_hz", "is needed with --radio; there is no default frequency")
    if options.sync == "none":
        raise InputError("sync", "must be preamble on a radio, whose ends share no timing")


def open_radio(options: Options, sending: bool, channels: int = 1) -> tuple[device.Radio, Link]:
    """The radio, at --rate or the first of its usual rates that holds the link."""
    _, rate_hz = link_for(options)
    rates_hz = []
    for usual_hz in device.DEFAULT_RATES_HZ[options.radio] if options.rate_hz is None else ():
        with contextlib.suppress(InputError):
            rates_hz.append(link_for(options, usual_hz)[1])
    gain_db = device.DEFAULT_TX_GAIN_DB if sending else device.DEFAULT_RX_GAIN_DB
    radio = device.open_radio(
        options.radio,
        sending=sending,
        device_args=options.device_args or "",
        frequency_hz=options.freq,
        gain_db=gain_db if options.gain is None else options.gain,
        rates_hz=tuple(rates_hz or [rate_hz]),
        channels=channels,
    )
    return radio, link_for(options, radio.rate_hz)[0]
