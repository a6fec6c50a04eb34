"""Whatever stops a recording, what reached the disk stays."""

import contextlib
import os
import resource
import subprocess
import sys

import numpy as np
import pytest
from command import run, started
from flow import finish, source
from gnuradio import golaycs, gr
from gnuradio.golaycs.recordings.writer import Writer
from iq_files import noise, read, rx
from sigmf import sigmffile

ROOM = (4 << 20) + 3
SAMPLES = noise(1 << 20)


@contextlib.contextmanager
def files_up_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("name", ["a.cf32", "a.sigmf-meta", "a.sigmf"])
def test_sink_keeps_what_fitted(tmp_path, caplog, name):
    top, sink = gr.top_block(), golaycs.recording_sink(tmp_path / name, golaycs.Link())
    top.connect(source(SAMPLES[:, 0]), sink)
    with files_up_to(ROOM + SAMPLES.nbytes // 2 - 4096):  # GNU Radio's buffers are files too
        finish(top)
    kept = read(tmp_path / name)
    assert len(SAMPLES) - 10_000 < len(kept) < len(SAMPLES)
    assert np.array_equal(kept, SAMPLES[: len(kept)])
    assert f"holds the first {len(kept) / 30.72e6:.4g} s" in caplog.text
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf"])
def test_rx_on_a_full_disk_keeps_the_samples_and_their_annotations(tmp_path, name):
    if subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        pytest.skip("needs a mount namespace for a small disk")
    (tmp_path / "disk").mkdir()
    script = (
        f'mount -t tmpfs -o size={ROOM} small disk && "$@"; code=$?; cp -a disk/. .; exit $code'
    )
    samples = golaycs.modulate(golaycs.Link(), [1, 0] * 50, gap_s=1e-4)
    result = run(
        f"rx - --format cf32 --record disk/{name}",
        prefix=["unshare", "-rm", "sh", "-c", script, "sh"],
        input=samples.tobytes(),
        cwd=tmp_path,
        code=1,
    )
    recording = sigmffile.fromfile(str(tmp_path / name))
    recording.validate()
    kept = recording.read_samples()
    assert kept.nbytes > 0.95 * ROOM
    assert np.array_equal(kept, samples[: len(kept)])
    assert all(note["core:sample_start"] < len(kept) for note in recording.get_annotations())
    assert f"holds the first {len(kept) / 30.72e6:.4g} s" in result.errors
    assert "No space left" in result.errors
    assert rx(tmp_path / name).values[:30] == [1, 0] * 15


def test_samples_outlive_a_name_that_cannot_be_taken(tmp_path):
    writer = Writer(str(tmp_path / "a.cf32"), golaycs.Link(), 30.72e6)
    writer.write([SAMPLES[:100, 0]])
    (tmp_path / "a.cf32").mkdir()
    path = writer.rescue().split(" is in ")[1]
    del writer
    assert os.path.getsize(path) == 800


def test_sink_keeps_its_recording_if_the_program_ends_without_stopping(tmp_path):
    script = """
import glob, os, time
from gnuradio import blocks, golaycs, gr
top, sink = gr.top_block(), golaycs.recording_sink("a.sigmf", golaycs.Link())
top.connect(blocks.vector_source_c([0.5], True), blocks.throttle(8, 1e6), sink)
top.start()
while os.path.getsize(glob.glob(".*")[0]) < 100_000:
    time.sleep(0.01)
raise SystemExit("a fault in the user's program")
"""
    with started([sys.executable, "-c", script], cwd=tmp_path) as child:
        assert "holds the first" in child.communicate()[1]  # GNU Radio's threads may then abort
    kept = read(tmp_path / "a.sigmf")
    assert len(kept) > 10_000
    assert (kept == 0.5).all()
