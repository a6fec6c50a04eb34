"""The options that choose and tune a radio."""

import argparse

from ...phy.waveform.link import Link
from ...radios.device import Radio, open_radio
from ...radios.settings import DEFAULT_RX_GAIN_DB, DEFAULT_TX_GAIN_DB, KINDS, Settings
from ...support.checks import InputError, choice, real, shown, whole
from ..console import note
from ..parser import Options, Parser, decibels, hertz, integers, ppm, seconds
from .link import link_for

_ONLY_FOR_RADIOS = (
    *("device_args", "gain", "stage_gain", "amp", "agc", "port", "subdev", "radio_channel"),
    *("bandwidth", "clock_source", "time_source", "lo_offset", "ppm_correction"),
    *("wire_format", "stream_args"),
)


def _stage_gains(text: str) -> list[tuple[str, float]]:
    parts = [part.partition("=") for part in text.split(",")]
    if not all(name.strip() and sign for name, sign, _ in parts):
        raise argparse.ArgumentTypeError(f"must be NAME=DB, such as LNA=16, not {shown(text)}")
    return [(name.strip(), decibels(gain)) for name, _, gain in parts]


def add_radio_options(parser: Parser, sending: bool) -> None:
    add = parser.add_argument_group("radio").add_argument
    add("--radio", help="usrp, hackrf or soapy, instead of a file")
    add("--freq", metavar="HZ", type=hertz, help="carrier frequency; a radio needs it")
    add("--duration", metavar="SECONDS", type=seconds, help="stop after this much signal")
    add("--device-args", metavar="S", help="such as serial=1234, or driver=lime for soapy")
    add("--port", metavar="NAME", help="the antenna connector, such as TX/RX")
    default_db = DEFAULT_TX_GAIN_DB if sending else DEFAULT_RX_GAIN_DB
    add("--gain", metavar="DB", type=decibels, help=f"the total (default {default_db:g})")
    add("--stage-gain", metavar="NAME=DB", type=_stage_gains, action="extend", help="one stage's")
    add("--amp", action="store_true", default=None, help="switch a HackRF's RF amplifier on")
    add("--agc", action="store_true", default=None, help="automatic gain, when receiving")
    add("--subdev", metavar="SPEC", help="the daughterboard, such as A:B")
    add("--radio-channel", metavar="N", type=integers, help="default 0; a list when receiving")
    add("--bandwidth", metavar="HZ", type=hertz, help="of the analogue filter")
    add("--clock-source", metavar="NAME", help="such as external or gpsdo")
    add("--time-source", metavar="NAME", help="the same, for the pulse per second")
    add("--lo-offset", metavar="HZ", type=hertz, help="tune the oscillator this far above --freq")
    add("--ppm-correction", metavar="PPM", type=ppm, help="by how much the crystal is fast")
    add("--wire-format", metavar="NAME", help="such as sc8 on a USRP")
    add("--stream-args", metavar="S", help="for the driver, such as spp=1000")


def check_radio_options(options: Options, has_file: bool) -> None:
    """Refuses what can be refused before a device is touched."""
    for subject, value, low, high in (
        ("duration", options.duration, 1e-6, 1e8),
        ("frequency_hz", options.freq, 1, 1e12),
        ("bandwidth", options.bandwidth, 1, 1e10),
        ("lo_offset", options.lo_offset, -1e9, 1e9),
        ("ppm_correction", options.ppm_correction, -1000, 1000),
    ):
        if value is not None:
            real(subject, value, low, high)
    if options.radio is None:
        if not has_file:
            raise InputError("FILE", "is missing; give a file, or --radio and --freq")
        for name in _ONLY_FOR_RADIOS:
            if getattr(options, name) is not None:
                raise InputError(name, "needs --radio")
        return
    choice("radio", options.radio, KINDS)
    if has_file:
        raise InputError("radio", "takes the place of FILE; give only one of them")
    if options.freq is None:
        raise InputError("frequency_hz", "is needed with --radio; there is no default frequency")
    if options.sync == "none":
        raise InputError("sync", "must be preamble on a radio, whose ends share no timing")
    if options.agc and (options.gain is not None or options.stage_gain or options.amp):
        raise InputError("agc", "cannot go with --gain, --stage-gain or --amp")
    if options.format is not None:
        note("--format: has no effect with --radio; see --wire-format")


def radio_channels(options: Options, antennas: int | None) -> tuple[int, ...]:
    """--radio-channel lists them all, or names the first."""
    listed = [whole("radio_channel", n, 0, 15) for n in options.radio_channel or [0]]
    if len(listed) == 1:
        return tuple(range(listed[0], listed[0] + (antennas or 1)))
    if len(set(listed)) < len(listed) or antennas not in (None, len(listed)):
        raise InputError("radio_channel", "must list one channel for each antenna")
    return tuple(listed)


def radio_for(
    options: Options, sending: bool, channels: tuple[int, ...], timed: bool = False
) -> tuple[Radio, Link]:
    """Opens the radio, and says what is really set."""
    if sending and options.agc:
        raise InputError("agc", "is for receiving")
    same = ("port", "subdev", "clock_source", "time_source", "wire_format", "rate_hz")
    settings = Settings(
        kind=options.radio,
        sending=sending,
        frequency_hz=options.freq,
        device_args=options.device_args or "",
        channels=channels,
        timed=timed,
        gain_db=options.gain,
        stage_gains_db=dict(options.stage_gain or ()),
        amp=bool(options.amp),
        agc=bool(options.agc),
        bandwidth_hz=options.bandwidth,
        lo_offset_hz=options.lo_offset or 0.0,
        ppm_correction=options.ppm_correction or 0.0,
        stream_args=options.stream_args or "",
        **{name: getattr(options, name) for name in same},
    )
    try:
        radio = open_radio(settings, link_for(options)[0], note)
    except InputError as error:
        if error.subject != "channels":
            raise
        raise InputError(
            "radio_channel" if options.radio_channel else "antennas", error.problem
        ) from None
    note(radio.summary)
    return radio, link_for(options, radio.rate_hz)[0]
