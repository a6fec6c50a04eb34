"""Running a measurement in a process of its own, which gives it a peak memory of its own."""

import importlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from typing import Any

_PACKAGE = __name__.rpartition(".bench")[0]
_LIMIT_S = 3600


@dataclass(frozen=True)
class Finished:
    lines: list[str]  # of its standard output
    seconds: float
    peak_mb: float


def _run(arguments: list[str], environment: dict[str, str]) -> Finished:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *arguments], stdout=output, stderr=errors, env=environment
        )
        watchdog = threading.Timer(_LIMIT_S, child.kill)
        watchdog.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        finally:
            watchdog.cancel()
            child.kill()
        seconds = time.perf_counter() - began
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            reason = errors.read().strip().rpartition("\n")[2] or f"exit code {child.returncode}"
            raise RuntimeError(f"a measurement failed: {reason}")
        return Finished(output.read().splitlines(), seconds, usage.ru_maxrss * 1024 / 1e6)


def command(environment: dict[str, str], *arguments: str) -> Finished:
    """Runs `gr-golaycs` with these arguments."""
    return _run(["-m", _PACKAGE, *arguments], environment)


def measure(environment: dict[str, str], function: str, *arguments: Any) -> dict[str, Any]:
    """What this package's "module.function" returns, and `peak_mb`."""
    code = f"from {__name__} import _child; _child({function!r}, *{arguments!r})"
    finished = _run(["-c", code], environment)
    return json.loads(finished.lines[-1]) | {"peak_mb": finished.peak_mb}


def _child(function: str, *arguments: Any) -> None:
    module, _, name = function.partition(".")
    result = getattr(importlib.import_module(f".{module}", __package__), name)(*arguments)
    print("\n" + json.dumps(result))
