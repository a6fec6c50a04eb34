"""Finding FFTW's library, which each system names and keeps in its own way."""

import contextlib
import ctypes
import os
import sys
from typing import Any


def _files(name: str) -> list[str]:
    """Where a library may be: with conda's Python if this is one, and then with the system."""
    if sys.platform == "win32":  # conda's name, and that of FFTW's own builds
        files, folders = [f"{name}.dll", f"lib{name}-3.dll"], ["Library/bin"]
    elif sys.platform == "darwin":  # its loader does not search Homebrew's or MacPorts' folder
        homebrew = os.environ.get("HOMEBREW_PREFIX", "/opt/homebrew")
        files = [f"lib{name}.3.dylib"]
        folders = ["lib", f"{homebrew}/lib", "/usr/local/lib", "/opt/local/lib"]
    else:
        files, folders = [f"lib{name}.so.3"], ["lib"]
    paths = [os.path.join(sys.base_prefix, folder, file) for folder in folders for file in files]
    return [*filter(os.path.exists, paths), *files]


def _load(name: str) -> Any:
    for file in _files(name):
        with contextlib.suppress(OSError):
            return ctypes.PyDLL(file)
    raise OSError(f"no library {name} was found")


def load_fftw() -> Any:
    """FFTW in single precision. Its calls keep Python's lock, so no stock block is made meanwhile.

    Some stock blocks also plan in their own threads, so the planner is made thread-safe.
    """
    fftw = _load("fftw3f")
    with contextlib.suppress(OSError, AttributeError):
        has_threads = hasattr(fftw, "fftwf_make_planner_thread_safe")  # as on Windows
        (fftw if has_threads else _load("fftw3f_threads")).fftwf_make_planner_thread_safe()
    return fftw
