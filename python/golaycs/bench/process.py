"""Running a measurement in a process of its own, which gives it a peak memory of its own."""

import importlib
import json
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from typing import Any

from ..support.cures import has_gnuradio, needs_gnuradio, python_module

_PACKAGE = __name__.rpartition(".bench")[0]
_LIMIT_S = 3600


@dataclass(frozen=True)
class Finished:
    lines: list[str]  # of its standard output
    seconds: float
    peak_mb: float


def peak_mb() -> float:
    """The most memory that this process has held."""
    try:
        import resource
    except ImportError:  # on Windows
        return _peak_bytes_by_psutil() / 1e6
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6


def _peak_bytes_by_psutil() -> int:
    try:
        import psutil
    except ImportError:
        raise RuntimeError(f"bench needs psutil here: {python_module('psutil')}") from None
    return psutil.Process().memory_info().peak_wset


def _run(code: str, environment: dict[str, str]) -> Finished:
    """The code's output goes to a file, so that reading it does not slow the measurement."""
    if not has_gnuradio():
        raise RuntimeError(needs_gnuradio("bench"))
    report = f"from {__name__} import peak_mb; print('\\npeak MB:', peak_mb(), file=sys.stderr)"
    command = [sys.executable, "-c", f"import sys\n{code}\n{report}"]
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        try:
            child = subprocess.run(
                command, stdout=output, stderr=subprocess.PIPE, env=environment, timeout=_LIMIT_S
            )
        except subprocess.TimeoutExpired:
            raise RuntimeError(f"a measurement did not end within {_LIMIT_S} s") from None
        seconds = time.perf_counter() - began
        output.seek(0)
        lines = output.read().decode(errors="replace").splitlines()
    said = child.stderr.decode(errors="replace").strip()
    peak = re.search(r"^peak MB: (\S+)", said, re.MULTILINE)
    if child.returncode or not peak:
        reason = said.rpartition("\n")[2] or f"exit code {child.returncode}"
        raise RuntimeError(f"a measurement failed: {reason}")
    return Finished(lines, seconds, float(peak[1]))


def command(environment: dict[str, str], *arguments: str) -> Finished:
    """Runs `gr-golaycs` with these arguments."""
    code = f"from {_PACKAGE}.cli import main\nif code := main({list(arguments)!r}): sys.exit(code)"
    return _run(code, environment)


def measure(environment: dict[str, str], function: str, *arguments: Any) -> dict[str, Any]:
    """What this package's "module.function" returns, and `peak_mb`."""
    code = f"from {__name__} import _child; _child({function!r}, *{arguments!r})"
    finished = _run(code, environment)
    return json.loads(finished.lines[-1]) | {"peak_mb": finished.peak_mb}


def _child(function: str, *arguments: Any) -> None:
    module, _, name = function.partition(".")
    result = getattr(importlib.import_module(f".{module}", __package__), name)(*arguments)
    print("\n" + json.dumps(result))
