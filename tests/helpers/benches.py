"""A pytest plugin: radios without hardware. Discovery broadcasts, so they have no network."""

import glob
import itertools
import os
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
PREFIX = ["unshare", "-n" if os.geteuid() == 0 else "-rn"]


def _require(command, need):
    try:
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError) as error:
        said = getattr(error, "stderr", b"")
        assert b".cpp" not in said or b"No such" in said, said.decode()
        pytest.skip(f"needs {need}")


def _build(folder, name, need, *libraries):
    _require([*PREFIX, "true"], "a network namespace")
    target = folder / f"{name}.so"
    _require(
        ["g++", "-O1", "-shared", "-fPIC", HERE / f"{name}.cpp", "-o", target, *libraries], need
    )
    return target


def _only(folder):
    return {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder / "none")}


@pytest.fixture(scope="session")
def virtual_drivers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("soapy")
    _build(folder, "virtual_radio", "g++ and libsoapysdr-dev", "-lSoapySDR")
    return _only(folder) | {"VIRTUAL_DRIVERS": "audio,clocked"}


@pytest.fixture(scope="session")
def duplex_drivers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("duplex")
    flags = "-std=c++17", "-ftree-vectorize", "-lSoapySDR"
    _build(folder, "duplex_radio", "g++ and libsoapysdr-dev", *flags)
    return _only(folder)


@pytest.fixture(scope="session")
def real_drivers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modules")
    for name in "HackRF", "rtlsdr":
        found = glob.glob(f"/usr/lib*/**/SoapySDR/modules*/lib{name}Support.so", recursive=False)
        if not found:
            pytest.skip(f"needs SoapySDR's {name} module")
        (folder / f"{name}.so").symlink_to(found[0])
    usb = _build(tmp_path_factory.mktemp("usb"), "stand_in_usb", "g++ and libusb-1.0-0-dev")
    return _only(folder) | {"LD_PRELOAD": str(usb)}


class Radio:
    """One test's radio: what is on its air, and what it was told."""

    def __init__(self, folder, variables):
        self.air, self.log_path = folder / "air.cs8", folder / "radio.log"
        self.env = variables | {"VIRTUAL_AIR": str(self.air), "VIRTUAL_LOG": str(self.log_path)}
        self.options = {"prefix": PREFIX, "env": self.env}

    def log(self):
        """(name, value) since the last call."""
        lines = self.log_path.read_text().splitlines()
        self.log_path.unlink()
        return [(name, float(value)) for name, value in map(str.split, lines)]


class DuplexRadio(Radio):
    """A device of duplex_radio.cpp. `delay_s=7e-6` sets DUPLEX_DELAY_S, and so on."""

    def __init__(self, log_path, variables, driver="duplex", **path):
        self.log_path = log_path
        path |= {"driver": driver, "log": log_path}
        self.env = variables | {f"DUPLEX_{name.upper()}": str(v) for name, v in path.items()}
        self.options = {"prefix": PREFIX, "env": self.env}


@pytest.fixture
def duplex(duplex_drivers, tmp_path):
    """Makes full-duplex radios. Those that are given the same `air` file hear each other."""
    numbers = itertools.count()
    return lambda **path: DuplexRadio(tmp_path / f"{next(numbers)}.log", duplex_drivers, **path)


@pytest.fixture
def radio(virtual_drivers, tmp_path):
    """The devices of virtual_radio.cpp."""
    return Radio(tmp_path, virtual_drivers)


@pytest.fixture
def hackrf(real_drivers, tmp_path):
    """The real SoapyHackRF and libhackrf, or the RTL-SDR's two, on stand_in_usb.cpp."""
    return Radio(tmp_path, real_drivers)
