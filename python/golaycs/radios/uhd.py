"""A USRP, through gr-uhd."""

import contextlib
import time

from ..support.checks import InputError
from .discovery import NO_RADIOS, driver_module, find_uhd
from .frontend import Frontend, Span
from .models import MODELS
from .settings import Settings, parse_args, spell_args

_LOCK_S = 1.0
_NO_CHANNEL = "asks for a channel that this radio lacks"


class Usrp(Frontend):
    model, takes_bursts, reports_overflows = MODELS["uhd"], True, True

    def __init__(self, settings: Settings) -> None:
        self._uhd = uhd = driver_module("uhd")
        address = parse_args(settings.device_args)
        if address.get("driver") in NO_RADIOS:
            raise InputError("device_args", f"driver={address['driver']} is no radio")
        if not address:  # UHD's bridge to SoapySDR offers sound cards too
            found = find_uhd()
            if not found:
                raise LookupError("UHD finds none")
            address = {key: found[0][key] for key in ("type", "driver") if key in found[0]}
        # A B2xx or N2xx then drops all of a late burst, and not just the packets that are late.
        policy = {"underflow_policy": "next_burst"} if settings.timed else {}
        streams = uhd.stream_args(
            cpu_format="fc32",
            otw_format=settings.wire_format or "",
            args=spell_args(policy | parse_args(settings.stream_args)),
            channels=list(settings.channels),
        )
        make = uhd.usrp_sink if settings.sending else uhd.usrp_source
        try:
            self.block = make(spell_args(address), streams)
        except (LookupError, RuntimeError) as error:
            if "out of range for configured" in str(error):  # a sink finds that out at once
                raise InputError("channels", _NO_CHANNEL) from None
            raise
        if settings.subdev:
            self.block.set_subdev_spec(settings.subdev, 0)
        self.port_count = len(settings.channels)
        self.channels = list(range(self.port_count))
        self.name = "USRP"
        try:
            self.block.get_freq_range(self.port_count - 1)
            self.block.get_freq_range(settings.channels.index(max(settings.channels)))
        except (LookupError, RuntimeError):
            raise InputError("channels", _NO_CHANNEL) from None
        with contextlib.suppress(LookupError, RuntimeError, TypeError):
            self.name = self.block.get_usrp_info(0)["mboard_id"] or self.name

    def sources(self, kind: str) -> list[str]:
        return list(getattr(self.block, f"get_{kind}_sources")(0))

    def set_source(self, kind: str, name: str) -> None:
        getattr(self.block, f"set_{kind}_source")(name, 0)
        if kind == "time" and name not in ("none", "internal"):
            self.block.set_time_unknown_pps(self._uhd.time_spec(0.0))

    def is_locked(self) -> bool:
        deadline = time.monotonic() + _LOCK_S
        while "ref_locked" in self.block.get_mboard_sensor_names(0):
            if self.block.get_mboard_sensor("ref_locked", 0).to_bool():
                break
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
        return True

    def set_rate(self, rate_hz: float) -> float:
        self.block.set_samp_rate(rate_hz)
        return self.block.get_samp_rate() or rate_hz  # a driver need not report it

    def frequencies(self, channel: int) -> list[Span]:
        span = self.block.get_freq_range(channel)
        return [(span.start(), span.stop())]

    def mixer_rate(self) -> float | None:
        return self.block.get_clock_rate(0) or self.block.get_samp_rate()

    def tune(self, channel: int, frequency_hz: float, lo_offset_hz: float) -> None:
        offset = [lo_offset_hz] if lo_offset_hz else []  # else some daughterboards choose their own
        self.block.set_center_freq(self._uhd.tune_request(frequency_hz, *offset), channel)

    def ports(self, channel: int) -> list[str]:
        return list(self.block.get_antennas(channel))

    def set_port(self, channel: int, name: str) -> None:
        self.block.set_antenna(name, channel)

    def filters(self, channel: int) -> list[Span]:
        return []  # UHD takes any width, and chooses the nearest

    def set_filter(self, channel: int, width_hz: float) -> None:
        self.block.set_bandwidth(width_hz, channel)

    def stages(self, channel: int) -> list[str]:
        return list(self.block.get_gain_names(channel))

    def gains(self, channel: int, *stage: str) -> Span:
        span = self.block.get_gain_range(*stage, channel)
        return span.start(), span.stop()

    def set_gain(self, channel: int, gain_db: float, *stage: str) -> None:
        self.block.set_gain(gain_db, *stage, channel)

    def gain(self, channel: int, *stage: str) -> float:
        return self.block.get_gain(*stage, channel)

    def set_agc(self, channel: int, enabled: bool) -> bool:
        try:
            if enabled:  # it starts off
                self.block.set_rx_agc(True, channel)
        except RuntimeError:
            return False
        return True
