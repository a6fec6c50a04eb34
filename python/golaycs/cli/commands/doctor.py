"""Checks what usually goes wrong with an installation, and prints the cure."""

import glob
import importlib.util
import os
import shutil
import sys
import textwrap
from collections.abc import Iterator

import numpy as np

from ...phy.dsp.fft import has_fftw
from ..console import Console
from ..installation import cures
from ..installation.cures import Command, ask, our_command, python_module, system_package
from ..installation.locations import block_folder, package_folder
from ..installation.programs import survey
from ..parser import Options, Parser

Finding = tuple[str, str, str, str | None]  # check, status, detail, cure
_PACKAGE = __name__.partition(".cli.")[0]
_SYSTEM_PYTHON = "/usr/bin/python3"
_OPTIONAL = {
    "threadpoolctl": "BLAS threads slow the flowgraph",
    "matplotlib": "paper and simulate cannot plot",
}
_SOAPY_MODULES = (  # the project, its radio, and the word in its file's and its package's name
    ("SoapyHackRF", "HackRF", "hackrf"),
    ("SoapyRTLSDR", "RTL-SDR", "rtlsdr"),
    ("LimeSuite", "LimeSDR", "lms7"),
    ("SoapyBladeRF", "bladeRF", "bladerf"),
)
_OUR_PATH = f"import sys; sys.path[:] = {sys.path!r}\n"  # CMake's script extends it
_TRY_A_KERNEL = f"""{_OUR_PATH}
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
    lines = textwrap.wrap(text, 78 - len(head), break_long_words=False, break_on_hyphens=False)
    joint = " \\\n" if isinstance(text, Command) else "\n"
    return head + (joint + " " * len(head)).join(lines) + "\n"


def _findings(probe: bool) -> Iterator[Finding]:
    yield "Python", "ok", f"{sys.version.split()[0]} at {sys.executable}", None
    gnuradio = _gnuradio()
    yield gnuradio
    if gnuradio[1] == "ok":
        yield "NumPy", "ok", f"{np.__version__}, which GNU Radio accepts", None
    yield from _speed()
    if gnuradio[1] == "ok":
        yield from _companion()
        yield from _drivers(probe)


def _gnuradio() -> Finding:
    works, detail = ask("from gnuradio import gr; import pmt; pmt.intern('a'); print(gr.version())")
    if works:
        if tuple(map(int, detail.lstrip("v").split(".")[:2])) < (3, 10):
            return "GNU Radio", "error", detail, "install GNU Radio 3.10, or a system that has it"
        return "GNU Radio", "ok", detail, None
    pmt = importlib.util.find_spec("pmt")
    if pmt and pmt.origin and not glob.glob(f"{os.path.dirname(pmt.origin)}/pmt_python*"):
        cure = f"{cures.pip('uninstall', 'pmt')}; if pip did not install it, rename it"
        return "pmt", "error", f"{pmt.origin} is not GNU Radio's", cure
    code = "from gnuradio import gr; import numpy; print(numpy.__version__)"
    system_works, numpy = ask(code, _SYSTEM_PYTHON, "-I")
    if not system_works:
        return "GNU Radio", "error", detail, system_package("GNU Radio 3.10", "gnuradio")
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
        unset = "GOLAYCS_NO_FFTW" in os.environ and Command("unset GOLAYCS_NO_FFTW")
        cure = unset or system_package("FFTW 3 in single precision", "libfftw3-single3")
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
        else:
            cure = system_package("OpenBLAS", "libopenblas0-pthread")
            yield "BLAS", "warning", "no fast one was found", cure


def _cache() -> Finding:
    from ...phy.jit.kernel_cache import folders

    # The kernel that was just tried is in one of them, if any can be written.
    if used := [folder for folder in folders() if glob.glob(f"{glob.escape(str(folder))}/ofdm.*")]:
        return "kernels", "ok", f"kept in {used[0]}", None
    cure = "name a folder that you may write to in GOLAYCS_CACHE"
    return "kernels", "warning", f"compiled on every run, since {folders()[-1]} is read-only", cure


def _companion() -> Iterator[Finding]:
    try:
        companion = survey()
    except RuntimeError as error:
        yield "Companion", "warning", str(error), system_package("Companion", "gnuradio")
        return
    if not ask("import gi; gi.require_version('Gtk', '3.0')", companion.python)[0]:
        cure = system_package("GTK 3 for Python", "gir1.2-gtk-3.0")
        yield "Companion", "warning", "cannot open without GTK", cure
    folder = block_folder()
    if folder is None:
        yield "Companion", "error", "the block files are missing", "install gr-golaycs again"
    elif folder.resolve() in companion.block_folders() and companion.imports(package_folder()):
        yield "Companion", "ok", f"sees the blocks in {folder}", None
        if not companion.has_numba:
            cure = system_package(f"Numba for {companion.python}", "python3-numba")
            yield "Companion", "warning", "cannot run the blocks without Numba", cure
    else:
        detail = "does not see the blocks when started on its own, only by gr-golaycs grc"
        if companion.package and not companion.imports(package_folder()):
            detail += f"; it has another copy, {os.path.dirname(companion.package)}"
        yield "Companion", "warning", detail, our_command("register")


def _soapy_files() -> str:
    roots = "/usr", "/usr/local", sys.base_prefix
    folders = [f"{root}/lib*/{arch}SoapySDR/modules*" for root in roots for arch in ("", "*/")]
    folders += filter(None, os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(os.pathsep))
    return " ".join(os.path.basename(file) for f in folders for file in glob.glob(f"{f}/*")).lower()


def _drivers(probe: bool) -> Iterator[Finding]:
    present = {name: ask(f"from gnuradio import {name}")[0] for name in ("uhd", "soapy")}
    for name, radios in ("uhd", "USRP"), ("soapy", "HackRF and others"):
        if present[name]:
            yield f"gr-{name}", "ok", f"for {radios}", None
        else:
            cure = f"install a GNU Radio that was built with gr-{name}"
            yield f"gr-{name}", "warning", f"missing, so no {radios}", cure
    if shutil.which("uhd_images_downloader"):
        yield "UHD's tools", "ok", "a USRP on USB needs uhd_images_downloader run once", None
    else:
        cure = system_package("UHD's utilities", "uhd-host")
        yield "UHD's tools", "warning", "missing, so a USRP gets no firmware or USB rights", cure
    files = _soapy_files()
    for project, radio, word in _SOAPY_MODULES:
        if word in files:
            yield project, "ok", "installed", None
        else:
            cure = system_package(project, f"soapysdr-module-{word}")
            yield project, "warning", f"missing, so no {radio}", cure
    if not probe:
        return
    for name, tool in ("uhd", "uhd_images_downloader"), ("soapy", "hackrf_info"):
        code = f"{_OUR_PATH}from {_PACKAGE}.radios.discovery import find_{name} as find, label\n"
        works, found = ask(code + "print('found:', ', '.join(map(label, find())))")
        if works and (labels := found.partition("found: ")[2]):
            yield f"{name} radio", "ok", labels, None
        else:
            cure = f"check the cable and USB rights; try {tool}"
            yield f"{name} radio", "warning", "none found", cure
