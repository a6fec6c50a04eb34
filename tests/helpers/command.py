"""Running the command line as a user does, under a time limit."""

import json
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "gnuradio.golaycs"]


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


def execute(command, code=0, env=None, limit_s=120, **options):
    """Runs any program, and checks its exit code."""
    if "stdin" not in options:
        options.setdefault("input", b"")
    options.setdefault("stdout", subprocess.PIPE)
    done = subprocess.run(
        list(map(str, command)),
        env=os.environ | (env or {}),
        stderr=subprocess.PIPE,
        timeout=limit_s,
        **options,
    )
    result = Result(done.returncode, done.stdout, done.stderr.decode(errors="replace"))
    assert result.code == code, result.errors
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
    result = run(*arguments, code=2, limit_s=30, **options)
    assert not result.data
    assert 1 <= len(result.errors.splitlines()) <= 2, result.errors
    return result.errors


@contextmanager
def started(command, env=None, **options):
    """A process in the background, which is killed if it outlives the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(
        list(map(str, command)), env=os.environ | (env or {}), **options
    ) as child:
        watchdog = threading.Timer(90, child.kill)
        watchdog.start()
        try:
            yield child
        finally:
            watchdog.cancel()
            child.kill()


def wait_for(stream, text):
    """Reads lines up to the first that holds `text`."""
    for line in stream:
        if text in line:
            return line
    raise AssertionError(f"the process ended without saying {text!r}")
