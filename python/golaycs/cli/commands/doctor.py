"""Checks what usually goes wrong with an installation, and prints the cure."""

import glob
import importlib.util
import os
import re
import sys
import textwrap
from collections.abc import Iterator

import numpy as np

from ...phy.dsp.fft import has_fftw
from ...support import cache_folder, cures
from ...support.cures import Command, python_module, system_package
from ..console import Console
from ..installation.locations import (
    block_folder,
    conda_install_command,
    our_command,
    package_folder,
)
from ..installation.programs import ask, companion_cure, survey, which
from ..parser import Options, Parser

Finding = tuple[str, str, str, str | None]  # check, status, detail, cure
_PACKAGE = __name__.partition(".cli.")[0]
_SYSTEM_PYTHON = "/usr/bin/python3"
_TESTED = (3, 10, 5), (3, 10, 12)  # GNU Radio's versions on which the tests were run
_OLDEST = 3, 10, 1  # from here up to those, its source has all that we call
_OPTIONAL = {
    "threadpoolctl": "BLAS threads slow the flowgraph",
    "matplotlib": "paper and simulate cannot plot",
}
_SOAPY_MODULES = (  # the project, its radio, the word in its file's name, and Homebrew's formula
    ("SoapyHackRF", "HackRF", "hackrf", "soapyhackrf"),
    ("SoapyRTLSDR", "RTL-SDR", "rtlsdr", "soapyrtlsdr"),
    ("LimeSuite", "LimeSDR", "lms7", "limesuite"),
    ("SoapyBladeRF", "bladeRF", "bladerf", None),
)
# The files that this GNU Radio's own SoapySDR would load. It loads none, and looks for no radio.
_LIST_SOAPY_MODULES = """
import ctypes, os
from gnuradio import soapy
library = ctypes.CDLL("SoapySDR.dll" if os.name == "nt" else soapy.soapy_python.__file__)
library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
count = ctypes.c_size_t()
files = library.SoapySDR_listModules(ctypes.byref(count))
print([os.path.basename(file).lower() for file in files[: count.value]])
"""
_TRY_A_WINDOW = """
from gnuradio import qtgui
from PyQt5 import QtWidgets
application = QtWidgets.QApplication(["doctor", "-platform", "offscreen"])
qtgui.time_sink_f(16, 1, "", 1, None)
"""
_TRY_A_KERNEL = f"""
import numba, importlib
assert tuple(map(int, numba.__version__.split(".")[:2])) >= (0, 56), "older than 0.56"
package = importlib.import_module("{_PACKAGE}")
importlib.import_module(".phy.ofdm", package.__name__).Demodulator(package.Link())
"""


def add_options(parser: Parser) -> None:
    parser.add_argument(
        "--probe", action="store_true", help="look for radios too, which broadcasts on the network"
    )


def run(options: Options, console: Console) -> int:
    failed = False
    for check, status, detail, cure in _findings(options.probe):
        failed |= status == "error"
        if console.as_json:
            console.rows([{"check": check, "status": status, "detail": detail, "cure": cure}], {})
            continue
        console.text(_wrapped(f"{status:8}{check:15}", detail))
        if cure:
            console.text(_wrapped(f"{'':8}cure: ", cure))
    return int(failed)


def _wrapped(head: str, text: str) -> str:
    """In 80 columns. A command's lines are continued, so that it can still be pasted."""
    if isinstance(text, Command) and sys.platform == "win32":  # whose shells differ on that
        return f"{head}{text}\n"
    lines = textwrap.wrap(text, 78 - len(head), break_long_words=False, break_on_hyphens=False)
    joint = " \\\n" if isinstance(text, Command) else "\n"
    return head + (joint + " " * len(head)).join(lines) + "\n"


def _findings(probe: bool) -> Iterator[Finding]:
    yield "Python", "ok", f"{sys.version.split()[0]} at {sys.executable}", None
    gnuradio = _gnuradio()
    yield gnuradio
    if gnuradio[1] != "error":
        yield "NumPy", "ok", f"{np.__version__}, which GNU Radio accepts", None
    yield from _speed()
    if gnuradio[1] != "error":
        yield from _companion()
        yield _windows()
        yield from _drivers(probe)


def _version(text: str) -> Finding:
    numbers = re.match(r"v?(\d+)\.(\d+)\.(\d+)", text)  # a build from git may have only a hash
    version = tuple(map(int, numbers.groups())) if numbers else ()
    if version in _TESTED:
        return "GNU Radio", "ok", text, None
    if version and version < (3, 10):
        return "GNU Radio", "error", text, "install GNU Radio 3.10, or a system that has it"
    tested = " and ".join(".".join(map(str, each)) for each in _TESTED)
    detail = f"{text}, which this module was not tested with; {tested} were"
    if _OLDEST <= version < max(_TESTED):
        return "GNU Radio", "ok", detail, None
    return "GNU Radio", "warning", detail, f"if anything fails, use {tested.replace('and', 'or')}"


def _gnuradio() -> Finding:
    works, detail = ask("from gnuradio import gr; import pmt; pmt.intern('a'); print(gr.version())")
    if works:
        return _version(detail)
    pmt = importlib.util.find_spec("pmt")
    if pmt and pmt.origin and not glob.glob(f"{os.path.dirname(pmt.origin)}/pmt_python*"):
        cure = f"{cures.pip('uninstall', 'pmt')}; if pip did not install it, rename it"
        return "pmt", "error", f"{pmt.origin} is not GNU Radio's", cure
    if not cures.has_gnuradio():
        detail = "not installed, so there are no blocks, radios or flowgraphs"
    if cures.in_conda():
        again = ["--force-reinstall", "numpy", "gnuradio-core"]
        cure = cures.conda(*again if cures.has_gnuradio() else ["gnuradio"])
        return "GNU Radio", "error", detail, cure
    code = "from gnuradio import gr; import numpy; print(numpy.__version__)"
    system_works, numpy = ask(code, _SYSTEM_PYTHON, "-I")
    if not system_works:
        cure = system_package("GNU Radio 3.10", "gnuradio", "gnuradio", "gnuradio")
        return "GNU Radio", "error", detail, cure
    if not ask("import gnuradio; gnuradio.__file__.upper()")[0]:
        cure = f"install in a DIR made by {_SYSTEM_PYTHON} -m venv --system-site-packages DIR"
        return "GNU Radio", "error", f"only {_SYSTEM_PYTHON} has it, not this Python", cure
    if np.__version__ != numpy:
        detail = f"{np.__version__} here, but GNU Radio was built with {numpy}"
        return "NumPy", "error", detail, cures.pip("install", f"numpy=={numpy}")
    cure = "find what hides it, in PYTHONPATH, LD_LIBRARY_PATH or this Python's own packages"
    return "GNU Radio", "error", f"works in {_SYSTEM_PYTHON} -I, but here: {detail}", cure


def _speed() -> Iterator[Finding]:
    works, detail = ask(_TRY_A_KERNEL + "print(numba.__version__)")
    if works:
        yield "Numba", "ok", detail, None
        yield _cache()
    else:
        yield "Numba", "error", detail, python_module("numba")
    if has_fftw():
        yield "FFTW", "ok", "installed", None
    else:
        cure = system_package("FFTW 3 in single precision", "libfftw3-single3", "fftw", "fftw")
        if os.environ.get("GOLAYCS_NO_FFTW"):
            cure = "unset GOLAYCS_NO_FFTW"
        yield "FFTW", "warning", "not in use, so no real time", cure
    for module, loss in _OPTIONAL.items():
        if importlib.util.find_spec(module):
            yield module, "ok", "installed", None
        else:
            yield module, "warning", f"missing, so {loss}", python_module(module)
    if importlib.util.find_spec("threadpoolctl"):  # which alone can tell
        libraries = "[i for i in t.threadpool_info() if i['user_api'] == 'blas']"
        works, name = ask(
            f"import numpy, threadpoolctl as t; print({libraries}[0]['internal_api'])"
        )
        if works:
            yield "BLAS", "ok", name, None
        elif sys.platform == "linux":  # threadpoolctl cannot see Apple's, which is fast
            cure = system_package("OpenBLAS", "libopenblas0-pthread", "libblas=*=*openblas", None)
            yield "BLAS", "warning", "no fast one was found", cure


def _cache() -> Finding:
    cure = "name a folder that only you may write to in GOLAYCS_CACHE"
    folders = cache_folder.candidates()
    for folder in folders:
        if doubt := cache_folder.distrust(folder):
            return "kernels", "warning", f"those in {folder} are ignored, since {doubt}", cure
    # The kernel that was just tried is in one of them, if any can be written.
    if used := [folder for folder in folders if glob.glob(f"{glob.escape(str(folder))}/ofdm.*")]:
        return "kernels", "ok", f"kept in {used[0]}", None
    return "kernels", "warning", f"compiled on every run, since {folders[-1]} is read-only", cure


def _companion() -> Iterator[Finding]:
    if not which("gnuradio-companion"):
        yield "Companion", "warning", "not installed", companion_cure()
        return
    try:
        companion = survey()
    except RuntimeError as error:
        yield "Companion", "warning", str(error), companion_cure()
        return
    if not ask("import gi; gi.require_version('Gtk', '3.0')", companion.python)[0]:
        cure = system_package("GTK 3 for Python", "gir1.2-gtk-3.0", "gtk3", "gtk+3")
        yield "Companion", "warning", "cannot open without GTK", cure
    folder = block_folder()
    if folder is None:
        yield "Companion", "error", "the block files are missing", "install gr-golaycs again"
        return
    is_this_copy = companion.sees(folder) and companion.imports(package_folder())
    # conda takes no link to a checkout, so there an installed copy is all that can be had.
    if is_this_copy or (cures.in_conda() and companion.package and companion.block_folders()):
        seen = folder if is_this_copy else f"{companion.block_folders()[0]}, an installed copy's"
        yield "Companion", "ok", f"sees the blocks in {seen}", None
        if not companion.has_numba:
            cure = python_module("numba", companion.python)
            yield "Companion", "warning", "cannot run the blocks without Numba", cure
    else:
        detail = "does not see the blocks when started on its own, only by gr-golaycs grc"
        if companion.package and not companion.imports(package_folder()):
            detail += f"; it has another copy, {os.path.dirname(companion.package)}"
        cannot_link = cures.in_conda() and not companion.imports(package_folder())
        cure = conda_install_command() if cannot_link else our_command("register")
        yield "Companion", "warning", detail, cure


def _part_cure(name: str) -> str:
    """conda splits GNU Radio into parts, and other systems do not."""
    if cures.in_conda():
        return cures.conda(f"gnuradio-{name}")
    return f"install a GNU Radio that was built with gr-{name}"


def _windows() -> Finding:
    if not importlib.util.find_spec("gnuradio.qtgui"):
        return "gr-qtgui", "warning", "missing, so most examples cannot run", _part_cure("qtgui")
    works, detail = ask(_TRY_A_WINDOW)
    if works:
        return "gr-qtgui", "ok", "for the examples' plots", None
    cure = "install a Qwt that was built with the same Qt as GNU Radio"
    if cures.in_conda():  # whose solver may pair a Qwt for Qt 6 with GNU Radio's Qt 5
        cure = cures.conda("qwt=6.3.0=*_0")
    return "gr-qtgui", "warning", f"cannot draw a plot: {detail}", cure


def _drivers(probe: bool) -> Iterator[Finding]:
    has_soapy, files = ask(_LIST_SOAPY_MODULES)
    present = {"uhd": ask("from gnuradio import uhd")[0], "soapy": has_soapy}
    for name, radios in ("uhd", "USRP"), ("soapy", "HackRF and others"):
        if present[name]:
            yield f"gr-{name}", "ok", f"for {radios}", None
        else:
            yield f"gr-{name}", "warning", f"missing, so no {radios}", _part_cure(name)
    if which("uhd_images_downloader"):
        yield "UHD's tools", "ok", "a USRP on USB needs uhd_images_downloader run once", None
    else:
        cure = system_package("UHD's utilities", "uhd-host", "uhd", "uhd")
        yield "UHD's tools", "warning", "missing, so a USRP gets no firmware or USB rights", cure
    for project, radio, word, formula in _SOAPY_MODULES:
        if has_soapy and word in files:
            yield project, "ok", "installed", None
        else:
            package = f"soapysdr-module-{word}"
            cure = system_package(project, package, package, formula)
            yield project, "warning", f"missing, so no {radio}", cure
    if not probe:
        return
    for name, tool in ("uhd", "uhd_images_downloader"), ("soapy", "hackrf_info"):
        code = f"from {_PACKAGE}.radios.discovery import find_{name} as find, label\n"
        works, found = ask(code + "print('found:', ', '.join(map(label, find())))")
        if works and (labels := found.partition("found: ")[2]):
            yield f"{name} radio", "ok", labels, None
        else:
            cure = f"check the cable and USB rights; try {tool}"
            yield f"{name} radio", "warning", "none found", cure
