"""Recordings made from their formats' descriptions, and reading them back."""

import io
import struct
import tarfile

import numpy as np
from gnuradio.golaycs.recordings.opening import open_recording
from gnuradio.golaycs.recordings.recording import Reader


def noise(count=5000, channels=1, seed=0):
    parts = np.random.default_rng(seed).normal(0, 0.15, (count, 2 * channels)).clip(-0.9, 0.9)
    return parts.view(complex).astype(np.complex64)


def stored(samples, datatype):
    """The bytes of (sample, channel), from the SigMF specification."""
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    parts = np.ascontiguousarray(samples, complex).view(float)
    if kind != "f":
        parts = np.rint((parts + (kind == "u")) * 2 ** (bits - 1) - 0.5 * (kind == "u"))
    return parts.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}").tobytes()


def metadata(datatype="cf32_le", **fields):
    fields = {"datatype": datatype, "version": "1.2.0"} | fields
    return {"global": {f"core:{key}": value for key, value in fields.items()}}


def archive(path, members):
    with tarfile.open(path, "w") as tar:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))


def read(path, seed=0):
    """(sample, channel), read in pieces of random length."""
    recording, rng = open_recording(str(path)), np.random.default_rng(seed)
    reader, pieces = Reader(recording), []
    while not reader.ended:
        buffers = np.empty((recording.channels, rng.integers(1, 3000)), np.complex64)
        pieces.append(buffers[:, : reader.read(list(buffers))])
    return np.hstack(pieces).T


def chunk(name, body, size=None):
    """A RIFF chunk, which may state another size than its own."""
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def wav(*chunks, rate=20_000_000, bits=16, code=1, size=None):
    layout = struct.pack("<HHIIHH", code, 2, rate, rate * bits // 4, bits // 4, bits)
    return chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", layout) + b"".join(chunks), size)
