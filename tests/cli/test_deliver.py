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


def test_a_dead_link_ends_with_code_1_and_leaves_nothing_that_looks_like_a_copy(tmp_path):
    before = {"station0/a": b"older", "station0/a.old": b"oldest", "station1/a": bytes(3000)}
    for name, data in before.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data)
    source = tmp_path / "station1/a"
    result = run("deliver --snr=-30 --stations 2", source, "--out", tmp_path, code=1)
    assert "gave up on station 0, 1" in result.errors
    assert f"its older one is now {tmp_path}/station0/a.old2" in result.errors
    before["station0/a.old2"] = before.pop("station0/a")
    assert {str(p.relative_to(tmp_path)): p.read_bytes() for p in tmp_path.glob("*/*")} == before
    assert "stations" in refusal("deliver --stations 7", source, "--out", tmp_path)
