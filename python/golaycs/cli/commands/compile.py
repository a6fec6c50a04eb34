"""Compiles the signal processing for this machine, so that no later run has to wait for it."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from typing import IO

from ...phy.bursts.acquisition import Acquirer
from ...phy.channel.fading import Fading
from ...phy.channel.paths import OnSamples
from ...phy.detection.detector import Detector
from ...phy.jit.kernels import announce_compiling
from ...phy.ofdm import Demapper, Demodulator, Mapper, Modulator
from ...phy.waveform.link import Link
from ...support import cache_folder
from ..console import Console
from ..endings import signals_deferred
from ..installation.programs import python_with_our_path
from ..parser import Options, Parser

_POLL_S = 0.05
# Whatever owns a kernel compiles it when it is made, for every link alike. The slowest are first.
OWNERS: dict[str, Callable[[], object]] = {
    "bursts": lambda: Acquirer(Link()),
    "detector": lambda: Detector(Link()),
    "ofdm": lambda: (Mapper(Link(), 0), Modulator(Link()), Demodulator(Link()), Demapper(Link())),
    "channel": lambda: OnSamples(Fading(Link(), "flat"), Link().rate_hz),
}


def add_options(parser: Parser) -> None:
    pass


def run(options: Options, console: Console) -> None:
    compile_ahead()


def compile_ahead() -> None:
    """In several processes, since Numba compiles on one core. They end when this one is stopped."""
    announce_compiling()
    cache_folder.folders()  # says which are ignored; what the other processes say is not shown
    waiting = list(OWNERS)
    running: dict[subprocess.Popen[bytes], IO[bytes]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < (os.cpu_count() or 1):
                code = f"from {__name__} import OWNERS; OWNERS[{waiting.pop(0)!r}]()"
                errors: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 (closed below)
                with signals_deferred():  # or a process could start and not be noted
                    running[subprocess.Popen(python_with_our_path(code), stderr=errors)] = errors
            time.sleep(_POLL_S)
            for child in [child for child in running if child.poll() is not None]:
                with running.pop(child) as errors:
                    _check(child.returncode, errors)
    finally:
        with signals_deferred():
            for child in running:
                child.kill()
                child.wait()


def _check(code: int, errors: IO[bytes]) -> None:
    if code:
        errors.seek(0)
        reason = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        reason = reason if code > 0 else f"it was ended by signal {-code}"
        raise RuntimeError(f"compiling failed: {reason}")
