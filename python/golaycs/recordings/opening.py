"""Recognising a recording by its metadata or first bytes, else by its name, else by its samples."""

import os
import stat
import sys
from typing import BinaryIO

import numpy as np

from ..support.checks import InputError
from . import sigmf_read, wav
from .containers import HEAD_BYTES, container_of
from .guessing import SAMPLED_BYTES, recognise
from .meta_sink import DETACHED, is_meta_sink, read_meta_sink
from .names import format_in_name, rates_in_name
from .recording import STDIN, Recording
from .riff import is_wav
from .sample_formats import FORMATS, SampleFormat, named_format
from .sigmf_read import DATA, META, find_file

_SEARCHED_BYTES = 64 << 20


def open_recording(path: str, sample_format: str | None = None) -> Recording:
    """Describes the file, or standard input for "-". `sample_format` overrides all else."""
    given = named_format(sample_format) if sample_format else None
    try:
        recording = _open(path, given)
        head = recording.pipe[1] if recording.pipe else _first_samples(recording)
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
    if not recording.planes and (likelier := recognise(head, recording.format)):
        recording.likelier_format = likelier
        recording.notes.append(
            f"{recording.name}: warning: the samples are implausible as {recording.format.name}; "
            f"try --format {likelier}"
        )
    if not recording.pipe:
        if not recording.sample_count:
            raise InputError(recording.name, "is empty: it holds no whole sample")
        if stray := int(recording.extents[:, 1].sum()) % recording.frame_bytes:
            recording.notes.append(recording.cut_off(stray))
            recording.keep(recording.sample_count)
    if recording.captures:
        recording.frequency_hz = recording.captures[0].frequency_hz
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
            path,
            os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)),
            given or format_in_name(os.path.basename(path)),
        )
    if not os.path.getsize(path):
        raise InputError(path, "is empty")
    if extension == META:
        return sigmf_read.read_pair(path)
    if extension == DATA and (meta_path := find_file(stem + META)):
        return sigmf_read.read_pair(meta_path, path)
    if extension == DATA and not given:
        raise InputError(path, f"its {META} file is missing; give --format and --rate instead")
    return _open_plain(path, extension, given)


def _open_plain(path: str, extension: str, given: SampleFormat | None) -> Recording:
    with open(path, "rb") as file:
        container = container_of(file.read(HEAD_BYTES), "" if given else extension)
        file.seek(0)
        if container and container.way is read_meta_sink and extension == DETACHED:
            return read_meta_sink(path, file, path[: -len(DETACHED)])
        if container:
            if isinstance(container.way, str):
                cure = container.way.replace("FILE", repr(path))
                raise InputError(path, f"is {container.name}; {cure}")
            return container.way(path, file)
        if os.path.isfile(path + DETACHED):
            with open(path + DETACHED, "rb") as headers:
                if is_meta_sink(headers.read(HEAD_BYTES)):
                    return read_meta_sink(path, headers, path)
        named = format_in_name(os.path.basename(path))
        stored = named or given
        recording = Recording(path, path, stored) if stored else _recognised(path, _sample(file))
    recording.extents = np.array([(0, os.path.getsize(path))])
    recording.states_format = bool(named)
    return recording


def _open_pipe(name: str, descriptor: int, stored: SampleFormat | None) -> Recording:
    with open(descriptor, "rb", 0, closefd=False) as file:
        head = b""
        while len(head) < HEAD_BYTES and (piece := file.read(1 << 16)):
            head += piece
        if not head:
            raise InputError(name, "is empty")
        if is_wav(head):
            recording, head = wav.read_piped_wav(name, head, lambda: file.read(1 << 16))
        elif container := container_of(head):
            raise InputError(name, f"is {container.name}; a pipe takes only raw samples and WAV")
        elif stored:
            recording = Recording(name, name, stored)
        else:
            head += _sample(file, with_silence=True)
            recording = _recognised(name, head)
    recording.pipe = descriptor, head
    return recording


def _first_samples(recording: Recording) -> bytes:
    """From the first run of samples."""
    if not len(recording.extents):
        return b""
    with open(recording.path, "rb") as file:
        file.seek(recording.extents[0, 0])
        return _sample(file)[: recording.extents[0, 1]]


def _sample(file: BinaryIO, with_silence: bool = False) -> bytes:
    """The start of the file, far enough to get past any silence."""
    pieces, total, heard = [], 0, 0
    while heard < SAMPLED_BYTES and total < _SEARCHED_BYTES and (piece := file.read(1 << 16)):
        total += len(piece)
        heard += len(piece) if heard or piece != bytes(len(piece)) else 0
        if heard or with_silence:
            pieces.append(piece)
    return b"".join(pieces)


def _recognised(name: str, head: bytes) -> Recording:
    found = recognise(head)
    if found is None:
        raise InputError(
            name, "its sample format is ambiguous; give --format cf32, cf64, cs16, cs8 or cu8"
        )
    note = f"{name}: the format is ambiguous, but the bytes look like {found}; --format settles it"
    return Recording(name, name, FORMATS[found], notes=[note])
