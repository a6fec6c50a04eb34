"""The folders that hold compiled kernels.

Loading a kernel runs whatever its file says. A folder or file is therefore ignored if an ordinary
user other than this one owns it or can write to it.
"""

import contextlib
import functools
import os
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from .files import write_whole

_PACKAGE = Path(__file__).parents[1]
_BESIDE = _PACKAGE / "__pycache__/kernels"
_KEPT_S = 30 * 86400  # another installation may still use an older kernel


def candidates() -> list[Path]:
    """Where kernels may be, in order. The last is the user's own."""
    own = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "gr-golaycs")
    if chosen := os.environ.get("GOLAYCS_CACHE"):
        return [Path(chosen), own] if distrust(Path(chosen)) else [Path(chosen)]
    return [own] if _is_packaged() else [_BESIDE, own]


def folders() -> list[Path]:
    """Those that are used. A new kernel goes to the first that can be written."""
    return [each for each in candidates() if _accept(f"the kernels in {each}", distrust(each))]


def _is_packaged() -> bool:
    """pip and conda remove only their own files, and a folder that is left would still import."""
    return any(_PACKAGE.parents[1].glob("gr_golaycs-*.dist-info"))


def read(name: str) -> Iterator[bytes]:
    """What each folder holds under this name."""
    for folder in folders():
        with contextlib.suppress(OSError), open(folder / name, "rb") as file:
            if _accept(f"a kernel in {folder}", _doubt(os.fstat(file.fileno()))):
                yield file.read()


def write(name: str, data: bytes, earlier: str) -> None:
    """Also removes the old files that match the pattern `earlier`."""
    if _is_packaged() and _BESIDE not in candidates():
        shutil.rmtree(_BESIDE, ignore_errors=True)  # where release 1.1 kept them
    for folder in folders():
        with contextlib.suppress(OSError, ValueError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            path = folder / name
            if path.is_symlink() or distrust(path):
                path.unlink()  # or the new file would inherit its rights
            write_whole(path, data)
            path.chmod(path.stat().st_mode & 0o755)  # whatever the umask allows
            for other in folder.glob(earlier):
                if time.time() - other.stat().st_mtime > _KEPT_S:
                    other.unlink()
            return


def distrust(path: Path) -> str | None:
    """Why a folder or file is ignored, if it exists and is."""
    try:
        return _doubt(path.stat())
    except OSError:
        return None


def _doubt(status: os.stat_result) -> str | None:
    if not hasattr(os, "geteuid"):  # Windows, whose rights these fields do not show
        return None
    if status.st_uid not in (0, os.geteuid()):
        return "another user owns it"
    if status.st_mode & stat.S_IWOTH or (status.st_mode & stat.S_IWGRP and _shared(status.st_gid)):
        return "other users can write to it"
    return None


@functools.cache
def _shared(group: int) -> bool:
    """Whether another ordinary user is in the group. Many systems give each user a private one."""
    import grp
    import pwd

    try:
        entry = grp.getgrgid(group)
        members = [pwd.getpwnam(name) for name in entry.gr_mem]
        owner = pwd.getpwnam(entry.gr_name)  # a private group is named after its user
    except KeyError:
        return True
    return any(user.pw_uid not in (0, os.geteuid()) for user in (owner, *members))


def _accept(what: str, doubt: str | None) -> bool:
    if doubt:
        _notice(f"ignoring {what}: {doubt}")
    return not doubt


@functools.cache
def _notice(text: str) -> None:
    with contextlib.suppress(OSError):
        print(f"gr-golaycs: {text}", file=sys.stderr)
