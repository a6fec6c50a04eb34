"""The commands through the real gr-soapy and gr-uhd blocks, on the radios of virtual_radio.cpp."""

import json
import signal

import numpy as np
import pytest
from command import COMMAND, refusal, run, started, wait_for, words
from gnuradio.golaycs.cli.link_test import LinkTest

HACKRF = "--radio hackrf --freq 2.45GHz"
USRP = "--radio usrp --device-args type=soapy,driver=clocked --freq 2.45GHz"
SOAPY = "--radio soapy --device-args driver=clocked --freq 2.45GHz"
SOAPY_HACKRF = "--radio soapy --device-args driver=hackrf --freq 2.45GHz"
BURST, GAP = 5 * 2192, 30720


@pytest.mark.parametrize(
    ("options", "rate_hz"),
    [
        (HACKRF, 18e6),
        (HACKRF + " --rate 20M", 20e6),
        (SOAPY_HACKRF, 18e6),
        (SOAPY, 30.72e6),
        (USRP, 30.72e6),
        (USRP + " --rate 25M", 25e6),
    ],
)
def test_every_burst_crosses_the_air(radio, options, rate_hz):
    run("tx", options, "--send 1,0,-,1,1", **radio.options)
    settings = dict(radio.log())
    assert (settings["rate"], settings["frequency"]) == (rate_hz, 2.45e9)
    assert not any(value for name, value in settings.items() if name.startswith("gain"))
    result = run("rx", options, "--duration 0.1 --json", **radio.options)
    assert result.values == [1, 0, None, 1, 1]
    assert "0.1 s: " in result.errors  # the duration counts samples


def test_usrp_gets_burst_tags_and_times(radio):
    run("tx", USRP, "--send 1,0,1", **radio.options)
    assert [v for n, v in radio.log() if n == "end_burst"] == [(BURST + GAP) * n for n in (1, 2, 3)]
    run("tx", USRP, "--send 1,0,1 --start-in 0.2", **radio.options)
    log = radio.log()
    assert [v for n, v in log if n == "end_burst"] == [BURST * n for n in (1, 2, 3)]
    expected_s = 100.2 + np.arange(3) * (BURST + GAP) / 30.72e6  # the virtual clock reads 100 s
    assert np.allclose([v / 1e9 for n, v in log if n == "time_ns"], expected_s, rtol=0, atol=1e-8)


def test_usrp_receives_on_two_channels_with_its_time_and_records_them(radio, tmp_path):
    run("tx", radio.air, "--send 1,0,1")
    saved = tmp_path / "heard.sigmf-meta"
    options = "--antennas 2 --duration 20ms --json --record"
    rows = run("rx", USRP, options, saved, **radio.options).rows
    assert [row["value"] for row in rows] == [1, 0, 1]
    for row in rows:
        assert row["time_s"] == pytest.approx(100 + row["sample"] / 30.72e6, abs=1e-7)
    metadata = json.loads(saved.read_text())
    assert metadata["global"]["core:num_channels"] == 2
    assert metadata["captures"][0]["core:frequency"] == 2.45e9
    assert [a["golaycs:values"] for a in metadata["annotations"]] == [[1], [0], [1]]
    assert run("rx --json", saved).values == [1, 0, 1]


@pytest.mark.parametrize(
    ("options", "summary"),
    [(USRP, "2 lost, 0 errors"), (HACKRF, "0 errors, 1 break in the timing")],
)
def test_pattern_is_followed_through_an_overflow(radio, options, summary):
    """70,001 samples are lost. Only a radio with a clock can tell how many bursts they held."""
    run("tx", options, "--send 1,0,1,1 --repeat --duration 0.1", **radio.options)
    radio.options["env"]["VIRTUAL_OVERFLOW"] = "500000"
    result = run("rx", options, "--expect 1,0,1,1 --duration 0.2 --json", **radio.options)
    assert "1 overflow," in result.errors
    assert summary in result.errors
    assert 74 - 4 <= len(result.rows) < 74


def test_link_test_counts_losses_and_errors_from_any_place_in_the_pattern():
    pattern = np.array([1, 0, 0, 255, 1], np.uint8)
    test = LinkTest(pattern, 1, 1e-3)
    for slot in sorted(set(range(2, 40)) - {7, 20, 21}):
        test.add(slot * 1.00004e-3, [{10: 0, 11: 255, 13: 1}.get(slot, pattern[slot % 5])])
    assert test.summary() == "3 lost, 2 errors, 1 false alarm"


@pytest.mark.parametrize(
    ("arguments", "running", "summary"),
    [
        (f"tx {HACKRF} --send 1 --repeat", "bursts sent", "gr-golaycs: sent "),
        (f"tx {USRP} --send 1 --repeat", "bursts sent", "gr-golaycs: sent "),
        (f"rx {USRP}", "dBFS", "0 bursts"),
        (f"rx {HACKRF}", "check that tx runs", "0 bursts"),
    ],
)
def test_ctrl_c_stops_with_a_summary(radio, arguments, running, summary):
    command = [*radio.options["prefix"], *COMMAND, *words([arguments])]
    with started(command, radio.options["env"]) as child:
        wait_for(child.stderr, running)
        child.send_signal(signal.SIGINT)
        assert child.wait(30) == 0
        assert summary in child.stderr.read()


@pytest.mark.parametrize("kind", ["hackrf", "usrp", "soapy"])
def test_missing_radio_gets_a_plain_message(radio, kind):
    radio.options["env"]["VIRTUAL_AIR"] = ""
    result = run(f"tx --radio {kind} --freq 1G --send 1", code=1, **radio.options)
    assert f"no {kind} radio was found" in result.errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("tx --radio hackrf --send 1", "--freq: is needed"),
        (f"tx {HACKRF} --send 1 --rate 19.2M", "its nearest is 19000000"),
        (f"tx {HACKRF} --send 1 --freq 9G", "--freq: this radio allows"),
        (f"tx {HACKRF} --send 1 --amplitude 1.2", "--amplitude"),
        (f"rx {HACKRF} --antennas 2", "--antennas"),
    ],
)
def test_bad_radio_settings_send_nothing(radio, arguments, message):
    assert message in refusal(arguments, **radio.options)
    assert not radio.air.exists()


def test_doctor_probes_only_when_asked(radio):
    assert not any("radio" in row["check"] for row in run("doctor --json", **radio.options).rows)
    assert not radio.log_path.exists()
    rows = run("doctor --json --probe", **radio.options).rows
    assert {row["check"]: row["status"] for row in rows}["soapy radio"] == "ok"
