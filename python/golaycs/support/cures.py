"""What to type, on this very system, to get something that is missing."""

import glob
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig

import numpy as np

DEBIAN_MODULES = "/usr/lib/python3/dist-packages"
_OLDEST = {"numba": (0, 56), "distributed": (2024, 1)}
_REQUIREMENTS = {
    "numba": "numba>=0.56,!=0.58.0",  # 0.58.0 claims to accept NumPy 1.21, and then refuses it
    "distributed": "dask[distributed]>=2024.1",
}


class Command(str):
    """A cure that can be pasted into a shell as it is."""


def command(*words: str) -> Command:
    if sys.platform != "win32":
        return Command(shlex.join(words))
    return Command(" ".join(w if re.fullmatch(r"[\w.:\\/-]+", w) else f'"{w}"' for w in words))


def in_conda() -> bool:
    """Whether this Python is a conda environment's, or was made from one."""
    return os.path.isdir(os.path.join(sys.base_prefix, "conda-meta"))


def conda_python() -> str:
    return os.path.join(sys.base_prefix, "python.exe" if os.name == "nt" else "bin/python")


def conda(*arguments: str) -> Command:
    tool = next(filter(shutil.which, ["conda", "mamba", "micromamba"]), "conda")
    return command(tool, "install", "-p", sys.base_prefix, "-c", "conda-forge", *arguments)


def _apt(package: str, oldest: tuple[int, int] = (0, 0)) -> Command | None:
    """None unless apt has the package and it is new enough, or has yet to fetch its lists."""
    if not shutil.which("apt-get"):
        return None
    if glob.glob("/var/lib/apt/lists/*_Packages*"):
        english = os.environ | {"LC_ALL": "C"}
        query = ["apt-cache", "policy", package]
        policy = subprocess.run(query, capture_output=True, text=True, env=english).stdout
        offer = re.search(r"Candidate: (?:\d+:)?(\d+)\.?(\d*)", policy)
        if not offer or (int(offer[1]), int(offer[2] or 0)) < oldest:
            return None
    steps = ["apt-get update", f"apt-get install {package}"]
    if os.geteuid() == 0:
        return Command("; ".join(steps))
    if shutil.which("sudo"):
        return Command("; ".join(f"sudo {step}" for step in steps))
    return Command(f"su -c '{'; '.join(steps)}' -")


def system_package(name: str, debian: str, conda_forge: str, homebrew: str | None) -> str:
    """Installs something that pip does not have, given its package's name on each system."""
    if in_conda():
        return conda(conda_forge)
    if sys.platform == "darwin" and homebrew and shutil.which("brew"):
        return command("brew", "install", homebrew)
    if sys.platform == "win32":
        return f"install {name}; radioconda has it"
    return _apt(debian) or f"install {name}, with your package manager or from its source"


def pip(*arguments: str, python: str | None = None) -> Command:
    """For this Python or the one named, whichever `pip` is on the PATH."""
    python = python or sys.executable
    is_base = sys.prefix == sys.base_prefix or python != sys.executable
    if is_base and os.path.exists(os.path.join(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")):
        arguments += ("--user",) * (arguments[0] == "install") + ("--break-system-packages",)
    cure = command(python, "-m", "pip", *arguments)
    if importlib.util.find_spec("pip"):
        return cure
    system_has_it = is_base and DEBIAN_MODULES in sys.path and _apt("python3-pip")
    return Command(f"{system_has_it or command(python, '-m', 'ensurepip')} && {cure}")


def python_module(name: str, python: str | None = None) -> Command:
    """Installs or renews a module, and leaves NumPy as GNU Radio needs it.

    `python` names another Python than this one, which lacks the module.
    """
    found = None if python else importlib.util.find_spec(name)
    # conda cannot replace what pip has put into a virtual environment on top of it.
    if in_conda() and (not found or sys.prefix == sys.base_prefix):
        return conda(name)
    if DEBIAN_MODULES in sys.path and not found:
        cure = _apt(f"python3-{name}", _OLDEST.get(name, (0, 0)))
        if cure:
            return cure
    held = [f"numpy=={np.__version__}"] * has_gnuradio()
    return pip("install", "--upgrade", _REQUIREMENTS.get(name, name), *held, python=python)


def has_gnuradio() -> bool:
    """Whether this Python can find GNU Radio, without loading it."""
    try:
        return all(importlib.util.find_spec(name) for name in ("pmt", "gnuradio.gr"))
    except ImportError:
        return False


def needs_gnuradio(subject: str) -> str:
    """In place of Python's own message, which names `pmt`: on PyPI that is a stranger's package."""
    if in_conda():
        cure = f"Install it with: {conda('gnuradio')}"
    else:
        cure = "pip cannot install it; gr-golaycs doctor says how to get it here."
    return f"{subject} needs GNU Radio, which this Python does not have. {cure}"
