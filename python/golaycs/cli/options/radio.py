"""The options that choose and tune a radio."""

import argparse
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ...phy.detection.detector import Detector, check_antennas
from ...phy.waveform.link import Link
from ...radios.device import Radio, open_radio
from ...radios.duplex import OneWayError, open_duplex
from ...radios.settings import DEFAULT_RX_GAIN_DB, DEFAULT_TX_GAIN_DB, KINDS, NoRadioError, Settings
from ...support.checks import InputError, choice, real, shown, whole
from ..console import note
from ..parser import Options, Parser, decibels, fraction, hertz, integers, ppm, seconds
from .link import link_for
from .sweeps import decibel_list

_FOR_THE_DEVICE = (
    *("device_args", "subdev", "radio_channel", "bandwidth", "clock_source", "time_source"),
    *("lo_offset", "ppm_correction", "wire_format", "stream_args"),
)
_FOR_ONE_WAY = ("gain", "stage_gain", "amp", "agc", "port")
_FOR_BOTH_WAYS = (
    *("freq", "tx_port", "rx_port", "tx_gain", "rx_gain", "amplitude", "lead_in", "csv", "plot"),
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
    add("--port", metavar="NAME", help="the antenna connector, such as TX/RX")
    default_db = DEFAULT_TX_GAIN_DB if sending else DEFAULT_RX_GAIN_DB
    add("--gain", metavar="DB", type=decibels, help=f"the total (default {default_db:g})")
    add("--stage-gain", metavar="NAME=DB", type=_stage_gains, action="extend", help="one stage's")
    add("--amp", action="store_true", default=None, help="switch a HackRF's RF amplifier on")
    add("--agc", action="store_true", default=None, help="automatic gain, when receiving")
    _add_device_options(add)


def add_duplex_options(parser: Parser) -> None:
    add = parser.add_argument_group("radio").add_argument
    add("--radio", help="usrp or soapy: send and receive through it, instead of simulating")
    add("--freq", metavar="HZ", type=hertz, help="carrier frequency; a radio needs it")
    add(
        "--tx-gain", metavar="DB", type=decibel_list, help="A,B,C or FROM:TO:STEP (default: lowest)"
    )
    add("--rx-gain", metavar="DB", type=decibels, help=f"default {DEFAULT_RX_GAIN_DB:g}")
    add("--tx-port", metavar="NAME", help="the antenna connector that sends, such as TX/RX")
    add("--rx-port", metavar="NAME", help="the one that receives, such as RX2")
    add("--amplitude", metavar="PEAK", type=fraction, help="default 0.7")
    add("--lead-in", metavar="SECONDS", type=seconds, help="zeros before a burst (default 0.5ms)")
    add("--csv", metavar="FILE", help="add the points to this file")
    add("--plot", metavar="FILE", help="draw them as .png, .pdf or .svg")
    _add_device_options(add)


def _add_device_options(add: Callable[..., object]) -> None:
    add("--device-args", metavar="S", help="such as serial=1234, or driver=lime for soapy")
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
    if options.duration is not None:
        real("duration", options.duration, 1e-6, 1e8)
    if options.radio is None and not has_file:
        raise InputError("FILE", "is missing; give a file, or --radio and --freq")
    if options.radio is not None and has_file:
        raise InputError("radio", "takes the place of FILE; give only one of them")
    _check_device_options(options, _FOR_ONE_WAY)
    if options.agc and (options.gain is not None or options.stage_gain or options.amp):
        raise InputError("agc", "cannot go with --gain, --stage-gain or --amp")
    if options.radio and options.format is not None:
        note("--format: has no effect with --radio; see --wire-format")


def check_duplex_options(options: Options) -> None:
    _check_device_options(options, _FOR_BOTH_WAYS)


def _check_device_options(options: Options, others: tuple[str, ...]) -> None:
    """The `others` need a radio too."""
    for subject, value, low, high in (
        ("frequency_hz", options.freq, 1, 1e12),
        ("bandwidth", options.bandwidth, 1, 1e10),
        ("lo_offset", options.lo_offset, -1e9, 1e9),
        ("ppm_correction", options.ppm_correction, -1000, 1000),
    ):
        if value is not None:
            real(subject, value, low, high)
    if options.radio is None:
        for name in *_FOR_THE_DEVICE, *others:
            if getattr(options, name) is not None:
                raise InputError(name, "needs --radio")
        return
    choice("radio", options.radio, KINDS)
    if options.freq is None:
        raise InputError("frequency_hz", "is needed with --radio; there is no default frequency")
    if options.sync == "none":
        raise InputError("sync", "must be preamble on a radio, whose ends share no timing")


def radio_channels(options: Options, antennas: int | None) -> tuple[int, ...]:
    """--radio-channel lists them all, or names the first."""
    listed = [whole("radio_channel", n, 0, 15) for n in options.radio_channel or [0]]
    if len(listed) == 1:
        return tuple(range(listed[0], listed[0] + (antennas or 1)))
    if len(set(listed)) < len(listed) or antennas not in (None, len(listed)):
        raise InputError("radio_channel", "must list one channel for each antenna")
    return tuple(listed)


def receive_channels(options: Options, link: Link, users: list[int]) -> tuple[int, ...]:
    """It also builds a detector, so that bad options are refused before a device is touched."""
    antennas = None if options.antennas is None else check_antennas(options.antennas)
    channels = radio_channels(options, antennas)
    Detector(link, users, len(channels), options.dtx_to_ack, options.detector)
    return channels


def radio_for(
    options: Options, sending: bool, channels: tuple[int, ...], timed: bool = False
) -> tuple[Radio, Link]:
    """Opens the radio, and says what is really set."""
    if sending and options.agc:
        raise InputError("agc", "is for receiving")
    settings = _settings(
        options,
        sending=sending,
        channels=channels,
        timed=timed,
        port=options.port,
        gain_db=options.gain,
        stage_gains_db=dict(options.stage_gain or ()),
        amp=bool(options.amp),
        agc=bool(options.agc),
    )
    try:
        with _naming_options(options):
            radio = open_radio(settings, link_for(options)[0], note)
    except NoRadioError as error:
        if options.radio == "hackrf":
            raise
        device = f" --device-args {shlex.quote(options.device_args)}" if options.device_args else ""
        raise NoRadioError(
            f"{error}\nif it is busy with tx or rx, use one command for both: "
            f"gr-golaycs loopback --radio {options.radio} --freq {options.freq / 1e6:.10g}M{device}"
        ) from None
    note(radio.summary)
    return radio, link_for(options, radio.rate_hz)[0]


def duplex_for(options: Options, channels: tuple[int, ...]) -> tuple[Radio, Radio, Link]:
    """Opens the transmitter and the receiver of one radio, and says what is really set."""
    sending = _settings(options, sending=True, port=options.tx_port)
    receiving = _settings(
        options, sending=False, channels=channels, port=options.rx_port, gain_db=options.rx_gain
    )
    try:
        with _naming_options(options):
            transmitter, receiver = open_duplex(sending, receiving, link_for(options)[0], note)
    except OneWayError as error:
        # A radio that cannot send is an RTL-SDR, which also needs the narrow link.
        link = f"--freq {options.freq / 1e6:.10g}M" + " --preset narrow" * (not error.can_send)
        cure = (
            "Use two radios, each with its own command, and --device-args to tell them apart:\n"
            f"gr-golaycs tx --radio hackrf {link} --send 1,0,1,1 --repeat & "
            f"gr-golaycs rx --radio soapy {link} --expect 1,0,1,1"
        )
        raise InputError("radio", f"{error.problem}. {cure}") from None
    note(f"sending with {transmitter.summary}")
    note(f"receiving with {receiver.summary}")
    return transmitter, receiver, link_for(options, receiver.rate_hz)[0]


def _settings(options: Options, **own: Any) -> Settings:
    same = ("subdev", "clock_source", "time_source", "wire_format", "rate_hz")
    return Settings(
        kind=options.radio,
        frequency_hz=options.freq,
        device_args=options.device_args or "",
        bandwidth_hz=options.bandwidth,
        lo_offset_hz=options.lo_offset or 0.0,
        ppm_correction=options.ppm_correction or 0.0,
        stream_args=options.stream_args or "",
        **{name: getattr(options, name) for name in same},
        **own,
    )


@contextmanager
def _naming_options(options: Options) -> Iterator[None]:
    """Gives an error about the channels the name of the option that chose them."""
    try:
        yield
    except InputError as error:
        if error.subject != "channels":
            raise
        subject = "radio_channel" if options.radio_channel else "antennas"
        raise InputError(subject, error.problem) from None
