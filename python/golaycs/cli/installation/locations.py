"""Where this copy of the module keeps its files, in a checkout or under an install prefix."""

import os
import sys
from pathlib import Path

from ...support.cures import Command, command, conda_python, pip

_PACKAGE = Path(os.path.abspath(__file__)).parents[2]
BLOCK_FILE = "golaycs_link.block.yml"


def package_folder() -> Path:
    """Where the files really are; the launcher and `register` reach them through a link."""
    return _PACKAGE.resolve()


def checkout() -> Path | None:
    root = package_folder().parents[1]
    return root if (root / "grc" / BLOCK_FILE).is_file() else None


def shared_folder(in_checkout: str, in_prefix: str) -> Path | None:
    if root := checkout():
        return root / in_checkout
    for prefix in (*package_folder().parents, *_PACKAGE.parents):
        for share in "share/gnuradio", "Library/share/gnuradio":  # the latter is conda's on Windows
            if (prefix / share / "grc/blocks" / BLOCK_FILE).is_file():
                return prefix / share / in_prefix
    return None


def block_folder() -> Path | None:
    return shared_folder("grc", "grc/blocks")


def our_command(*arguments: str) -> Command:
    """This copy of gr-golaycs, which is often not on the PATH."""
    if (root := checkout()) and sys.platform != "win32":
        return command(str(root / "gr-golaycs"), *arguments)
    if os.path.basename(sys.argv[0]) == "gr-golaycs":
        return command(os.path.abspath(sys.argv[0]), *arguments)
    return command(sys.executable, "-m", "gnuradio.golaycs", *arguments)


def conda_install_command() -> Command:
    """Installs this copy into the conda environment itself, and not into one made from it."""
    return pip("install", str(checkout() or "PATH/TO/gr-golaycs"), python=conda_python())


def environment() -> dict[str, str]:
    """One in which Companion finds our blocks, and this Python our package."""
    variables = dict(os.environ)
    for name, folder in ("GRC_BLOCKS_PATH", block_folder()), ("PYTHONPATH", _PACKAGE.parents[1]):
        variables[name] = os.pathsep.join(filter(None, [str(folder or ""), variables.get(name)]))
    return variables
