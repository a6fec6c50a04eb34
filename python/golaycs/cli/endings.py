"""How a command ends: by a signal, and with threads that will not."""

import os
import signal
from types import FrameType

_abandoned = False


def hear_signals() -> None:
    """SIGTERM, and SIGHUP from a closed terminal, then act as Ctrl-C does. `nohup` still holds."""
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, _interrupt)


def _interrupt(number: int, frame: FrameType | None) -> None:
    # A terminal and its shell each send one, and the second must not cut the saving short.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    raise KeyboardInterrupt


def abandon_threads(abandoned: bool) -> None:
    """Notes whether a flowgraph is stuck, in a driver or on a pipe."""
    global _abandoned
    _abandoned = abandoned


def leave(code: int) -> int:
    """The exit code. Python's own exit would wait for a stuck flowgraph, so that is skipped."""
    if _abandoned:
        os._exit(code)
    return code
