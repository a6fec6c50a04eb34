"""Writing a recording: raw samples, a SigMF pair or a SigMF archive."""

import os
import tarfile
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
from .sigmf_write import Metadata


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
        self.metadata = None
        if is_sigmf:
            self.metadata = Metadata.new(self.format, channels, rate_hz, link, users, frequency_hz)
        is_pair = extension in (META, DATA)
        self._meta = PendingFile(path if extension == META else stem + META) if is_pair else None
        self._data = PendingFile(stem + DATA if extension == META else path, descriptor)
        name = os.path.basename(stem)
        self._member = f"{name}/{name}" if extension == ARCHIVE else None
        self._start = self._bytes = 0
        self.is_direct = self._data.is_direct and not is_sigmf  # so it needs no `commit`
        if self._member:
            self._start = self._data.file.write(self._header(DATA, 0))

    def write(self, channels: list[np.ndarray]) -> None:
        with self._naming_errors():
            self._bytes += self._data.file.write(self.format.encode(channels).data)
            if self.is_direct:
                self._data.file.flush()
        self.sample_count += len(channels[0])

    def commit(self) -> None:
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

    def reopen(self) -> None:
        """Goes on after a commit."""
        self._data.reopen()
        if self._member:
            self._data.file.truncate(self._data.file.seek(self._start + self._bytes))
        if self._meta:
            self._meta = PendingFile(self._meta.name)

    def discard(self) -> None:
        for pending in self._data, self._meta:
            if pending:
                pending.discard()

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.discard()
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
