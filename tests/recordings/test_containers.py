"""Files that show their kind by their content, whatever their name."""

import bz2
import gzip
import io
import lzma
import pickle
import re
import tracemalloc

import numpy as np
import pmt
import pytest
import scipy.io
from command import refusal
from flow import finish, tag
from gnuradio import blocks, golaycs, gr
from gnuradio.golaycs.recordings import meta_sink as meta_sink_reader
from gnuradio.golaycs.recordings.containers import container_of
from gnuradio.golaycs.recordings.guessing import recognise
from gnuradio.golaycs.recordings.opening import open_recording
from gnuradio.golaycs.recordings.recording import Reader
from gnuradio.golaycs.recordings.sample_formats import FORMATS
from gnuradio.golaycs.support.checks import InputError
from iq_files import meta_sink, noise, read, rx, sdriq, stored

X = noise(channels=3)
PAIRS = X[:, :1].copy().view(np.float32)
VALUES = [1, 0, 0, 1]


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def time_tag(offset, seconds, fraction):
    return tag(
        offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    )


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_gives_every_burst_at_its_time_even_in_a_copy(tmp_path, detached):
    samples = golaycs.modulate(golaycs.Link(rate_hz=18e6), VALUES, gap_s=2e-4)
    half, path = len(samples) // 2, tmp_path / "a.dat"
    tags = [time_tag(0, 5, 0.25), tag(0, "rx_freq", pmt.from_double(2.45e9))]
    tags += [tag(1500, "other", pmt.PMT_T), time_tag(half, 9, 0.5)]  # the sink's time lags at 1500
    meta_sink(path, samples, detached, tags, rate=18e6)
    assert np.array_equal(read(path)[:, 0], samples)
    results = [rx(path, "--annotate --record", tmp_path / "b.sigmf")]
    for other in ["a.sigmf-meta", "b.sigmf"] + ["a.dat.hdr"] * detached:
        assert open_recording(str(tmp_path / other)).frequency_hz == 2.45e9
        results.append(rx(tmp_path / other))
    for result in results:
        assert result.values == VALUES
        assert "1 overflow," in result.errors
        origins = [row["time_s"] - row["sample"] % half / 18e6 for row in result.rows]
        assert origins == pytest.approx([5.25, 5.25, 9.5, 9.5], abs=1e-9)


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_that_was_killed_or_cut_off(tmp_path, detached):
    meta_sink(path := tmp_path / "a.dat", X[:2000, 0], detached)  # it ends with an empty segment
    path.write_bytes(path.read_bytes() + X[2000:2500, 0].tobytes())
    assert np.array_equal(read(path), X[:2500, :1])
    assert "leave out 500 samples" in open_recording(str(path)).notes[0]
    path.write_bytes(path.read_bytes()[:12_000])
    assert np.array_equal(read(path), X[: (12_000 - 2 * 150 * (not detached)) // 8, :1])
    assert "ends before" in open_recording(str(path)).notes[0]


def test_file_meta_sink_of_shorts_and_what_is_refused(tmp_path, monkeypatch):
    path, data = tmp_path / "a.dat", np.frombuffer(stored(X[:, 0], "ci16_le"), np.int16)
    for length in 2, 1:
        kind = blocks.GR_FILE_SHORT, False
        top, sink = gr.top_block(), blocks.file_meta_sink(2 * length, str(path), 2e7, 1, *kind)
        top.connect(blocks.vector_source_s(data, False, length), sink)
        finish(top)
        sink.close()
        if length == 2:
            assert np.abs(read(path) - X[:, :1]).max() < 3e-5
    with pytest.raises(InputError, match="not one I and one Q"):
        read(path)
    meta_sink(path, X, tags=[tag(500, "rx_rate", pmt.from_double(25e6))])
    with pytest.raises(InputError, match="changes its rate"):
        read(path)
    monkeypatch.setattr(meta_sink_reader, "_MAX_HEADERS", 3)
    with pytest.raises(InputError, match="limit of 3 headers"):
        read(path)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("array", "antennas"),
    [
        (X[:, 0], 1),
        (X[:, 0].astype(">c16"), 1),
        (X[None, :, :1], 1),
        (X, 3),
        (X.T.astype(complex), 3),
        (PAIRS, 1),
        (np.rint(32768 * PAIRS.T).astype(np.int16), 1),
    ],
    ids=range(7),
)
def test_numpy_arrays(tmp_path, array, antennas, order):
    (tmp_path / "a.cf32").write_bytes(saved(np.save, np.asarray(array, order=order)))
    assert np.abs(read(tmp_path / "a.cf32") - X[:, :antennas]).max() < 3e-5
    assert open_recording(str(tmp_path / "a.cf32")).channels == antennas


def test_long_numpy_arrays_stream(tmp_path):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", complex, (2, 1 << 28))
    buffers = list(np.empty((2, 1 << 15), np.complex64))
    tracemalloc.start()
    reader = Reader(open_recording(str(tmp_path / "a.npy")))
    count = sum(reader.read(buffers) for _ in range(50))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 50 << 15
    assert peak < 8 << 20


@pytest.mark.parametrize(("bits", "start"), [(16, 1_700_000_000), (24, 1_700_000_000_000)])
def test_sdrangel(tmp_path, bits, start):
    parts = np.rint(PAIRS * 2 ** (bits - 1)).astype("<i2" if bits == 16 else "<i4")
    (path := tmp_path / "a.dat").write_bytes(sdriq(parts.tobytes(), bits, start))
    recording = open_recording(str(path))
    assert (recording.rate_hz, recording.frequency_hz, recording.notes) == (20e6, 2.45e9, [])
    assert recording.segments[0].unix_s == 1_700_000_000
    assert np.abs(read(path) - X[:, :1]).max() < 2.0 ** (1 - bits)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved(np.save, np.array([{}], object)), "pickled"),
        (saved(np.save, X)[:-8], "cut off"),
        (b"\x93NUMPY\2\0\xff\xff\xff\xff", "damaged"),
        (saved(np.save, PAIRS.ravel()), "NumPy array of float32"),
        (saved(np.save, X.reshape(100, -1)), "up to 8 antennas"),
        (saved(np.savetxt, X[:, 0]), "is text"),
        (saved(np.savetxt, PAIRS.reshape(1, -1)), "is text"),
        (saved(np.savetxt, PAIRS, header="I [µV]\tQ").decode("latin1").encode("utf-16"), "is text"),
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "MATLAB 7.3"),
        (pickle.dumps(X), "pickle"),
        *((module.compress(X.tobytes()), "compressed") for module in (gzip, bz2, lzma)),
    ],
    ids=range(13),
)
def test_other_kinds_are_refused_by_name_even_with_a_format(tmp_path, data, message):
    (tmp_path / "a.cf32").write_bytes(data)
    with pytest.raises(InputError, match=message):
        open_recording(str(tmp_path / "a.cf32"), "cf32")


@pytest.mark.parametrize(
    "data",
    [
        saved(scipy.io.savemat, {"x": X[:, 0]}),
        saved(np.savez, x=X[:, 0]),
        saved(np.savetxt, PAIRS, delimiter=", "),
    ],
    ids=["mat", "npz", "text"],
)
def test_the_line_in_a_refusal_converts_the_file(tmp_path, monkeypatch, data):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.dat").write_bytes(data)
    with pytest.raises(InputError) as refused:
        open_recording("a.dat")
    exec(re.search(r"Python: (.*cf32'\))", str(refused.value))[1], {"np": np, "scipy": scipy})
    assert np.array_equal(read("take.cf32"), X[:, :1])


def test_a_header_in_a_pipe_is_not_read_as_samples():
    assert "NumPy" in refusal("rx - --format cf32", input=saved(np.save, X[:500]))


@pytest.mark.parametrize("name", ["cf32", "cf64", "cs32", "cs16", "cu16", "cs8", "cu8", "cf32_be"])
def test_raw_types_are_told_apart_and_from_containers(name):
    bursts = golaycs.modulate(golaycs.Link(), [1])[:8192]
    hiss, rng = noise(8192)[:, 0], np.random.default_rng(0)
    for samples in bursts, bursts / 2 + hiss / 30, hiss, 0.15 + hiss / 10, np.round(hiss * 64) / 64:
        data = stored(samples, FORMATS[name].name)
        assert recognise(data) == name
        assert recognise(data, FORMATS[name]) is None
    for offset in rng.uniform(0, 2, 200) ** 4 / 20:  # among them, bytes that are all printable
        assert not container_of(
            stored(offset * (1 + 1j + hiss[:256] / 4), FORMATS[name].name)[:512]
        )
