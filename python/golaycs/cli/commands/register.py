"""Makes the blocks appear in your ordinary Companion, grcc and Python."""

import contextlib
import os
import re
from pathlib import Path

from ...support import cures
from ...support.files import write_whole
from ..console import Console, note
from ..installation.locations import BLOCK_FILE, block_folder, conda_install_command, package_folder
from ..installation.programs import Companion, survey
from ..parser import Options, Parser

_SETTING = re.compile(rb"^[ \t]*local_blocks_path[ \t]*=.*", re.MULTILINE)
# A module that stands in for a link, which Windows lets only an administrator make.
_FORWARDER = """# Written by gr-golaycs register.
import importlib.util, sys
spec = importlib.util.spec_from_file_location(__name__, {!a})
sys.modules[__name__] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[__name__])
"""


def add_options(parser: Parser) -> None:
    parser.add_argument("--undo", action="store_true", help="take the blocks out again")


def run(options: Options, console: Console) -> None:
    companion, package, blocks = survey(), package_folder(), block_folder()
    if blocks is None:
        raise RuntimeError("the block files are missing; install gr-golaycs again")
    link, settings = _existing_link(companion), Path(companion.settings, "config.conf")
    changed = []
    if options.undo:
        _unlink(link)
        _set_block_folder(companion, settings, None)
        changed = [link, settings]
    else:
        if not companion.imports(package):
            link = _link(companion, package)
            changed.append(link)
        if not companion.sees(blocks):
            _set_block_folder(companion, settings, blocks)
            changed.append(settings)
        _check(survey() if changed else companion, package, link)
    if console.as_json:
        console.rows([{"link": str(link), "settings": str(settings), "changed": bool(changed)}], {})
    elif changed:
        done = "no longer led" if options.undo else "now led"
        console.text(f"Once it is started anew, Companion is {done} to the blocks by:\n")
        console.text("".join(f"  {path}\n" for path in changed))
    else:
        console.text("Companion already sees the blocks, so nothing was changed.\n")


def _check(companion: Companion, package: Path, link: Path) -> None:
    if not companion.imports(package):
        other = companion.package or "nothing, since it ignores the user's site-packages"
        raise RuntimeError(f"{link} was made, but Companion still imports {other}")
    if not companion.has_numba:
        cure = cures.python_module("numba", companion.python)
        note(f"Companion's Python also needs Numba to run them:\n  {cure}")


def _existing_link(companion: Companion) -> Path:
    link = Path(companion.user_site, "gnuradio", "golaycs")
    return link.with_suffix(".py") if link.with_suffix(".py").exists() else link


def _unlink(link: Path) -> None:
    if link.is_symlink() or link.suffix:
        link.unlink()
    for compiled in link.parent.glob(f"__pycache__/{link.stem}.*.pyc"):  # of the forwarder
        compiled.unlink()
    for folder in link.parent / "__pycache__", link.parent:
        with contextlib.suppress(OSError):
            folder.rmdir()


def _link(companion: Companion, package: Path) -> Path:
    """Only our package is linked, so the rest of an environment stays out of that Python."""
    if cures.in_conda():
        raise RuntimeError(
            "a link would show in every conda environment; install the module in this one "
            f"instead:\n  {conda_install_command()}"
        )
    _unlink(_existing_link(companion))
    link = _existing_link(companion)
    if link.exists():
        raise RuntimeError(f"{link} is another installation; uninstall that first")
    link.parent.mkdir(parents=True, exist_ok=True)
    try:
        link.symlink_to(package, target_is_directory=True)
    except OSError:
        link = link.with_suffix(".py")
        write_whole(link, _FORWARDER.format(str(package / "__init__.py")).encode())
    return link


def _set_block_folder(companion: Companion, path: Path, blocks: Path | None) -> None:
    """Changes one line. GNU Radio's own `save` would also copy every system setting there."""
    listed = [folder for folder in companion.local_blocks_path.split(os.pathsep) if folder]
    folders = [folder for folder in listed if not Path(folder, BLOCK_FILE).is_file()]
    folders += [str(blocks)] if blocks else []
    if folders != listed:
        line = os.fsencode(f"local_blocks_path = {os.pathsep.join(folders)}")
        before = path.read_bytes() if path.exists() else b""
        text, found = _SETTING.subn(lambda _: line, before)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text if found else b"%s\n[grc]\n%s\n" % (before, line))
