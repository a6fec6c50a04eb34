"""How a command ends: by a signal, and with threads that will not."""

import _thread
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

# From a closed terminal. Windows has no SIGHUP, and sends SIGBREAK.
_HANG_UPS = [getattr(signal, name) for name in ("SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_REPEAT_S = 0.05  # enough to get out of the call that lost an interrupt
_abandoned = False


def hear_signals() -> None:
    """SIGTERM and a closed terminal then act as Ctrl-C does. `nohup` still holds."""
    signal.signal(signal.SIGTERM, _interrupt)
    for number in _HANG_UPS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    sys.unraisablehook = _repeat_lost_interrupt


def ignore_signals() -> None:
    """For a command that is ending. A signal to its group of processes may reach it twice."""
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def signals_deferred() -> Iterator[None]:
    """For a step that must not be cut in two. A signal that comes meanwhile acts after it."""
    heard: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: heard.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, *_HANG_UPS)
        if callable(signal.getsignal(number))  # an ignored one stays so, for child processes too
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if heard:
            signal.raise_signal(heard[0])


def _interrupt(number: int, frame: FrameType | None) -> None:
    # A terminal and its shell each send one, and the second must not cut the saving short.
    for hang_up in _HANG_UPS:
        signal.signal(hang_up, signal.SIG_IGN)
    raise KeyboardInterrupt


def _repeat_lost_interrupt(event: Any) -> None:
    """Python only prints an interrupt that falls into a call from C, as while LLVM compiles."""
    if issubclass(event.exc_type, KeyboardInterrupt):
        timer = threading.Timer(_REPEAT_S, _thread.interrupt_main, [signal.SIGTERM])
        timer.daemon = True
        timer.start()
    else:
        sys.__unraisablehook__(event)


def abandon_threads(abandoned: bool) -> None:
    """Notes whether a flowgraph is stuck, in a driver or on a pipe."""
    global _abandoned
    _abandoned = abandoned


def leave(code: int) -> int:
    """The exit code. Python's own exit would wait for a stuck flowgraph, so that is skipped."""
    if _abandoned:
        os._exit(code)
    return code
