"""A HackRF or any other SoapySDR radio, through gr-soapy."""

import re
from typing import Any

from gnuradio import gr

from ..support.checks import InputError
from .discovery import driver_module, find_soapy, label
from .frontend import Frontend, Span
from .models import MODELS, Model
from .settings import Settings, parse_args, spell_args

_PASSES_OVERFLOWS_ON = [int(n) for n in re.findall(r"\d+", gr.version())[:3]] >= [3, 10, 5]


def _spans(ranges: list[Any]) -> list[Span]:
    return [(each.minimum(), each.maximum()) for each in ranges]


class SoapyRadio(Frontend):
    takes_bursts = False

    def __init__(self, settings: Settings) -> None:
        soapy = driver_module("soapy")
        address = {"driver": "hackrf"} if settings.kind == "hackrf" else {}
        address |= parse_args(settings.device_args)
        found = find_soapy(spell_args(address))
        if not found:
            raise LookupError("SoapySDR finds none")
        address["driver"] = found[0]["driver"]  # or SoapySDR might open a sound card
        self.name, self.model = label(found[0]), MODELS.get(address["driver"], Model())
        self.reports_overflows = self.model.reports_overflows and _PASSES_OVERFLOWS_ON
        stream_args = parse_args(settings.stream_args)
        if settings.wire_format:
            if not self.model.wire_key:
                raise InputError("wire_format", f"cannot be chosen on {self.name}")
            stream_args[self.model.wire_key] = settings.wire_format
        # gr-soapy opens channels only from 0 on.
        self.channels, self.port_count = list(settings.channels), max(settings.channels) + 1
        make = soapy.sink if settings.sending else soapy.source
        try:
            arguments = spell_args(address), spell_args(stream_args)
            self.block = make("", "fc32", self.port_count, *arguments, [""], [""])
        except ValueError as error:
            if count := re.search(r"Only\s+(\d+) channels", str(error)):
                way = "send" if settings.sending else "receive"
                subject = "radio" if count[1] == "0" else "channels"
                raise InputError(subject, f"{self.name} can {way} on {count[1]} channels") from None
            if unknown := re.search(r"stream argument (\S+)", str(error)):
                raise InputError("stream_args", f"{self.name} has no {unknown[1]}") from None
            raise
        if settings.subdev:
            self.block.set_frontend_mapping(settings.subdev)
            if not self.block.get_frontend_mapping():
                raise InputError("subdev", f"{self.name} has no subdevices")

    def sources(self, kind: str) -> list[str]:
        return list(getattr(self.block, f"list_{kind}_sources")())

    def set_source(self, kind: str, name: str) -> None:
        getattr(self.block, f"set_{kind}_source")(name)

    def is_locked(self) -> bool:
        return True

    def set_rate(self, rate_hz: float) -> float:
        spans = _spans(self.block.get_sample_rate_range(0))
        offered = [min(max(rate_hz, low), high) for low, high in spans]
        nearest_hz = min(offered, key=lambda hz: abs(hz - rate_hz), default=rate_hz)
        if nearest_hz != rate_hz:
            return nearest_hz
        for channel in range(self.port_count):
            self.block.set_sample_rate(channel, rate_hz)
        return self.block.get_sample_rate(0) or rate_hz  # a driver need not report it

    def frequencies(self, channel: int) -> list[Span]:
        return _spans(self.block.get_frequency_range(channel))

    def mixer_rate(self) -> float | None:
        return None  # few drivers have a mixer, and some ignore a request for it

    def tune(self, channel: int, frequency_hz: float, lo_offset_hz: float) -> None:
        self.block.set_frequency(channel, frequency_hz + lo_offset_hz)

    def ports(self, channel: int) -> list[str]:
        return list(self.block.list_antennas(channel))

    def set_port(self, channel: int, name: str) -> None:
        self.block.set_antenna(channel, name)

    def filters(self, channel: int) -> list[Span]:
        return _spans(self.block.get_bandwidth_range(channel)) * self.model.lists_filters

    def set_filter(self, channel: int, width_hz: float) -> None:
        self.block.set_bandwidth(channel, width_hz)

    def stages(self, channel: int) -> list[str]:
        return list(self.block.list_gains(channel))

    def gains(self, channel: int, *stage: str) -> Span:
        return _spans([self.block.get_gain_range(channel, *stage)])[0]

    def set_gain(self, channel: int, gain_db: float, *stage: str) -> None:
        self.block.set_gain(channel, *stage, gain_db)

    def gain(self, channel: int, *stage: str) -> float:
        return self.block.get_gain(channel, *stage)

    def set_agc(self, channel: int, enabled: bool) -> bool:
        if present := self.block.has_gain_mode(channel):
            self.block.set_gain_mode(channel, enabled)  # a bladeRF 2 may start with it on
        return present
