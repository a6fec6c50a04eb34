"""Recordings made from their formats' descriptions, and reading them back."""

import contextlib
import io
import json
import struct
import tarfile
import zlib
from unittest import mock

import numpy as np
import pmt
from command import Result, words
from flow import finish, source
from gnuradio import blocks, gr
from gnuradio.golaycs.cli.commands import rx as rx_command
from gnuradio.golaycs.cli.parser import Parser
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


def rx(*arguments):
    """`rx --json` on files, without the second that a process takes to start."""
    parser, rows = Parser("rx", ""), []
    rx_command.add_options(parser)
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        console = mock.Mock(rows=lambda made, _: rows.extend(made))
        rx_command.run(parser.read(words(arguments)), console)
    return Result(0, "\n".join(map(json.dumps, rows)).encode(), errors.getvalue())


def meta_sink(path, samples, detached=False, tags=(), rate=20e6, segment=1000):
    """Written by the stock block."""
    kind = blocks.GR_FILE_FLOAT, True
    sink = blocks.file_meta_sink(8, str(path), rate, 1, *kind, segment, pmt.make_dict(), detached)
    top = gr.top_block()
    top.connect(source(samples.ravel(), tags), sink)
    finish(top)
    sink.close()


def sdriq(data, bits=16, start=1_700_000_000_250):
    header = struct.pack("<IQQII", 20_000_000, 2_450_000_000, start, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + data


def chunk(name, body, size=None):
    """A RIFF chunk, which may state another size than its own."""
    return (
        name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)
    )


def wav(*chunks, rate=20_000_000, bits=16, code=1, size=None):
    layout = struct.pack("<HHIIHH", code, 2, rate, rate * bits // 4, bits // 4, bits)
    return chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", layout) + b"".join(chunks), size)
