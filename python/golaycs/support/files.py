"""Output files that appear whole or not at all."""

import contextlib
import os
import secrets
import weakref
from typing import BinaryIO

from .checks import InputError


def _remove(path: str) -> None:
    with contextlib.suppress(OSError):
        os.remove(path)


class PendingFile:
    """Written under another name, so that an existing file stays untouched until `commit`.

    A device or a pipe is written directly, as is an open `descriptor`.
    """

    def __init__(self, path: str | os.PathLike[str], descriptor: int | None = None) -> None:
        self.name = os.fspath(path)
        self._path = os.path.realpath(path)
        self._draft = self.location = ""  # where a regular file's bytes are now
        if descriptor is None and (os.path.isdir(self._path) or self.name.endswith(os.sep)):
            raise InputError(self.name, "is a folder")
        try:
            if descriptor is not None:
                self.file: BinaryIO = open(descriptor, "wb", closefd=False)  # noqa: SIM115
            elif os.path.exists(path) and not os.path.isfile(path):
                self.file = open(path, "wb")  # noqa: SIM115
            else:
                self._open_draft()
        except OSError as error:
            raise InputError(self.name, f"cannot be written: {error.strerror}") from None

    def _open_draft(self) -> None:
        exists = os.path.exists(self._path)
        if exists and not os.access(self._path, os.W_OK):
            raise InputError(self.name, "cannot be written: it is read-only")
        name = f".golaycs-{secrets.token_hex(4)}.partial"
        self._draft = self.location = os.path.join(os.path.dirname(self._path), name)
        self.file = open(self._draft, "x+b")  # noqa: SIM115
        self._cleanup = weakref.finalize(self, _remove, self._draft)
        if exists:
            os.chmod(self._draft, os.stat(self._path).st_mode & 0o777)

    def commit(self) -> None:
        if self._draft:
            self.file.close()
            os.replace(self.location, self._path)
            self.location = self._path
        else:
            self.file.flush()

    @property
    def is_direct(self) -> bool:
        return not self._draft

    def reopen(self, size: int) -> None:
        """Goes on writing after the first `size` bytes, following a commit or a failed write."""
        if self._draft:
            with contextlib.suppress(OSError):  # what it still buffers may not fit
                self.file.close()
            os.replace(self.location, self._draft)
            self.location = self._draft
            self.file = open(self._draft, "r+b")  # noqa: SIM115
            self.file.seek(min(size, self.file.seek(0, os.SEEK_END)))
            self.file.truncate()

    def keep(self) -> None:
        """The draft then outlives the program, even if it is never committed."""
        if self._draft:
            self._cleanup.detach()

    def discard(self) -> None:
        if self._draft:  # closing a pipe would wait for a writer that its reader has stalled
            with contextlib.suppress(OSError):
                self.file.close()
            _remove(self._draft)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuses before a long job what could not be written after it."""
    PendingFile(path).discard()


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    pending = PendingFile(path)
    try:
        pending.file.write(data)
        pending.commit()
    except OSError as error:
        raise OSError(error.errno, error.strerror, pending.name) from None
    finally:
        pending.discard()
