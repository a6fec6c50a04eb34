"""Writing a recording: raw samples, a SigMF pair or a SigMF archive."""

import errno
import os
import tarfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ..phy.waveform.link import Link
from ..support.checks import InputError
from ..support.files import PendingFile
from . import wav
from .sample_formats import FORMATS, named_format
from .sigmf_read import ARCHIVE, DATA, META
from .sigmf_write import Metadata, link_fields, new_document

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SLACK_BYTES = 1 << 16  # for a file system's blocks and an archive's headers
_FULL_SCALE = 1.0001  # rounding may lift a peak of 1 a little


class Writer:
    """Nothing appears under the recording's name before `commit`."""

    def __init__(
        self,
        path: str,
        link: Link,
        rate_hz: float,
        *,
        channels: int = 1,
        sample_format: str | None = None,
        users: Sequence[int] = (),
        frequency_hz: float | None = None,
        descriptor: int | None = None,
    ) -> None:
        stem, extension = os.path.splitext(path)
        extension = extension.lower()
        is_sigmf = extension in (META, DATA, ARCHIVE)
        stored = named_format(sample_format) if sample_format else None
        by_name = FORMATS.get(extension[1:])
        if stored and by_name and stored != by_name:
            raise InputError(path, f"the name says {by_name.name}, but --format says {stored.name}")
        if os.path.isdir(path):
            raise InputError(path, "is a folder")
        is_device = descriptor is not None or (os.path.exists(path) and not os.path.isfile(path))
        if extension in wav.EXTENSIONS or not (stored or by_name or is_sigmf or is_device):
            raise InputError(path, f"must end in .cf32, .cs16, .cs8 or {META}; or give --format")
        if channels > 1 and not is_sigmf:
            raise InputError(path, f"must end in {META} to hold several antennas")
        self.name = path
        self.format = stored or by_name or FORMATS["cf32"]
        self.sample_count = 0
        self.has_saturated = False
        self._rate_hz, self._frame_bytes = rate_hz, channels * self.format.size
        # A flowgraph that was not stopped goes on writing, during a rescue and after it.
        self._lock, self._rescued = threading.Lock(), ""
        self.metadata = None
        if is_sigmf:
            document = new_document(self.format, channels, frequency_hz)
            document["global"] |= {"core:sample_rate": rate_hz} | link_fields(link, users)
            self.metadata = Metadata(document, link)
        is_pair = extension in (META, DATA)
        self._meta = PendingFile(path if extension == META else stem + META) if is_pair else None
        self._data = PendingFile(stem + DATA if extension == META else path, descriptor)
        name = os.path.basename(stem)
        self._member = f"{name}/{name}" if extension == ARCHIVE else None
        self._start = 0
        self.is_direct = self._data.is_direct and not is_sigmf  # so it needs no `commit`
        if self._member:
            self._start = self._data.file.write(self._header(DATA, 0))

    @property
    def _bytes(self) -> int:
        return self.sample_count * self._frame_bytes

    def write(self, channels: list[np.ndarray]) -> None:
        if self.format.dtype.kind != "f" and not self.has_saturated:
            self.has_saturated = any((abs(c.view("f4")) > _FULL_SCALE).any() for c in channels)
        with self._lock, self._naming_errors():
            if self._rescued:
                return
            try:
                self._data.file.write(self.format.encode(channels).data)
                if self.is_direct:
                    self._data.file.flush()
            finally:  # `rescue` takes back what did not fit
                self.sample_count += len(channels[0])

    def commit(self) -> None:
        if self._rescued:
            return
        text = self.metadata.encode(self.sample_count) if self.metadata else b""
        with self._naming_errors():
            if self._member:
                self._finish_archive(text)
            self._data.file.flush()
            if self._meta:
                self._meta.file.write(text)
                self._meta.file.flush()
            self._data.commit()
            if self._meta:
                self._meta.commit()

    def rescue(self) -> str:
        """Commits what has reached the disk, whatever went wrong before. Says what was kept.

        On a full disk, the last samples give way to the metadata.
        """
        if self._data.is_direct:
            self.commit()
            return f"{self.name} was cut short"
        with self._lock:
            self._data.keep()
            self._rescued = self._rescued or self._commit_what_fits()
            return self._rescued

    def _commit_what_fits(self) -> str:
        for factor in 0, 1, 4, 16:  # another program may take the room that was freed
            try:
                self.reopen()
                text = self.metadata.encode(self.sample_count) if self.metadata else b""
                room = self._data.file.tell() - self._start - factor * (len(text) + _SLACK_BYTES)
                if room < self._frame_bytes:
                    break
                self.sample_count = room // self._frame_bytes
                self.reopen()
                self.commit()
                return f"{self.name} holds the first {self.sample_count / self._rate_hz:.4g} s"
            except OSError as error:
                if error.errno not in _FULL:
                    break
        if os.path.isfile(path := self._data.location) and os.path.getsize(path) > self._start:
            return f"{self.name} could not be finished; its {self.format.name} data is in {path}"
        self.discard()
        return f"nothing was saved in {self.name}"

    def reopen(self) -> None:
        """Goes on after a commit."""
        self._rescued = ""
        self._data.reopen(self._start + self._bytes)
        if self._meta:
            self._meta.reopen(0)

    def discard(self) -> None:
        for pending in self._data, self._meta:
            if pending:
                pending.discard()

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.name) from None

    def _header(self, extension: str, size: int) -> bytes:
        member = tarfile.TarInfo(f"{self._member}{extension}")
        member.size, member.mtime = size, int(time.time())
        # From 8 GiB on, the size needs a pax record. The samples' header is rewritten in place, so
        # a smaller file has a comment as long as that record, and the header's length never varies.
        digits = f"{size:020}"
        member.pax_headers = {"size": digits} if size >= 8**11 else {"comment": digits[3:]}
        return member.tobuf(tarfile.PAX_FORMAT)

    def _finish_archive(self, text: bytes) -> None:
        file, block = self._data.file, tarfile.BLOCKSIZE
        file.write(bytes(-self._bytes % block) + self._header(META, len(text)) + text)
        file.write(bytes(-len(text) % block + 2 * block))
        file.seek(0)
        file.write(self._header(DATA, self._bytes))
