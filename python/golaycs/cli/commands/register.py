"""Makes the blocks appear in your ordinary Companion, grcc and Python."""

import contextlib
import os
import re
from pathlib import Path

from ...support.files import write_whole
from ..console import Console, note
from ..installation.cures import system_package
from ..installation.locations import BLOCK_FILE, block_folder, package_folder
from ..installation.programs import Companion, survey
from ..parser import Options, Parser

_SETTING = re.compile(rb"^[ \t]*local_blocks_path[ \t]*=.*", re.MULTILINE)


def add_options(parser: Parser) -> None:
    parser.add_argument("--undo", action="store_true", help="take the blocks out again")


def run(options: Options, console: Console) -> None:
    companion, package, blocks = survey(), package_folder(), block_folder()
    if blocks is None:
        raise RuntimeError("the block files are missing; install gr-golaycs again")
    link = _link(companion, None if options.undo else package)
    settings = _set_block_folder(companion, None if options.undo else blocks)
    if not options.undo:
        companion = survey()
        if not companion.imports(package):
            other = companion.package or "nothing, since it ignores the user's site-packages"
            raise RuntimeError(f"{link} was made, but Companion still imports {other}")
        if not companion.has_numba:
            cure = system_package(f"Numba for {companion.python}", "python3-numba")
            note(f"Companion's Python also needs Numba to run them:\n  {cure}")
    if console.as_json:
        console.rows([{"link": str(link), "settings": str(settings)}], {})
    else:
        done = "no longer lead" if options.undo else "now lead"
        console.text(f"These {done} Companion to the blocks, once it is started anew:\n")
        console.text(f"  {link}\n  {settings}\n")


def _link(companion: Companion, package: Path | None) -> Path:
    """Only our package is linked, so the rest of an environment stays out of that Python."""
    link = Path(companion.user_site, "gnuradio", "golaycs")
    if link.is_symlink():
        link.unlink()
    if package is None:
        with contextlib.suppress(OSError):
            link.parent.rmdir()
    elif link.resolve() != package:
        if link.exists():
            raise RuntimeError(f"{link} is another installation; uninstall that first")
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(package)
    return link


def _set_block_folder(companion: Companion, blocks: Path | None) -> Path:
    """Changes one line. GNU Radio's own `save` would also copy every system setting there."""
    path = Path(companion.settings, "config.conf")
    listed = [folder for folder in companion.local_blocks_path.split(os.pathsep) if folder]
    folders = [folder for folder in listed if not Path(folder, BLOCK_FILE).is_file()]
    folders += [str(blocks)] if blocks else []
    if folders != listed:
        line = os.fsencode(f"local_blocks_path = {os.pathsep.join(folders)}")
        before = path.read_bytes() if path.exists() else b""
        text, found = _SETTING.subn(lambda _: line, before)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text if found else b"%s\n[grc]\n%s\n" % (before, line))
    return path
