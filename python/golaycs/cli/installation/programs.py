"""GNU Radio's own programs: what they see when the user starts them, and starting them here."""

import json
import os
import shlex
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from .cures import ask
from .locations import BLOCK_FILE, environment

_SURVEY = """
import importlib.util, inspect, json, site, sys
del sys.path[0]  # the current folder, which Companion does not search
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = {"version": gr.version(), "install_prefix": gr.prefix(), "prefs": gr.prefs()}
config = Config(**{k: v for k, v in known.items() if k in inspect.signature(Config).parameters})
package = importlib.util.find_spec("gnuradio.golaycs")
print(json.dumps({
    "python": sys.executable,
    "block_paths": config.block_paths,
    "local_blocks_path": gr.prefs().get_string("grc", "local_blocks_path", ""),
    "settings": str(gr.paths.userconf() if hasattr(gr, "paths") else gr.userconf_path()),
    "user_site": site.getusersitepackages(),
    "package": package and package.origin,
    "has_numba": bool(importlib.util.find_spec("numba")),
}))
"""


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

    def imports(self, package: Path) -> bool:
        return self.package is not None and Path(self.package).parent.resolve() == package


def _locate(program: str) -> str:
    path = shutil.which(program)
    if path is None:
        raise RuntimeError(f"{program} is not on the PATH; it comes with GNU Radio")
    return path


def survey() -> Companion:
    with open(_locate("gnuradio-companion"), errors="replace") as script:
        first_line = script.readline()
    named = first_line.startswith("#!") and "python" in first_line
    works, answer = ask(_SURVEY, *(shlex.split(first_line[2:]) if named else []))
    if not works:
        raise RuntimeError(f"Companion does not start: {answer}")
    return Companion(**json.loads(answer))


def become(program: str, arguments: list[str]) -> NoReturn:
    """It evaluates and runs flowgraphs with its own interpreter, so that must be this one."""
    os.execve(sys.executable, [sys.executable, _locate(program), *arguments], environment())
