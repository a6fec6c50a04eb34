"""Opening one radio for sending and receiving at once.

UHD and SoapySDR each keep a table of the devices that a process has open, by what their discovery
returns. A sink and a source that are given the same address therefore share the device.
"""

import dataclasses

from ..phy.waveform.link import Link
from ..support.checks import InputError
from .device import Radio, open_radio
from .discovery import find_soapy, label
from .models import MODELS, Model
from .settings import Settings, Warn, parse_args, spell_args


class OneWayError(InputError):
    """The radio cannot hear itself."""

    def __init__(self, name: str, can_send: bool) -> None:
        self.can_send = can_send
        lacks = "cannot send and receive at once" if can_send else "cannot send"
        super().__init__("radio", f"{name} {lacks}")


def open_duplex(
    sending: Settings, receiving: Settings, link: Link, warn: Warn
) -> tuple[Radio, Radio]:
    """The transmitter, at its lowest gain, and the receiver."""
    address = _duplex_address(sending)
    # A B210 refuses two receivers beside one transmitter, so a USRP opens as many of each.
    # gr-soapy's sink must not: it takes its other inputs to hold as many samples as its first.
    channels = receiving.channels if sending.kind == "usrp" else receiving.channels[:1]
    sending = dataclasses.replace(
        sending, device_args=address, channels=channels, lowest_gain=True, timed=True
    )
    transmitter = _open(sending, link, warn)
    receiving = dataclasses.replace(  # the clock is the transmitter's, and is already set
        receiving,
        device_args=address,
        rate_hz=transmitter.rate_hz,
        clock_source=None,
        time_source=None,
    )
    receiver = _open(receiving, link, warn)
    ports = {
        radio.block.get_antenna(radio.frontend.channels[0]) for radio in (transmitter, receiver)
    }
    if ports == {"TX/RX"}:
        raise InputError("rx_port", "cannot be TX/RX, which the transmitter uses; use RX2")
    return transmitter, receiver


def _open(settings: Settings, link: Link, warn: Warn) -> Radio:
    """An error names the direction of a setting that each has."""
    try:
        return open_radio(settings, link, warn)
    except InputError as error:
        if name := {"port": "port", "gain_db": "gain"}.get(error.subject):
            raise InputError(
                f"{'tx' if settings.sending else 'rx'}_{name}", error.problem
            ) from None
        raise


def _duplex_address(settings: Settings) -> str:
    """Among several SoapySDR radios it names the first that can hear itself."""
    if settings.kind == "hackrf":
        raise OneWayError("a HackRF", can_send=True)
    address = parse_args(settings.device_args)
    found = find_soapy(settings.device_args) if settings.kind == "soapy" else [address]
    models = [MODELS.get(device.get("driver", ""), Model()) for device in found]
    for device, model in zip(found, models, strict=True):
        if model.sends and model.full_duplex:
            return spell_args(address | {k: v for k, v in device.items() if k == "driver"})
    if found:
        raise OneWayError(label(found[0]), models[0].sends)
    return settings.device_args  # and opening it says that there is none
