"""SigMF's capture segments: time, lost samples and retunes."""

import io
import json
import tarfile
from fractions import Fraction

import numpy as np
import pmt
import pytest
from command import refusal, run
from flow import finish
from gnuradio import blocks, golaycs, gr
from gnuradio.golaycs.recordings.opening import open_recording
from gnuradio.golaycs.recordings.segments import parse_timestamp
from gnuradio.golaycs.recordings.writer import Writer
from iq_files import metadata, noise, rx

NEW_YEAR_S = 1767225600  # 2026-01-01T00:00:00Z
NEW_YEAR = "2026-01-01T00:00:00"


def write(path, samples, captures, **fields):
    document = metadata(**{"sample_rate": 1000} | fields)
    document["captures"] = [{f"core:{k}": v for k, v in capture.items()} for capture in captures]
    path.write_text(json.dumps(document))
    samples.tofile(path.with_suffix(".sigmf-data"))
    return path


@pytest.mark.parametrize(
    ("text", "after_s"),
    [
        ("2026-01-01T00:00:00Z", "0"),
        ("2026-01-01T00:00:00.123456789Z", "0.123456789"),
        ("2026-01-01 00:00:01.5", "1.5"),
        ("2026-01-01T05:30:00+05:30", "0"),
        ("2025-12-31T23:59:60Z", "0"),
        ("2026-02-30T00:00:00Z", None),
        ("01/02/2026 00:00", None),
        ("1955-11-05T14:00:00Z", None),
    ],
)
def test_timestamps(text, after_s):
    time = parse_timestamp(text)
    assert (time and time.unix_s - NEW_YEAR_S) == (after_s and Fraction(after_s))


@pytest.mark.parametrize(
    ("second", "join", "after_s"),
    [
        ({"global_index": 7500}, "seamless", "0.5"),
        ({"frequency": 1e9}, "seamless", "0.5"),
        ({"global_index": 7501}, "overflow", "0.501"),
        ({"global_index": 0}, "overflow", None),
        ({"frequency": 2e9}, "break", "0.5"),
        ({"frequency": 2e9, "datetime": NEW_YEAR + ".900Z"}, "break", "0.9"),
        ({"datetime": NEW_YEAR + ".900Z"}, "overflow", "0.9"),
        ({"datetime": NEW_YEAR + "Z"}, "seamless", "0.5"),  # rounded down
        ({"datetime": NEW_YEAR + ".510Z", "global_index": 7500}, "seamless", "0.51"),
    ],
)
@pytest.mark.parametrize(("offset", "counted_from"), [(0, 0), (9000, 9000), (9000, 0)])
def test_how_a_segment_follows(tmp_path, second, join, after_s, offset, counted_from):
    first = {"global_index": 7000, "frequency": 1e9, "datetime": NEW_YEAR + ".000Z"}
    captures = [
        {"sample_start": counted_from + start} | fields
        for start, fields in ((0, first), (500, second), (1000, {"global_index": 1}))
    ]
    path = write(tmp_path / "a.sigmf-meta", noise(1000), captures, offset=offset)
    start, segment = open_recording(str(path)).segments  # the third lies past the end
    assert (start.join.value, start.unix_s) == ("seamless", NEW_YEAR_S)
    assert (segment.start, segment.join.value) == (500, join)
    assert segment.unix_s == (after_s and NEW_YEAR_S + Fraction(after_s))


def test_source_tags_each_segment_on_every_repeat(tmp_path):
    captures = [{"datetime": NEW_YEAR + ".25Z"}, {"sample_start": 60, "global_index": 500}]
    path = write(tmp_path / "a.sigmf-meta", noise(100), captures)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source = golaycs.recording_source(path, repeat=True)
    top.connect(source, blocks.head(8, 150), sink)
    finish(top)
    assert [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()] == [
        *((0, "seamless"), (0, (NEW_YEAR_S, 0.25))),
        *((60, "overflow"), (60, (NEW_YEAR_S, 0.75))),
        *((100, "break"), (100, (NEW_YEAR_S, 0.25))),
    ]


def test_no_burst_spans_a_jump_or_a_retune_even_in_a_copy(tmp_path):
    rate, symbol = 30_720_000, 2192
    period = 5 * symbol + 6144
    run("tx", tmp_path / "a.cf32", "--send 1,0,1,1,0,0,1 --gap 0.2ms")
    samples = np.fromfile(tmp_path / "a.cf32", np.complex64)
    samples += noise(len(samples))[:, 0] / 10
    # What is left of bursts 1 and 2 joins up into a whole burst, which nobody sent.
    jump, retune, seam, reset = (n * period + 3 * symbol for n in (1, 3, 4, 5))
    samples = np.delete(samples, slice(jump, jump + period))
    captures = [
        {"sample_start": 0, "datetime": NEW_YEAR + "Z", "frequency": 2.45e9},
        {"sample_start": jump, "global_index": jump + period},
        {"sample_start": retune, "frequency": 5.8e9},
        {"sample_start": seam, "global_index": seam + period},
        {"sample_start": reset - 4 * symbol, "global_index": 0},
    ]
    path = write(tmp_path / "a.sigmf-meta", samples, captures, sample_rate=rate)
    result = rx(path, "--record", tmp_path / "b.sigmf-meta")
    assert result.values == [1, 1, 0, 1]
    assert "2 overflows" in result.errors
    *times_s, unknown = (row["time_s"] for row in result.rows)
    sent_s = [(burst * period + 4 * symbol) / rate for burst in (0, 3, 5)]
    assert np.array(times_s) - NEW_YEAR_S == pytest.approx(sent_s, abs=1e-6)
    assert unknown is None
    copy = open_recording(str(tmp_path / "b.sigmf-meta"))
    assert copy.segments == open_recording(str(path)).segments
    edges_hz = [a["core:freq_lower_edge"] for a in copy.metadata["annotations"]]
    assert edges_hz == pytest.approx([2.45e9, 2.45e9, 5.8e9, 5.8e9], abs=rate / 2)

    bare = rx("--sync none", path)
    assert len(bare.rows) == jump // symbol
    assert f"stops at sample {jump}" in bare.errors
    other = write(tmp_path / "c.sigmf-meta", samples, captures[:1], sample_rate=rate)
    assert "at different samples" in refusal("rx", path, other)


@pytest.mark.parametrize("length", [1, *range(222, 240)])  # the pax records come to fill a block
def test_archive_is_posix_tar_at_any_size(tmp_path, length):
    path = tmp_path / f"{'a' * length}.sigmf"
    writer = Writer(str(path), golaycs.Link(), 30.72e6)
    writer.write([noise(100)[:, 0]])
    writer.commit()
    assert path.read_bytes()[257:265] == b"ustar\x0000"
    assert open_recording(str(path)).sample_count == 100
    for size in 8**11 - 1, 8**11, 2**60:
        header = writer._header(".sigmf-data", size)
        assert len(header) == len(writer._header(".sigmf-data", 0))
        with tarfile.open(fileobj=io.BytesIO(header)) as tar:
            assert tar.firstmember.size == size
