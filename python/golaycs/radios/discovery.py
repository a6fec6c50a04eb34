"""Listing the attached radios without opening one. It broadcasts on the network."""

import ctypes
import importlib
import re
import subprocess
import sys
from typing import Any

from .settings import RadioError, parse_args

NO_RADIOS = ("audio", "null")  # SoapySDR's drivers for sound cards, and for nothing


class _Kwargs(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_size_t),
        ("keys", ctypes.POINTER(ctypes.c_char_p)),
        ("values", ctypes.POINTER(ctypes.c_char_p)),
    )


def driver_module(name: str) -> Any:
    try:
        return importlib.import_module(f"gnuradio.{name}")
    except ImportError:
        raise RadioError(f"this GNU Radio has no gr-{name}; see gr-golaycs doctor") from None


def find_soapy(device_args: str = "") -> list[dict[str, str]]:
    """gr-soapy cannot list devices or name their driver, so this asks the library behind it."""
    bindings = driver_module("soapy").soapy_python.__file__  # which loads that library
    library = ctypes.CDLL("SoapySDR.dll" if sys.platform == "win32" else bindings)
    library.SoapySDRDevice_enumerateStrArgs.restype = ctypes.POINTER(_Kwargs)
    count = ctypes.c_size_t()
    listed = library.SoapySDRDevice_enumerateStrArgs(device_args.encode(), ctypes.byref(count))
    found = [
        {each.keys[n].decode(): each.values[n].decode(errors="replace") for n in range(each.size)}
        for each in (listed[n] for n in range(count.value))
    ]
    library.SoapySDRKwargsList_clear(listed, count)
    return [device for device in found if device.get("driver") not in NO_RADIOS]


def find_uhd(device_args: str = "") -> list[dict[str, str]]:
    uhd = driver_module("uhd")
    if hasattr(uhd, "find"):  # from GNU Radio 3.10.4
        found = [parse_args(each.to_string()) for each in uhd.find(uhd.device_addr_t(device_args))]
    else:
        found = _ask_uhd_tool(device_args)
    return [device for device in found if device.get("driver") not in NO_RADIOS]


def _ask_uhd_tool(device_args: str) -> list[dict[str, str]]:
    command = ["uhd_find_devices", f"--args={device_args}"]
    try:
        text = subprocess.run(command, capture_output=True, text=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired):
        return []
    parts = text.split("Device Address:")[1:]
    return [dict(re.findall(r"^ +(\w+): (.*)$", part, re.MULTILINE)) for part in parts]


def label(device: dict[str, str]) -> str:
    names = (device.get(key) for key in ("label", "product", "type", "driver"))
    return next(filter(None, names), "radio")
