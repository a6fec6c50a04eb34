"""Recognising a recording from its name, its metadata and, failing those, its bytes."""

import os
import stat
import sys
from typing import BinaryIO

import numpy as np

from ..support.checks import InputError
from . import sigmf_read, wav
from .names import format_in_name, rates_in_name
from .recording import STDIN, Recording
from .riff import is_wav
from .sample_formats import FORMATS, SampleFormat, named_format, recognise
from .sigmf_read import ARCHIVE, DATA, META, find_file

_COMPRESSED = (".gz", ".xz", ".bz2", ".zip", ".zst", ".coco")
_WAV_MARK_BYTES = 12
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
    recording.named_rates_hz = rates_in_name(os.path.basename(path)) or rates_in_name(
        os.path.basename(recording.path)
    )
    if given and given != recording.format:
        recording.notes.append(
            f"{recording.name} says {recording.format.name}, but --format says {given.name}"
        )
        recording.format, recording.states_format = given, False
    if not recording.pipe:
        if not recording.sample_count:
            raise InputError(recording.name, "is empty: it holds no whole sample")
        if stray := int(recording.extents[:, 1].sum()) % recording.frame_bytes:
            recording.notes.append(recording.cut_off(stray))
            recording.keep(recording.sample_count)
    recording.set_clock(recording.rate_hz or recording.named_rate_hz)
    return recording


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
        return _open_pipe(
            path, os.open(path, os.O_RDONLY), given or format_in_name(os.path.basename(path))
        )
    if not os.path.getsize(path):
        raise InputError(path, "is empty")
    if extension == META:
        return sigmf_read.read_pair(path)
    if extension == ARCHIVE:
        return sigmf_read.read_archive(path)
    if extension in _COMPRESSED and not given:
        raise InputError(path, "is compressed; decompress it, or pipe raw samples into rx -")
    if extension == DATA and (meta_path := find_file(stem + META)):
        return sigmf_read.read_pair(meta_path, path)
    if extension == DATA and not given:
        raise InputError(path, f"its {META} file is missing; give --format and --rate instead")
    return _open_plain(path, extension, given)


def _open_plain(path: str, extension: str, given: SampleFormat | None) -> Recording:
    with open(path, "rb") as file:
        if is_wav(file.read(_WAV_MARK_BYTES)) or (extension in wav.EXTENSIONS and not given):
            return wav.read_wav(path, file)
        named = format_in_name(os.path.basename(path))
        stored = named or given
        notes: list[str] = []
        if stored is None:
            file.seek(0)
            stored, notes = _recognised(path, _sample(file))
    extents = np.array([(0, os.path.getsize(path))])
    return Recording(path, path, stored, extents, states_format=bool(named), notes=notes)


def _open_pipe(name: str, descriptor: int, stored: SampleFormat | None) -> Recording:
    with open(descriptor, "rb", 0, closefd=False) as file:
        head = b""
        while len(head) < _WAV_MARK_BYTES and (piece := file.read(4096)):
            head += piece
        if not head:
            raise InputError(name, "is empty")
        if is_wav(head):
            recording, head = wav.read_piped_wav(name, head, lambda: file.read(1 << 16))
        else:
            notes: list[str] = []
            if stored is None:
                head += _sample(file)
                stored, notes = _recognised(name, head)
            recording = Recording(name, name, stored, notes=notes)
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
