"""Running the command line as a user does, under a time limit."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest
from supervision import LIMIT_S

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "gnuradio.golaycs"]
# UHD reaches the virtual radios through a module of SoapySDR's. Debian's does not fit conda's UHD.
_PREFIX = Path(sys.base_prefix)
NO_VIRTUAL_USRP = (_PREFIX / "conda-meta").is_dir() and not any(
    _PREFIX.glob("lib/uhd/modules/*soapy*")
)


@dataclass
class Result:
    code: int
    data: bytes
    errors: str

    @property
    def text(self):
        return self.data.decode()

    @property
    def rows(self):
        return [json.loads(line) for line in self.data.splitlines()]

    @property
    def values(self):
        return [row["value"] for row in self.rows]


def execute(command, code=0, env=None, limit_s=LIMIT_S, **options):
    """Runs any program, and checks its exit code."""
    data = options.pop("input", None)
    options = {"stdin": subprocess.PIPE, "text": False} | options
    with started(command, env, limit_s, **options) as child:
        output, errors = child.communicate(data)
    result = Result(child.returncode, output, errors.decode(errors="replace"))
    assert result.code == code, result.errors[-4000:] + (output or b"")[-4000:].decode(
        errors="replace"
    )
    return result


def words(arguments):
    """Strings are split at spaces, and paths are kept whole."""
    return [w for a in arguments for w in (a.split() if isinstance(a, str) else [str(a)])]


def run(*arguments, prefix=(), **options):
    result = execute([*prefix, *COMMAND, *words(arguments)], **options)
    assert "Traceback" not in result.errors
    return result


def refusal(*arguments, **options):
    """The one or two lines with which the command refuses its input."""
    result = run(*arguments, code=2, **options)
    assert not result.data
    assert 1 <= len(result.errors.splitlines()) <= 2, result.errors
    return result.errors


@contextmanager
def started(command, env=None, limit_s=LIMIT_S, **options):
    """A process in the background. It and its children end with the block, or at the limit."""
    if NO_VIRTUAL_USRP and any("type=soapy" in str(word) for word in command):
        pytest.skip("needs SoapySDR's module for UHD in this conda environment")
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    variables = os.environ | {"PYTHONFAULTHANDLER": "1"} | (env or {})
    with subprocess.Popen(list(map(str, command)), env=variables, **options) as child:
        watchdog = threading.Timer(limit_s, _end, [child])
        watchdog.start()
        try:
            yield child
        finally:
            watchdog.cancel()
            _end(child, grace_s=0)


def _end(child, grace_s=2):
    """Its children too, which would hold its pipes open. SIGABRT makes Python print its stacks."""
    if child.poll() is not None:
        return
    family = []
    with suppress(psutil.Error):
        family = psutil.Process(child.pid).children(recursive=True)
    if grace_s:
        child.send_signal(signal.SIGABRT)
        with suppress(subprocess.TimeoutExpired):
            child.wait(grace_s)
    for process in child, *family:
        with suppress(psutil.Error):
            process.kill()


def wait_for(stream, text):
    """Reads lines up to the first that holds `text`."""
    for line in stream:
        if text in line:
            return line
    raise AssertionError(f"the process ended without saying {text!r}")


def until(condition):
    """Waits for what a test needs, however long this computer takes to get there."""
    deadline = time.monotonic() + LIMIT_S
    while not condition():
        assert time.monotonic() < deadline, "what the test waits for did not happen"
        time.sleep(0.01)
