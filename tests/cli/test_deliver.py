"""`deliver`, whose polls and answers are real samples."""

import random

from command import refusal, run
from surface import lost_fields


def test_a_file_reaches_six_stations_and_the_seed_repeats_the_run(tmp_path):
    source = tmp_path / "a.bin"
    source.write_bytes(random.Random(0).randbytes(60_500))
    (row,), (again,) = (
        run("deliver --snr 5 --json", source, "--out", tmp_path / name).rows for name in "xy"
    )
    assert row == again
    assert not lost_fields("deliver", [row])
    assert (row["packets"], row["complete"]) == (61, [0, 1, 2, 3, 4, 5])
    assert row["in_turn_s"] > 5 * row["answers_s"]
    copies = list((tmp_path / "x").glob("*/*"))
    assert [copy.read_bytes() for copy in copies] == [source.read_bytes()] * 6


def test_a_dead_link_ends_with_code_1_and_leaves_no_file(tmp_path):
    (tmp_path / "a").write_bytes(bytes(3000))
    result = run("deliver --snr=-15 --stations 2", tmp_path / "a", "--out", tmp_path / "x", code=1)
    assert "gave up on station 0, 1" in result.errors
    assert not list((tmp_path / "x").glob("*/*"))
    assert "stations" in refusal("deliver --stations 7", tmp_path / "a", "--out", tmp_path)
