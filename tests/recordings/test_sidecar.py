"""What `rx --annotate` may replace in a recording's metadata, and what it must keep."""

import json
import shutil

import numpy as np
import pytest
from command import ROOT
from gnuradio.golaycs import Link
from gnuradio.golaycs.recordings.opening import open_recording
from gnuradio.golaycs.recordings.sidecar import Sidecar
from gnuradio.golaycs.recordings.writer import Writer
from iq_files import chunk, metadata, noise, read, rx, stored, wav
from sigmf import validate

DATA = ROOT / "tests/data"
RX = "gr-golaycs rx"


def annotate(path, rate_hz=20e6, found=True, sample_format=None, user=0, label="new", **link):
    """The metadata after a run with these settings, or None if there is none."""
    sidecar = Sidecar(open_recording(str(path), sample_format), rate_hz, Link(**link), [user])
    sidecar.metadata.annotate(10, 20, RX, label)
    sidecar.save(found)
    saved = path.with_suffix(".sigmf-meta")
    if not saved.exists():
        return None
    validate.validate(document := json.loads(saved.read_text()))
    return document


def settings(document):
    fields = document["global"]
    return (
        fields.get("core:sample_rate"),
        fields.get("golaycs:link", {}).get("interlace"),
        fields.get("golaycs:users"),
        [annotation["core:label"] for annotation in document["annotations"]],
    )


def test_wrong_rate_that_the_first_release_stored_is_put_right(tmp_path):
    """The file came from `rx format1.sigmf-data --format cs8 --rate 19.2M --annotate`."""
    for name in "format1.sigmf-data", "format1-annotated.sigmf-meta":
        shutil.copy(DATA / name, tmp_path)
    path = tmp_path / "format1-annotated.sigmf-meta"
    before = path.read_bytes()
    assert "was not written" in rx("--annotate --rate 25M", path).errors
    assert path.read_bytes() == before
    link = "--scheme coherent --bits 2 --interlace 5 --burst-symbols 2 --user 3"
    rx("--annotate --rate 18M", link, path)
    assert rx(path).values == [2, None, 1, None]
    assert open_recording(str(path)).link_fields["rate_hz"] == 18e6


def test_extension_1_1_is_still_read(tmp_path):
    for name in "format1.sigmf-data", "format1.1.sigmf-meta":
        shutil.copy(DATA / name, tmp_path)
    path = tmp_path / "format1.1.sigmf-meta"
    recording = open_recording(str(path))
    assert (recording.rate_hz, recording.users, recording.sample_count) == (18e6, [3], 16128)
    assert Link(**recording.link_fields) == Link(
        scheme="coherent", bits=2, interlace=5, burst_symbols=2, rate_hz=18e6
    )
    assert settings(annotate(path)) == (20e6, 4, [0], ["new"])


@pytest.mark.parametrize("again", ["a.cs16", "a.sigmf-meta"])
def test_supplied_fields_follow_the_latest_run_that_found_a_burst(tmp_path, again):
    path = tmp_path / "a.cs16"
    path.write_bytes(bytes(402))
    assert settings(annotate(path, 25e6, found=False)) == (None, None, None, [])
    first = annotate(path, 25e6, sample_format="cs8", user=2, label="old", interlace=5)
    assert settings(first) == (25e6, 5, [2], ["old"])
    assert annotate(tmp_path / again, 18e6, found=False) == first
    second = annotate(tmp_path / again, sample_format="cs16")
    assert settings(second) == (20e6, 4, [0], ["new"])
    assert second["global"]["core:datatype"] == "ci16_le"

    second["global"]["core:sample_rate"] = 20_000_123  # as another tool measured it
    path.with_suffix(".sigmf-meta").write_text(json.dumps(second))
    for _ in range(2):
        assert settings(annotate(tmp_path / again, interlace=3)) == (20_000_123, 3, [0], ["new"])


def test_guessed_format_is_not_stored(tmp_path):
    (tmp_path / "a.dat").write_bytes(stored(noise(), "cf32_le"))
    assert annotate(tmp_path / "a.dat", found=False) is None
    assert annotate(tmp_path / "a.dat", found=False, sample_format="cs8") is None


@pytest.mark.parametrize("generator", ["gr-golaycs tx", RX, "gr-golaycs"])
@pytest.mark.parametrize("version", ["1.0.0", "1.1.0"])
def test_what_our_recorders_stored_stays(tmp_path, generator, version):
    path, users = tmp_path / "a.sigmf-meta", [] if generator == "gr-golaycs" else [1]
    writer = Writer(str(path), Link(interlace=5), 25e6, users=users)
    writer.write([noise(100)[:, 0]])
    writer.metadata.annotate(10, 20, generator, "own")
    writer.commit()
    path.write_text(path.read_text().replace("1.1.0", version))
    annotate(path, user=2, label="old")
    assert settings(annotate(path)) == (25e6, 5, users or [0], ["own", "new"])
    if generator == RX:  # the same decision is not listed twice
        assert settings(annotate(path, label="own"))[-1] == ["own"]


@pytest.mark.parametrize("stated", [{}, {"sample_rate": 25e6}])
def test_what_another_tool_stored_stays(tmp_path, stated):
    path, document = tmp_path / "a.sigmf-meta", metadata(author="A", **stated)
    document["captures"] = [{"core:sample_start": 0, "core:frequency": 1e9}]
    document["annotations"] = [{"core:sample_start": 0, "core:label": "own"}]
    path.write_text(json.dumps(document))
    noise(100).tofile(tmp_path / "a.sigmf-data")
    annotate(path, 18e6, user=2, label="old", interlace=5)
    after = annotate(path)
    assert settings(after) == (stated.get("sample_rate", 20e6), 4, [0], ["own", "new"])
    assert after["global"].items() >= document["global"].items()
    assert after["captures"] == document["captures"]


def test_metadata_beside_a_wav_file_gives_the_same_samples(tmp_path):
    data, other = stored(noise(300), "ci16_le"), chunk(b"kiwi", bytes(10))
    chunks = [chunk(b"data", data[n : n + 400]) + other for n in range(0, len(data), 400)]
    (tmp_path / "a.wav").write_bytes(wav(*chunks))
    annotate(tmp_path / "a.wav")
    assert stored(read(tmp_path / "a.sigmf-meta"), "ci16_le") == data


def test_false_alarms_among_bare_symbols_are_no_find(tmp_path):
    noise(300 * 2192).astype(np.complex64).tofile(tmp_path / "a.cf32")
    result = rx("--sync none --annotate", tmp_path / "a.cf32")
    assert set(result.values) > {None}
    assert "golaycs:link" not in (tmp_path / "a.sigmf-meta").read_text()
