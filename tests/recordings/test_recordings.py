"""Recordings as other programs write them, and ours as other programs read them."""

import json
import os
import select
import shutil
import struct
import threading
import tracemalloc
import wave
from unittest import mock

import numpy as np
import pytest
from command import ROOT, refusal, run
from flow import finish, source
from gnuradio import golaycs, gr
from gnuradio.golaycs.recordings.opening import open_recording
from gnuradio.golaycs.recordings.recording import Reader
from gnuradio.golaycs.support.checks import InputError
from iq_files import archive, metadata, noise, read, rx, stored

DATATYPES = [
    f"c{kind}{order}"
    for kind in ("f32", "f64", "i32", "i16", "u32", "u16")
    for order in ("_le", "_be")
] + ["ci8", "cu8"]
VALUES = [1, 0, None, 1]


@pytest.fixture(scope="module")
def bursts(tmp_path_factory):
    path = tmp_path_factory.mktemp("bursts") / "a.cf32"
    run("tx", path, "--send 1,0,-,1 --rate 20M")
    samples = np.fromfile(path, np.complex64)[:, None]
    return samples + noise(len(samples)) / 10


def test_recording_of_format_1_is_still_read():
    rows = rx(ROOT / "tests/data/format1.sigmf-meta").rows
    assert [(row["sample"], row["user"], row["value"]) for row in rows] == [
        (5136, 3, 2),
        (6420, 3, None),
        (13200, 3, 1),
        (14484, 3, None),
    ]


@pytest.mark.parametrize(("seed", "datatype"), list(enumerate(DATATYPES)))
def test_every_sigmf_datatype_by_any_name(tmp_path, seed, datatype):
    samples = noise(channels=1 + seed % 3, seed=seed)
    document = metadata(datatype, num_channels=samples.shape[1], sample_rate=20e6)
    text = json.dumps(document, indent=1).replace("\n", "\r\n").encode("utf-8-sig")
    members = {"Café 1.SigMF-Meta": text, "café 1.sigmf-data": stored(samples, datatype)}
    for name, data in members.items():
        (tmp_path / name).write_bytes(data)
    archive(tmp_path / "é.SIGMF", {f"folder/{name}": data for name, data in members.items()})
    for path in list(tmp_path.iterdir()):
        assert open_recording(str(path)).rate_hz == 20e6
        assert np.abs(read(path, seed) - samples).max() < (6e-3 if "8" in datatype else 3e-5)
    assert len(list(tmp_path.iterdir())) == 3  # nothing was unpacked


@pytest.mark.parametrize(
    ("name", "datatype", "ambiguous"),
    [
        ("a.cfile", "cf32_le", False),
        ("A.FC32", "cf32_le", False),
        ("gqrx_20260101_120000_2450000000_20000000_fc.raw", "cf32_le", False),
        ("a.sc16", "ci16_le", False),
        ("a.cs8", "ci8", False),
        ("g001_433.92M_250k.cu8", "cu8", False),
        ("a.complex", "cf32_le", False),
        ("a.complex16s", "ci8", False),
        ("a.complex16u", "cu8", False),
        ("a.complex32s", "ci16_le", False),
        ("a.complex32u", "cu16_le", False),
        ("a.dat", "cf32_le", True),
        ("usrp_samples.dat", "ci16_le", True),
        ("a.iq", "ci8", True),
        ("a.bin", "cu8", True),
    ],
)
def test_raw_files_with_a_cut_off_last_sample(tmp_path, bursts, name, datatype, ambiguous):
    path = tmp_path / name
    path.write_bytes(stored(bursts, datatype)[:-1])
    assert np.abs(read(path) - bursts[:-1]).max() < 6e-3
    notes = open_recording(str(path)).notes
    assert "cut off" in notes[-1]
    assert ("--format" in notes[0]) == ambiguous


def test_bytes_that_do_not_tell_their_format_are_refused(tmp_path):
    (tmp_path / "a.dat").write_bytes(np.random.default_rng(0).bytes(100_000))
    assert "--format" in refusal("rx", tmp_path / "a.dat")


def test_rate_comes_from_the_option_the_metadata_the_name_or_the_default(tmp_path, bursts):
    path = tmp_path / "a_25Msps.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, 20_000_000, 0, "NONE", ""))
        file.writeframes(stored(bursts, "ci16_le"))
    result = rx(path)
    assert result.values == VALUES
    assert "the name says 25 MS/s, but 20 MS/s is used; --rate" in result.errors
    path.write_bytes(path.read_bytes().replace(struct.pack("<I", 20_000_000), b"\x44\xac\0\0", 1))
    assert rx("--rate 20M", path).values == VALUES
    (tmp_path / "b_20000k.cs8").write_bytes(stored(bursts, "ci8"))
    assert rx(tmp_path / "b_20000k.cs8").values == VALUES
    assert "assuming the default" in run("rx - --format cs8", input=bytes(100)).errors


def through_a_pipe(path, samples):
    os.mkfifo(path)
    threading.Thread(target=path.write_bytes, args=[samples.tobytes()], daemon=True).start()
    return read(path)


def test_pipes_are_read_where_select_takes_only_sockets(tmp_path, monkeypatch):
    monkeypatch.setattr(select, "select", mock.Mock(side_effect=OSError))  # as on Windows
    samples = noise(50_000)
    assert np.array_equal(through_a_pipe(tmp_path / "a.cf32", samples), samples)


def test_pipes_are_opened_as_binary_where_text_is_the_default(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "O_BINARY", os.O_NOCTTY, raising=False)  # a harmless stand-in
    monkeypatch.setattr(os, "open", spy := mock.Mock(wraps=os.open))
    through_a_pipe(tmp_path / "a.cf32", noise())
    assert spy.call_args.args[1] & os.O_BINARY


def test_standard_input(bursts):
    data = stored(bursts, "ci8") + b"\1"
    result = run("rx - --format cs8 --rate 20M --json", input=data)
    assert result.values == VALUES
    assert "cut off" in result.errors


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ('{"global": ', "not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "not SigMF"),
        (metadata("rf32_le"), "real, not complex"),
        (metadata("cf16_le"), "must be a complex SigMF type"),
        (metadata(sample_rate=float("nan")), "sample_rate must be a number"),
        (metadata(num_channels=10**9), "num_channels"),
        (metadata(dataset="../outside.cf32"), "not in the same folder"),
        (metadata(dataset="link.cf32"), "not in the same folder"),
        (metadata(dataset="gone.cf32"), "samples are missing"),
        ({"global": metadata()["global"] | {"golaycs:link": {"pair_set": "a.csv"}}}, "pair_set"),
        ({"global": metadata()["global"] | {"golaycs:link": {"rate_hz": 1e12}}}, "rate_hz"),
    ],
    ids=range(13),
)
def test_bad_metadata_is_refused_for_its_reason(tmp_path, text, message):
    (tmp_path / "outside.cf32").write_bytes(bytes(80))
    folder = tmp_path / "in"
    folder.mkdir()
    (folder / "link.cf32").symlink_to(tmp_path / "outside.cf32")
    (folder / "a.sigmf-data").write_bytes(bytes(80))
    (folder / "a.sigmf-meta").write_text(text if isinstance(text, str) else json.dumps(text))
    with pytest.raises(InputError, match=message):
        open_recording(str(folder / "a.sigmf-meta"))


def test_any_value_in_any_field_is_read_or_refused(tmp_path):
    for file in (ROOT / "tests/data").glob("format1.*"):
        shutil.copy(file, tmp_path)
    path = tmp_path / "format1.sigmf-meta"
    text, refused = path.read_text(), 0
    places = [
        lambda document: document,
        lambda document: document["global"],
        lambda document: document["global"]["golaycs:link"],
        lambda document: document["captures"][0],
    ]
    for place in places:
        for key in [*place(json.loads(text)), "core:header_bytes", "core:offset"]:
            for value in None, True, -1, 0.5, 10**400, float("inf"), "x", [], [[]], {"a": []}:
                document = json.loads(text)
                place(document)[key] = value
                path.write_text(json.dumps(document))
                try:
                    assert len(read(path))
                except InputError:
                    refused += 1
    assert refused > 100


@pytest.mark.parametrize("name", ["a.wav", "a.sigmf"])
def test_damaged_headers_are_read_or_refused(tmp_path, name):
    path, data, rng = tmp_path / name, stored(noise(50), "ci16_le"), np.random.default_rng(0)
    if name == "a.wav":
        with wave.open(str(path), "wb") as file:
            file.setparams((2, 2, 20_000_000, 0, "NONE", ""))
            file.writeframes(data)
    else:
        text = json.dumps(metadata("ci16_le")).encode()
        archive(path, {"a/a.sigmf-meta": text, "a/a.sigmf-data": data})
    whole, refused = np.fromfile(path, np.uint8)[:2048], 0
    for trial in range(300):
        damaged = whole.copy()
        if trial % 2:
            damaged[rng.integers(len(whole) * 3 // 4, size=3)] = rng.integers(256, size=3)
        damaged[: len(whole) if trial % 2 else rng.integers(len(whole))].tofile(path)
        try:
            assert 0 < len(read(path)) <= len(data)
        except InputError:
            refused += 1
    assert 0 < refused < 300


def test_files_stream(tmp_path):
    with open(tmp_path / "a.cs8", "wb") as file:
        file.truncate(10 << 30)
    buffer = np.empty(1 << 19, np.complex64)
    tracemalloc.start()
    reader = Reader(open_recording(str(tmp_path / "a.cs8")))
    count = sum(reader.read([buffer]) for _ in range(100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 100 << 19
    assert peak < 8 << 20


@pytest.mark.parametrize(("name", "dtype"), [("a.cs8", np.int8), ("a.cs16", np.int16)])
def test_writing_saturates_with_a_warning(tmp_path, caplog, name, dtype):
    top, sink = gr.top_block(), golaycs.recording_sink(tmp_path / name, golaycs.Link())
    top.connect(source([1 - 1j, 7 - 1e30j, complex(np.nan, 0.5)]), sink)
    finish(top)
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    assert np.fromfile(tmp_path / name, dtype).tolist() == [high, low, high, low, 0, -low // 2]
    assert caplog.text.count("is clipped") == 1


@pytest.mark.parametrize(("amplitude", "warnings"), [(1, 0), (1.5, 1)])
def test_tx_warns_only_if_it_saturates(tmp_path, amplitude, warnings):
    result = run("tx", tmp_path / "a.cs16", f"--send 1,0 --amplitude {amplitude}")
    assert result.errors.count("is clipped") == warnings


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf"])
def test_our_sigmf_is_valid_and_needs_no_options(tmp_path, name):
    from sigmf import sigmffile

    link = "--scheme coherent --bits 2 --user 4 --interlace 7 --rate 25M --burst-symbols 2"
    run("tx", tmp_path / name, "--send 3,1,- --freq 5.8G", link)
    recording = sigmffile.fromfile(str(tmp_path / name))
    recording.validate()
    assert np.array_equal(recording.read_samples(), read(tmp_path / name)[:, 0])
    assert [a["golaycs:values"] for a in recording.get_annotations()] == [[3, 1], [None, None]]
    assert rx(tmp_path / name).values == [3, 1, None, None]


def test_annotations_are_saved_beside_a_raw_file_and_replace_their_like(tmp_path, bursts):
    from sigmf import validate

    (tmp_path / "a.cs16").write_bytes(stored(bursts, "ci16_le"))
    run("rx a.cs16 --rate 20M --annotate", cwd=tmp_path)
    path = tmp_path / "a.sigmf-meta"
    document = json.loads(path.read_text())
    document["annotations"].append({"core:sample_start": 100_000, "core:label": "mine"})
    path.write_text(json.dumps(document))
    assert rx("--annotate", path).values == VALUES
    document = json.loads(path.read_text())
    validate.validate(document)
    labels = [f"user 0 read {value}" for value in "10-1"]
    assert [a["core:label"] for a in document["annotations"]] == [*labels, "mine"]


@pytest.mark.parametrize(
    ("pattern", "code", "message"),
    [
        ("V16*meta", 2, "0.64 MS/s is too narrow"),
        ("vdl2*", 2, "too narrow"),
        ("sigmf_logo*data", 2, "not complex"),
        ("lte*", 0, "0.08 s: "),
        ("wifi*", 0, "0.008452 s: "),
    ],
)
def test_public_recordings(shared, pattern, code, message):
    result = run("rx", next((shared / "recordings").glob(pattern)), code=code)
    assert message in result.errors
    assert not result.data
