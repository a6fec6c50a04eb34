"""Recognising a recording from its name, its metadata and, failing those, its bytes."""

import io
import os
import re
import stat
import sys
from typing import BinaryIO

from ..support.checks import InputError
from . import sigmf_read
from .recording import STDIN, Recording
from .sample_formats import FORMATS, SampleFormat, named_format, recognise
from .sigmf_read import ARCHIVE, DATA, META, find_file
from .wav import is_wav, read_wav

_GQRX = re.compile(r"gqrx_\d+_\d+_\d+_(\d+)_fc", re.IGNORECASE)
# rtl_433's convention: a bare k is the rate, but a bare M is the frequency.
_RATE = re.compile(r"(?:^|[-_ ])(\d+(?:\.\d+)?)(k|[kmg]?sps)(?=$|[-_ .])", re.IGNORECASE)
_MULTIPLIERS = {"k": 1e3, "m": 1e6, "g": 1e9, "s": 1.0}
_SAMPLED_BYTES, _SEARCHED_BYTES = 1 << 18, 64 << 20


def open_recording(path: str, sample_format: str | None = None) -> Recording:
    """Describes the file, or standard input for "-". `sample_format` overrides all else."""
    given = named_format(sample_format) if sample_format else None
    try:
        recording = _open(path, given)
    except OSError as error:
        raise InputError(
            str(error.filename or path), (error.strerror or "unreadable").lower()
        ) from None
    recording.named_rate_hz = rate_in_name(os.path.basename(path))
    if given and given != recording.format:
        recording.notes.append(
            f"{recording.name} says {recording.format.name}, but --format says {given.name}"
        )
        recording.format = given
    if not recording.pipe:
        if not recording.sample_count:
            raise InputError(recording.name, "is empty: it holds no whole sample")
        if stray := sum(size for _, size in recording.extents) % recording.frame_bytes:
            recording.notes.append(recording.cut_off(stray))
            offset, size = recording.extents.pop()
            recording.extents += [(offset, size - stray)] if size > stray else []
    return recording


def rate_in_name(name: str) -> float | None:
    if match := _GQRX.search(name):
        return float(match[1])
    if matches := _RATE.findall(name):
        number, unit = max(matches, key=lambda found: found[1].lower().endswith("sps"))
        return float(number) * _MULTIPLIERS[unit[0].lower()]
    return None


def _open(path: str, given: SampleFormat | None) -> Recording:
    if path == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("standard input", "is not a pipe or a file")
        return _open_pipe("standard input", 0, given)
    if not os.path.exists(path):
        path = find_file(path + META) or path
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise InputError(path, "is a folder, not a recording")
    stem, extension = os.path.splitext(path)
    extension = extension.lower()
    if not stat.S_ISREG(mode):
        return _open_pipe(path, os.open(path, os.O_RDONLY), given or FORMATS.get(extension[1:]))
    if not os.path.getsize(path):
        raise InputError(path, "is empty")
    if extension == META:
        return sigmf_read.read_pair(path)
    if extension == ARCHIVE:
        return sigmf_read.read_archive(path)
    if extension in (".gz", ".xz", ".bz2", ".zip", ".zst") and not given:
        raise InputError(path, "is compressed; decompress it, or pipe raw samples into rx -")
    if extension == DATA and (meta_path := find_file(stem + META)):
        return sigmf_read.read_pair(meta_path, path)
    if extension == DATA and not given:
        raise InputError(path, f"its {META} file is missing; give --format and --rate instead")
    return _open_plain(path, extension, given)


def _open_plain(path: str, extension: str, given: SampleFormat | None) -> Recording:
    with open(path, "rb") as file:
        if is_wav(file.read(12)) or (extension == ".wav" and not given):
            return read_wav(path, file)
        stored = FORMATS["cf32"] if _GQRX.search(os.path.basename(path)) else None
        stored = FORMATS.get(extension[1:]) or stored or given
        notes: list[str] = []
        if stored is None:
            file.seek(0)
            stored, notes = _recognised(path, _sample(file))
    return Recording(path, path, stored, [(0, os.path.getsize(path))], notes=notes)


def _open_pipe(name: str, descriptor: int, stored: SampleFormat | None) -> Recording:
    with open(descriptor, "rb", 0, closefd=False) as file:
        head = _sample(file) if stored is None else file.read(4096)
    if not head:
        raise InputError(name, "is empty")
    if is_wav(head):
        recording = read_wav(name, io.BytesIO(head))
        head, recording.extents = head[recording.extents[0][0] :], []
    else:
        stored, notes = _recognised(name, head) if stored is None else (stored, [])
        recording = Recording(name, name, stored, [], notes=notes)
    recording.pipe = descriptor, head
    return recording


def _sample(file: BinaryIO) -> bytes:
    """The start of the file, far enough to get past any silence."""
    pieces, total, heard = [], 0, 0
    while heard < _SAMPLED_BYTES and total < _SEARCHED_BYTES and (piece := file.read(1 << 16)):
        pieces.append(piece)
        total += len(piece)
        heard += len(piece) if heard or piece.strip(b"\0") else 0
    return b"".join(pieces)


def _recognised(name: str, head: bytes) -> tuple[SampleFormat, list[str]]:
    found = recognise(head)
    if found is None:
        raise InputError(
            name, "its sample format is ambiguous; give --format cf32, cs16, cs8 or cu8"
        )
    note = f"{name}: the format is ambiguous, but the bytes look like {found}; --format settles it"
    return FORMATS[found], [note]
