"""GNU Radio's own programs: what they see when the user starts them, and starting them here."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from ...support import cures
from .locations import BLOCK_FILE, environment

_SURVEY = """
import contextlib, importlib.util, inspect, json, site, sys
del sys.path[0]  # the current folder, which Companion does not search
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = {"version": gr.version(), "install_prefix": gr.prefix(), "prefs": gr.prefs()}
config = Config(**{k: v for k, v in known.items() if k in inspect.signature(Config).parameters})
package = None
with contextlib.suppress(Exception):
    package = importlib.import_module("gnuradio.golaycs").__file__
print(json.dumps({
    "python": sys.executable,
    "block_paths": config.block_paths,
    "local_blocks_path": gr.prefs().get_string("grc", "local_blocks_path", ""),
    "settings": str(gr.paths.userconf() if hasattr(gr, "paths") else gr.userconf_path()),
    "user_site": site.getusersitepackages(),
    "package": package,
    "has_numba": bool(importlib.util.find_spec("numba")),
}))
"""
# What each program calls. On Windows it is an .exe, which Python cannot run.
_MAIN_MODULES = {"gnuradio-companion": "gnuradio.grc.main", "grcc": "gnuradio.grc.compiler"}


@dataclass(frozen=True)
class Companion:
    """The user's ordinary Companion, with the Python that it starts in."""

    python: str
    block_paths: list[str]
    local_blocks_path: str  # the user's own share of those, from config.conf
    settings: str  # the folder of config.conf
    user_site: str
    package: str | None  # the __init__.py that it imports as gnuradio.golaycs
    has_numba: bool

    def block_folders(self) -> list[Path]:
        """Those in which it finds our block files."""
        found = (file for path in self.block_paths if path for file in Path(path).rglob(BLOCK_FILE))
        return [file.parent.resolve() for file in found]

    def sees(self, blocks: Path) -> bool:
        return blocks.resolve() in self.block_folders()

    def imports(self, package: Path) -> bool:
        return self.package is not None and Path(self.package).parent.resolve() == package


def ask(code: str, *python: str, limit_s: float = 120) -> tuple[bool, str]:
    """Whether the code ran, and its last line. A broken import can crash, so it runs apart."""
    command = [*python, "-c", code] if python else python_with_our_path(code)
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=limit_s
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (done.stdout if done.returncode == 0 else done.stderr).strip().splitlines()
    return done.returncode == 0, lines[-1] if lines else ""


def python_with_our_path(code: str) -> list[str]:
    """A command that runs the code with this process's path, which CMake's script has extended."""
    return [sys.executable, "-c", f"import sys; sys.path[:] = {sys.path!r}\n{code}"]


def which(program: str) -> str | None:
    """In a conda environment only its own programs count, since others belong to another Python."""
    path = None
    if cures.in_conda():
        folders = "bin", "Scripts", "Library/bin"
        path = os.pathsep.join(os.path.join(sys.base_prefix, folder) for folder in folders)
    # GNU Radio's own build gives its scripts an extension on Windows.
    return shutil.which(program, path=path) or shutil.which(f"{program}.py", path=path)


def companion_cure() -> str:
    return cures.system_package("GNU Radio Companion", "gnuradio", "gnuradio-grc", "gnuradio")


def _script(program: str) -> tuple[str, list[str]]:
    """The program's file, and its Python's command line, which is empty unless it is a script."""
    path = which(program)
    if path is None:
        raise RuntimeError(f"{program} is not installed; to get it: {companion_cure()}")
    with open(path, "rb") as script:
        first_line = os.fsdecode(script.readline()) if script.read(2) == b"#!" else ""
    if "python" not in first_line:
        return path, []
    return path, [first_line.strip()] if sys.platform == "win32" else shlex.split(first_line)


def survey() -> Companion:
    ours = cures.conda_python() if cures.in_conda() else sys.executable
    works, answer = ask(_SURVEY, *_script("gnuradio-companion")[1] or [ours])
    if not works:
        raise RuntimeError(f"Companion does not start: {answer}")
    return Companion(**json.loads(answer))


def become(program: str, arguments: list[str]) -> NoReturn:
    """It evaluates and runs flowgraphs with its own interpreter, so that must be this one."""
    if not cures.has_gnuradio():
        raise RuntimeError(cures.needs_gnuradio(program))
    path, python = _script(program)
    call = f"import sys; from {_MAIN_MODULES[program]} import main; sys.exit(main())"
    become_python([*([path] if python else ["-c", call]), *arguments], environment())


def become_python(arguments: list[str], variables: dict[str, str]) -> NoReturn:
    command = [sys.executable, *arguments]
    if sys.platform == "win32":  # its exec neither waits nor keeps an argument with spaces whole
        raise SystemExit(subprocess.call(command, env=variables))
    os.execve(sys.executable, command, variables)
