"""What to type, on this very system, to get something that is missing."""

import glob
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig

import numpy as np

from .locations import checkout

DEBIAN_MODULES = "/usr/lib/python3/dist-packages"


class Command(str):
    """A cure that can be pasted into a shell as it is."""


def ask(code: str, *python: str, limit_s: float = 120) -> tuple[bool, str]:
    """Whether the code ran, and its last line. A broken import can crash, so it runs apart."""
    command = [*(python or [sys.executable]), "-c", code]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit_s)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (done.stdout if done.returncode == 0 else done.stderr).strip().splitlines()
    return done.returncode == 0, lines[-1] if lines else ""


def _apt(package: str) -> Command | None:
    """None unless apt has the package, or has yet to fetch its lists."""
    if not shutil.which("apt-get"):
        return None
    if glob.glob("/var/lib/apt/lists/*_Packages*"):
        english = os.environ | {"LC_ALL": "C"}
        query = ["apt-cache", "policy", package]
        policy = subprocess.run(query, capture_output=True, text=True, env=english).stdout
        if "Candidate:" not in policy or "Candidate: (none)" in policy:
            return None
    steps = ["apt-get update", f"apt-get install {package}"]
    if os.geteuid() == 0:
        return Command("; ".join(steps))
    if shutil.which("sudo"):
        return Command("; ".join(f"sudo {step}" for step in steps))
    return Command(f"su -c '{'; '.join(steps)}' -")


def system_package(name: str, debian: str) -> str:
    return _apt(debian) or f"install {name}, with your package manager or from its source"


def pip(*arguments: str) -> Command:
    """For this Python, whichever `pip` is on the PATH."""
    python = shlex.quote(sys.executable)
    marker = os.path.join(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")
    if sys.prefix == sys.base_prefix and os.path.exists(marker):
        arguments += ("--user",) * (arguments[0] == "install") + ("--break-system-packages",)
    command = f"{python} -m pip {shlex.join(arguments)}"
    if importlib.util.find_spec("pip"):
        return Command(command)
    system_has_it = sys.prefix == sys.base_prefix and _apt("python3-pip")
    return Command(f"{system_has_it or f'{python} -m ensurepip'} && {command}")


def python_module(name: str) -> Command:
    """Installs or renews a module, and leaves NumPy as GNU Radio needs it."""
    if DEBIAN_MODULES in sys.path and not importlib.util.find_spec(name):
        if cure := _apt(f"python3-{name}"):
            return cure
    elif os.path.isdir(os.path.join(sys.prefix, "conda-meta")):
        return Command(f"conda install -p {shlex.quote(sys.prefix)} -c conda-forge {name}")
    return pip("install", "--upgrade", name, f"numpy=={np.__version__}")


def our_command(arguments: str) -> Command:
    """This copy of gr-golaycs, which is often not on the PATH."""
    if root := checkout():
        program = [str(root / "gr-golaycs")]
    elif os.path.basename(sys.argv[0]) == "gr-golaycs":
        program = [os.path.abspath(sys.argv[0])]
    else:
        program = [sys.executable, "-m", "gnuradio.golaycs"]
    return Command(f"{shlex.join(program)} {arguments}")
