"""Two-channel WAV files, as SDR++, SDR# and KiwiSDR write them: I left, Q right."""

import array
import struct
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from ..support.checks import InputError
from .recording import Recording
from .riff import DATA, FORMAT, ChunkedFile, ChunkedStream, is_wav
from .sample_formats import FORMATS, PCM24

EXTENSIONS = (".wav", ".wave")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FORMATS = {
    (_PCM, 8): FORMATS["cu8"],
    (_PCM, 16): FORMATS["cs16"],
    (_PCM, 24): PCM24,
    (_PCM, 32): FORMATS["cs32"],
    (_FLOAT, 32): FORMATS["cf32"],
    (_FLOAT, 64): FORMATS["cf64"],
}
_LAYOUT_BYTES = 40
_MAX_HEADER_BYTES = 64 << 20  # in a pipe
_BROKEN = "is a broken WAV file: it has no format or no samples"


def read_wav(name: str, file: BinaryIO) -> Recording:
    """The recording in all of this file's `data` chunks."""
    chunks = ChunkedFile(name, file)
    if not is_wav(chunks.read(0, 12)):
        raise InputError(name, "is not a WAV file; if it is raw, give --format")
    layout, extents = b"", array.array("q")
    for chunk in chunks:
        if chunk.name == FORMAT:
            latest = chunks.read(chunk.start, min(chunk.size, _LAYOUT_BYTES))
            if layout and latest != layout:
                raise InputError(name, "changes its WAV format part way; read its parts singly")
            layout = latest
        elif chunk.name == DATA and chunk.size:
            extents.extend((chunk.start, chunk.size))
    if not (layout and extents):
        raise InputError(name, _BROKEN)
    recording = _recording(name, layout)
    recording.extents = np.array(extents, np.int64).reshape(-1, 2)
    if unlisted := chunks.unlisted_bytes // recording.frame_bytes:
        recording.notes.append(
            f"{name}: the header leaves out {unlisted} samples, as if the recorder was "
            "interrupted; they are read too"
        )
    if missing := chunks.missing_bytes // recording.frame_bytes:
        recording.notes.append(f"{name}: the file ends {missing} samples before its header says")
    if damaged := chunks.damaged_bytes:
        recording.notes.append(f"{name}: {damaged} bytes are in no WAV chunk, and were not read")
    return recording


def read_piped_wav(name: str, head: bytes, read: Callable[[], bytes]) -> tuple[Recording, bytes]:
    """The recording, and its first samples' bytes. `read` gives what follows `head`."""
    stream, total = ChunkedStream(), len(head)
    samples = stream.feed(head)
    while not stream.reached_samples and total < _MAX_HEADER_BYTES and (piece := read()):
        samples, total = stream.feed(piece), total + len(piece)
    if not (stream.reached_samples and stream.layout):
        raise InputError(name, _BROKEN)
    recording = _recording(name, stream.layout)
    recording.unwrap = stream.feed
    return recording, samples


def _recording(name: str, layout: bytes) -> Recording:
    layout = layout.ljust(_LAYOUT_BYTES, b"\0")
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    if code == _EXTENSIBLE:
        code = struct.unpack_from("<H", layout, 24)[0]
    if channels != 2:
        raise InputError(name, f"is not complex: it needs 2 channels (I and Q), and has {channels}")
    if (code, bits) not in _FORMATS:
        raise InputError(name, f"holds WAV format {code} with {bits} bits; only PCM and float work")
    return Recording(name, name, _FORMATS[code, bits], rate_hz=rate or None)
