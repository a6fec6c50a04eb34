"""The link simulator against closed forms and the flowgraph, alone and on a cluster."""

import csv
import math
import signal

import psutil
import pytest
from command import COMMAND, ROOT, refusal, run, started, wait_for
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.detection.detector import REVISION
from gnuradio.golaycs.study.simulation.cluster import open_runner
from gnuradio.golaycs.study.simulation.curve import (
    CHUNK,
    Point,
    advance,
    curve,
    interval,
    needed_snr_db,
)
from gnuradio.golaycs.study.simulation.scenario import Scenario
from gnuradio.golaycs.study.simulation.trials import count_errors
from surface import lost_fields
from trials import margin

SMALL = "simulate --snr=-8,-5 --channel iid --seed 3 --json"


def test_nack_to_ack_matches_the_closed_form():
    """With the threshold nearly off, it is the error rate of orthogonal signals on L branches."""
    count, branches, snr_db = 40_000, 2, -14
    link = Link(scheme="nr-format0")  # all power in one RB, so 120 times the SNR on each branch
    scenario = Scenario(link, "flat", detector="paper", dtx_to_ack=0.25)
    p = 1 / (2 + 120 * 10 ** (snr_db / 10))
    swapped = p**branches * sum(
        math.comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches)
    )
    missed, nack_to_ack, dtx_to_ack = count_errors(scenario, snr_db, 0, count) / count
    # The threshold turns some of those errors into DTX, and they and more into missed ACKs.
    assert 0.6 * swapped < nack_to_ack < swapped + margin(swapped, count) < missed
    assert abs(dtx_to_ack - 0.25) < margin(0.25, count)


@pytest.mark.parametrize(
    "options",
    ["--channel tdla30 --snr=-10", "--scheme coherent --channel iid --antennas 1 --snr=-9"],
)
def test_simulator_agrees_with_the_flowgraph(options):
    count = 4000
    (flow,) = run(f"loopback --sync none --count {count} --json", options).rows
    (row,) = run(f"simulate --trials {5 * count} --json", options).rows
    rate = row["ack_miss"]
    assert 0.1 < rate < 0.5
    assert abs(flow["errors"] / count - rate) < margin(rate, count / 1.2)


@pytest.mark.parametrize(
    ("impairment", "rate"),
    [
        ({"timing_s": 4e-6}, 0),
        ({"cfo_hz": 7e3}, 0),
        ({"inr_db": 10}, 0),
        ({"inr_db": 10, "detector": "paper"}, 2),
        ({"users": 6, "others_db": 25, "channel": "etu"}, 2),
    ],
)
def test_impairments_cost_something(impairment, rate):
    clean, impaired = (
        count_errors(Scenario(Link(), **{"channel": "iid"} | fields), -8, 0, 3000)[rate]
        for fields in ({}, impairment)
    )
    assert impaired > clean + 4 * math.sqrt(clean + impaired)


def test_trials_do_not_depend_on_how_they_are_split():
    scenario = Scenario(Link(bits=2), "tdlc300", users=2, seed=5)
    parts = sum(count_errors(scenario, -9, *ends) for ends in ((0, 7), (7, 613), (613, 1001)))
    assert parts.tolist() == count_errors(scenario, -9, 0, 1001).tolist()
    assert parts.all()


def test_interval_and_needed_snr():
    assert interval(10, 100) == pytest.approx((0.0552, 0.1744), abs=1e-4)  # Wilson's formula
    points = [Point(0, 1000, (100, 0, 0)), Point(4, 1000, (1, 0, 0))]
    assert needed_snr_db(points) == pytest.approx(2)
    assert needed_snr_db(points[:1]) is None


def test_point_stops_once_it_has_enough_errors():
    (row,) = run("simulate --snr=-12 --trials 1e9 --max-errors 100 --json").rows
    assert (row["trials"], row["stopped_by"]) == (CHUNK, "errors")


def test_interrupted_run_resumes_to_the_same_result(tmp_path):
    path = tmp_path / "a.csv"
    with started([*COMMAND, *SMALL.split(), "--trials=1e9", "--csv", path]) as child:
        while "point 1 of 2" not in wait_for(child.stderr, " trials"):
            pass
        child.send_signal(signal.SIGINT)
        assert child.wait() == 1
    (saved,) = csv.DictReader(path.read_text().splitlines())
    options = f"--snr=-8 --trials {int(saved['trials']) + 777}"
    resumed = run(SMALL, options, "--csv", path, "--plot", tmp_path / "a.png")
    assert f"resuming from {saved['trials']} trials" in resumed.errors
    assert resumed.rows == run(SMALL, options).rows
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "holds results for seed" in refusal(SMALL, "--seed 4 --csv", path)


def test_results_of_format_1_are_still_read(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes((ROOT / "tests/data/results1.csv").read_bytes())
    saved = list(csv.DictReader(path.read_text().splitlines()))
    result = run(SMALL, "--trials 1000 --csv", path)
    assert "resuming from 2000 trials" in result.errors
    assert [row["ack_miss"] for row in result.rows] == [float(row["ack_miss"]) for row in saved]


def test_results_of_format_2_are_still_read_and_not_mixed_with_others(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes((ROOT / "tests/data/results2.csv").read_bytes())
    (saved,) = csv.DictReader(path.read_text().splitlines())
    options = "simulate --snr=-7 --channel tdla30 --interferer rb=20 --trials 250 --json --csv"
    (row,) = run(options, path, "--bursts --burst-symbols 2").rows
    assert (saved["format"], row["ack_miss"]) == ("2", float(saved["ack_miss"]))
    assert "holds results for bursts" in refusal(options, path)
    assert "holds results for burst_symbols" in refusal(options, path, "--bursts")


def test_results_of_format_3_keep_their_doppler_shift(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes((ROOT / "tests/data/results3.csv").read_bytes())
    (saved,) = csv.DictReader(path.read_text().splitlines())
    (row,) = run("simulate --snr=-7 --trials 250 --json --doppler 600 --csv", path).rows
    assert (saved["format"], row["ack_miss"]) == ("3", float(saved["ack_miss"]))
    assert "holds results for doppler_hz" in refusal("simulate --csv", path)


def test_more_trials_on_an_older_detectors_point_are_announced(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes((ROOT / "tests/data/results1.csv").read_bytes())
    assert "revision" in run(SMALL, "--trials 2250 --csv", path).errors
    rows = csv.DictReader(path.read_text().splitlines())
    assert {(row["trials"], row["detector_revision"]) for row in rows} == {
        ("2250", f"1+{REVISION}")
    }


def test_cluster_on_loopback_gives_the_same_result_with_a_worker_killed():
    scenario, trials = Scenario(Link(), "iid", seed=3), 12 * CHUNK + 1
    with open_runner(2, None) as runner:
        me = psutil.Process()
        sockets = [c for p in (me, *me.children(recursive=True)) for c in p.net_connections()]
        assert {c.laddr.ip for c in sockets if c.status == "LISTEN"} == {"127.0.0.1"}
        address = runner._client.scheduler.address
        for point in advance(scenario, Point(-8), trials, None, runner):
            if point.trials == 2 * CHUNK:
                psutil.Process(
                    min(runner._client.run(lambda: psutil.Process().pid).values())
                ).kill()
        (row,) = run(SMALL, f"--snr=-8 --trials {trials} --scheduler {address}").rows
    assert [point] == curve(scenario, [-8], trials)
    assert row["ack_miss_count"] == point.errors[0]


def test_workers_option_gives_the_same_result():
    assert run(SMALL, "--trials 6001 --workers 2").rows == run(SMALL, "--trials 6001").rows


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("", "amplifier claims cm errors-coherent errors-noncoherent papr xcorr"),
        ("--beyond", "adaptive beyond sets"),
    ],
)
def test_paper_draws_its_figures_and_table(tmp_path, options, names):
    rows = run("paper --trials 250 --json", options, "--out", tmp_path).rows
    assert sorted(path.stem for path in tmp_path.iterdir()) == names.split()
    assert not lost_fields("paper", rows)
    table = next(tmp_path.glob("*.md")).read_text()
    assert all(f"| {row['stated']} | {row['measured']} |" in table for row in rows)
    assert "0.7144" in table
    if not options:  # all but the error rates are exact, and so stand in the manual as they are
        exact = {line for line in table.splitlines() if "1 % missed" not in line}
        assert exact <= set((ROOT / "docs/paper.md").read_text().splitlines())
