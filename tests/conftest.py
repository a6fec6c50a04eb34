import os
import subprocess
from pathlib import Path

import pytest
from gnuradio.golaycs.cli.locations import package_folder
from gnuradio.golaycs.support.threads import use_one_blas_thread

pytest_plugins = ["supervision"]
use_one_blas_thread()
# The copies that tests install, and runs under another HOME, find the kernels there too.
os.environ.setdefault("GOLAYCS_CACHE", str(package_folder() / "__pycache__/kernels"))


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip("needs the reference material in ../shared, which belongs to others")
    return folder


@pytest.fixture(scope="session")
def virtual_radio(tmp_path_factory):
    """(command prefix, environment) under which the only radios are those of virtual_radio.cpp.

    Device discovery broadcasts, so the prefix enters an empty network namespace.
    """
    prefix = ["unshare", "-n" if os.geteuid() == 0 else "-rn"]
    folder = tmp_path_factory.mktemp("soapy")
    source = Path(__file__).parent / "helpers/virtual_radio.cpp"
    build = ["g++", "-O2", "-shared", "-fPIC", source, "-o", folder / "virtual.so", "-lSoapySDR"]
    for command, need in (
        ([*prefix, "true"], "a network namespace"),
        (build, "g++ and libsoapysdr-dev"),
    ):
        try:
            subprocess.run(command, check=True, capture_output=True, timeout=120)
        except (OSError, subprocess.CalledProcessError) as error:
            if (
                b"virtual_radio.cpp" in getattr(error, "stderr", b"")
                and b"No such" not in error.stderr
            ):
                raise AssertionError(error.stderr.decode()) from None
            pytest.skip(f"the virtual radio needs {need}")
    return prefix, {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder / "none")}


class Radio:
    """One test's virtual radio: what is on its air, and what it was told."""

    def __init__(self, folder, prefix, variables):
        self.air, self.log_path = folder / "air.cs8", folder / "radio.log"
        files = {"VIRTUAL_AIR": str(self.air), "VIRTUAL_LOG": str(self.log_path)}
        self.options = {"prefix": prefix, "env": variables | files}

    def log(self):
        """(name, value) since the last call."""
        lines = self.log_path.read_text().splitlines()
        self.log_path.unlink()
        return [(name, float(value)) for name, value in map(str.split, lines)]


@pytest.fixture
def radio(virtual_radio, tmp_path):
    return Radio(tmp_path, *virtual_radio)
