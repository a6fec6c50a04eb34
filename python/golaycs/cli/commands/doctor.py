"""Checks what usually goes wrong with an installation, and prints the cure."""

import glob
import importlib
import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from ..console import Console
from ..locations import BLOCK_FILE, block_folder
from ..parser import Options, Parser

Finding = tuple[str, str, str, str | None]  # check, status, detail, cure
_SYSTEM_PYTHON = "/usr/bin/python3"
_OPTIONAL = (
    ("pyfftw", "FFTs are several times slower", "apt-get install python3-pyfftw"),
    ("threadpoolctl", "BLAS threads slow the receiver", "apt-get install python3-threadpoolctl"),
    ("matplotlib", "paper and simulate cannot plot", "apt-get install python3-matplotlib"),
)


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
        else:
            console.text(
                f"{status:8}{check:15}{detail}\n" + (f"{'':23}cure: {cure}\n" if cure else "")
            )
    return int(failed)


def _ask(code: str, python: str = sys.executable, isolated: bool = False) -> tuple[bool, str]:
    """Whether the code ran, and its last line. A broken import can crash, so it runs apart."""
    command = [python, *(["-I"] if isolated else []), "-c", code]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (done.stdout if done.returncode == 0 else done.stderr).strip().splitlines()
    return done.returncode == 0, lines[-1] if lines else ""


def _findings(probe: bool) -> Iterator[Finding]:
    yield "Python", "ok", f"{sys.version.split()[0]} at {sys.executable}", None
    works, detail = _ask("from gnuradio import gr; print(gr.version())")
    numpy = importlib.import_module("numpy").__version__
    if not works:
        yield _why_no_gnuradio(detail, numpy)
        return
    if tuple(map(int, detail.lstrip("v").split(".")[:2])) < (3, 10):
        yield "GNU Radio", "error", detail, "install GNU Radio 3.10"
        return
    yield "GNU Radio", "ok", detail, None
    yield "NumPy", "ok", f"{numpy}, which GNU Radio accepts", None
    works, detail = _ask("import pmt; pmt.intern('a'); print(pmt.__file__)")
    if not works:
        yield "pmt", "error", "is not GNU Radio's", "pip uninstall pmt"
    for module, loss, cure in _OPTIONAL:
        if importlib.util.find_spec(module):
            yield module, "ok", "installed", None
        else:
            yield module, "warning", f"missing, so {loss}", cure
    yield _blas()
    yield from _companion()
    yield from _drivers(probe)


def _why_no_gnuradio(error: str, numpy: str) -> Finding:
    code = "from gnuradio import gr; import numpy; print(numpy.__version__)"
    system_works, system_numpy = _ask(code, _SYSTEM_PYTHON, isolated=True)
    if not system_works:
        return "GNU Radio", "error", error, "apt-get install gnuradio"
    if not _ask("import gnuradio; gnuradio.__file__.upper()")[0]:
        cure = f"{_SYSTEM_PYTHON} -m venv --system-site-packages DIR, and install there"
        return "GNU Radio", "error", f"only {_SYSTEM_PYTHON} has it, not this Python", cure
    if numpy != system_numpy:
        detail = f"{numpy} here, but GNU Radio was built with {system_numpy}"
        return "NumPy", "error", detail, f"pip install numpy=={system_numpy}"
    return "GNU Radio", "error", error, "pip uninstall pmt gnuradio, and check PYTHONPATH"


def _blas() -> Finding:
    code = "import numpy, threadpoolctl as t; print(t.threadpool_info()[0]['internal_api'])"
    works, name = _ask(code)
    if works:
        return "BLAS", "ok", name, None
    return "BLAS", "warning", "no fast one was found", "apt-get install libopenblas0-pthread"


def _companion() -> Iterator[Finding]:
    if not shutil.which("gnuradio-companion"):
        yield "Companion", "warning", "is not on the PATH", "apt-get install gnuradio"
        return
    if not _ask("import gi; gi.require_version('Gtk', '3.0')")[0]:
        yield "Companion", "warning", "cannot open without GTK", "apt-get install gir1.2-gtk-3.0"
    works, paths = _ask(
        "from gnuradio import gr; from gnuradio.grc.core.Config import Config; import os;"
        "print(os.pathsep.join(Config(gr.version(), prefs=gr.prefs()).block_paths))"
    )
    seen = [p for p in paths.split(os.pathsep) if works and p and any(Path(p).rglob(BLOCK_FILE))]
    if seen:
        yield "Companion", "ok", f"sees the blocks in {seen[0]}", None
    elif folder := block_folder():
        cure = f"start it with gr-golaycs grc, or export GRC_BLOCKS_PATH={folder}"
        yield "Companion", "warning", "does not see the blocks when started on its own", cure
    else:
        yield "Companion", "error", "the block files are missing", "install gr-golaycs again"


def _drivers(probe: bool) -> Iterator[Finding]:
    present = {name: _ask(f"from gnuradio import {name}")[0] for name in ("uhd", "soapy")}
    for name, radios in ("uhd", "USRP"), ("soapy", "HackRF and others"):
        if present[name]:
            yield f"gr-{name}", "ok", f"for {radios}", None
        else:
            yield f"gr-{name}", "warning", f"missing, so no {radios}", "apt-get install gnuradio"
    folders = [
        f"{root}/lib*/{arch}SoapySDR/modules*"
        for root in ("/usr", "/usr/local", sys.prefix)
        for arch in ("", "*/")
    ]
    folders += os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(os.pathsep)
    if any("hackrf" in path.lower() for f in folders if f for path in glob.glob(f"{f}/*")):
        yield "SoapyHackRF", "ok", "installed", None
    else:
        yield (
            "SoapyHackRF",
            "warning",
            "missing, so no HackRF",
            "apt-get install soapysdr-module-hackrf",
        )
    if not probe:
        return
    for name, code, cure in (
        (
            "uhd",
            "print([d.to_string() for d in uhd.find(uhd.device_addr_t(''))])",
            "uhd_images_downloader",
        ),
        (
            "soapy",
            "soapy.source('', 'fc32', 1, '', '', [''], ['']); print('one can be opened')",
            "hackrf_info",
        ),
    ):
        works, found = (
            _ask(f"from gnuradio import {name}; {code}") if present[name] else (False, "")
        )
        if works and found != "[]":
            yield f"{name} radio", "ok", found, None
        else:
            yield (
                f"{name} radio",
                "warning",
                "none found",
                f"check the cable and USB rights; try {cure}",
            )
