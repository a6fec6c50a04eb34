"""The benchmark runs, and its paths really read their input. No speed is asserted."""

from command import ROOT, run
from surface import lost_fields


def test_every_row_is_measured_on_a_path_that_works():
    recording = ROOT / "tests/data/format1.sigmf-meta"
    rows = run("bench --seconds 0.3 --json --recording", recording, limit_s=300).rows
    assert not lost_fields("bench", rows)
    speeds = [row for row in rows if "msps" in row]
    assert len(speeds) == 11
    assert sum(row["ratio"] is not None for row in speeds) == 6
    assert [row["read"] > 0.97 for row in speeds if row["read"] is not None] == [True] * 8
    assert sum("p99_ms" in row for row in rows) == 2
    simulators = {row["path"]: row["read"] > 0.9 for row in rows if "trials_per_s" in row}
    assert simulators == {"simulate": True, "simulate --bursts": True}


def test_soak_keeps_its_memory():
    (row,) = run("bench --soak --symbols 10000 --json").rows
    assert not lost_fields("soak", [row])
    assert row["all_mb"] < row["tenth_mb"] + 60  # the buffers are still filling at first
