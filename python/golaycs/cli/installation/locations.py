"""Where this copy of the module keeps its files, in a checkout or under an install prefix."""

import os
from pathlib import Path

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
        if (prefix / "share/gnuradio/grc/blocks" / BLOCK_FILE).is_file():
            return prefix / "share/gnuradio" / in_prefix
    return None


def block_folder() -> Path | None:
    return shared_folder("grc", "grc/blocks")


def environment() -> dict[str, str]:
    """One in which Companion finds our blocks, and this Python our package."""
    variables = dict(os.environ)
    for name, folder in ("GRC_BLOCKS_PATH", block_folder()), ("PYTHONPATH", _PACKAGE.parents[1]):
        variables[name] = os.pathsep.join(filter(None, [str(folder or ""), variables.get(name)]))
    return variables
