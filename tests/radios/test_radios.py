"""The commands through the real gr-soapy and gr-uhd blocks, on the radios of virtual_radio.cpp."""

import json
import signal
import sys

import numpy as np
import pytest
from command import COMMAND, execute, refusal, run, started, wait_for, words
from gnuradio.golaycs import Link
from gnuradio.golaycs.cli.rx import output
from gnuradio.golaycs.measure.link_test import LinkTest

USRP = "--radio usrp --device-args type=soapy,driver=clocked --freq 2.45GHz"
SOAPY = "--radio soapy --freq 2.45GHz"
BURST, GAP, LEAD_IN = 5 * 2192, 30720, 15360


@pytest.mark.parametrize(
    ("options", "rate_hz"),
    [(SOAPY, 30.72e6), (USRP, 30.72e6), (USRP + " --rate 25M", 25e6)],
)
def test_every_burst_crosses_the_air(radio, options, rate_hz):
    run("tx", options, "--send 1,0,-,1,1", **radio.options)
    settings = dict(radio.log())
    assert (settings["rate"], settings["frequency"]) == (rate_hz, 2.45e9)
    assert "opened_audio" not in settings
    assert not any(value for name, value in settings.items() if name.startswith("gain"))
    result = run("rx", options, "--duration 0.1 --json", **radio.options)
    assert result.values == [1, 0, None, 1, 1]
    assert "0.1 s: " in result.errors  # the duration counts samples


def test_usrp_gets_burst_tags_and_times(radio):
    run("tx", USRP, "--send 1,0,1", **radio.options)
    assert [v for n, v in radio.log() if n == "end_burst"] == [(BURST + GAP) * n for n in (1, 2, 3)]
    assert np.fromfile(radio.air, np.int16).nonzero()[0][0] == LEAD_IN
    run("tx", USRP, "--send 1,0,1 --start-in 0.2", **radio.options)
    log = radio.log()
    assert [v for n, v in log if n == "end_burst"] == [(LEAD_IN + BURST) * n for n in (1, 2, 3)]
    assert ("stream_underflow_policy=next_burst", 1) in log
    expected_s = 100.2 + np.arange(3) * (BURST + GAP) / 30.72e6  # the virtual clock reads 100 s
    expected_s = np.insert(expected_s, 1, 100.2 + (LEAD_IN + BURST) / 2 / 30.72e6)  # in two pieces
    expected_s -= LEAD_IN / 30.72e6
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


@pytest.mark.parametrize("options", [USRP, SOAPY])
def test_pattern_is_followed_through_an_overflow(radio, options):
    """70,001 samples are lost, and the radio's clock tells how many bursts they held."""
    run("tx", radio.air, "--send 1,0,1,1 --repeat --duration 0.1")
    radio.options["env"]["VIRTUAL_OVERFLOW"] = "500000"
    result = run("rx", options, "--expect 1,0,1,1 --duration 0.2 --json", **radio.options)
    assert "1 overflow," in result.errors
    assert "2 lost, 0 errors" in result.errors
    assert 74 - 4 <= len(result.rows) < 74


def test_link_test_counts_losses_and_errors_from_any_place_in_the_pattern():
    pattern = np.array([1, 0, 0, 255, 1], np.uint8)
    test = LinkTest(Link(), pattern, 1e-3)
    for slot in sorted(set(range(2, 40)) - {7, 20, 21}):
        test.add(
            slot * (BURST + GAP) * 1.00004, [{10: 0, 11: 255, 13: 1}.get(slot, pattern[slot % 5])]
        )
    assert output.summary(test) == "3 lost, 2 errors, 1 false alarm"


def test_link_test_finds_its_place_again_after_a_break_and_checks_the_burst_that_showed_it():
    pattern = np.array([1, 0, 0, 1, 1], np.uint8)
    test = LinkTest(Link(), pattern, 1e-3)
    for slot in sorted(set(range(30)) - {10, 11, 20}):  # the overflow hides 1.7 periods
        test.add((slot - 1.7 * (slot > 9)) * (BURST + GAP), [pattern[slot % 5] ^ (slot == 12)])
    assert output.summary(test) == "1 lost, 1 error, 1 break in the timing"


@pytest.mark.parametrize(
    ("arguments", "running", "summary"),
    [
        (f"tx {USRP} --send 1 --start-in 100", "bursts sent", "sent 0 bursts; up to 1 more"),
        (f"tx {USRP} --send 1 --repeat", "bursts sent", "gr-golaycs: sent "),
        (f"rx {SOAPY}", "no burst", "overflows unknown, 0 bursts"),
    ],
)
def test_ctrl_c_stops_with_a_summary(radio, arguments, running, summary):
    command = [*radio.options["prefix"], *COMMAND, *words([arguments])]
    with started(command, radio.options["env"]) as child:
        wait_for(child.stderr, running)
        child.send_signal(signal.SIGINT)
        assert child.wait() == 0
        assert summary in child.stderr.read()


@pytest.mark.parametrize("kind", ["hackrf", "usrp", "soapy"])
def test_missing_radio_gets_a_plain_message(radio, kind):
    radio.options["env"]["VIRTUAL_AIR"] = ""
    result = run(f"tx --radio {kind} --freq 1G --send 1", code=1, **radio.options)
    assert f"no {kind} radio was found" in result.errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"tx {SOAPY} --send 1 --amplitude 1.2", "--amplitude"),
        (f"tx {SOAPY} --send 1 --amp", "--amp: is for a HackRF"),
        (f"tx {SOAPY} --send 1 --port A", "--port: this radio has RX2, TX/RX, not A"),
        (f"tx {SOAPY} --send 1 --wire-format sc8", "--wire-format: cannot be chosen"),
        (f"tx {SOAPY} --send 1 --lo-offset 9M", "--lo-offset: can be at most 7.08e+06"),
        (f"tx {USRP} --send 1 --lo-offset -10M", "at most 7.08e+06 Hz at a master clock of 30.72"),
        (f"rx {USRP} --antennas 3", "--antennas: "),
        (f"rx {USRP} --clock-source gpsdo", "--clock-source: this radio has internal, external"),
        ("rx a.cf32 --port RX2", "--port: needs --radio"),
    ],
)
def test_bad_radio_settings_send_nothing(radio, arguments, message):
    assert message in run(arguments, code=2, **radio.options).errors
    assert not radio.air.exists()


def test_doctor_probes_only_when_asked(radio):
    assert not any("radio" in row["check"] for row in run("doctor --json", **radio.options).rows)
    assert not radio.log_path.exists()
    rows = run("doctor --json --probe", **radio.options).rows
    assert {row["check"]: row["status"] for row in rows}["soapy radio"] == "ok"
    assert not radio.log_path.exists()  # nothing was opened


def test_probe_finds_a_usrp_before_gnuradio_3_10_4(radio):
    code = """
from gnuradio import uhd
from gnuradio.golaycs.radios.discovery import find_uhd
del uhd.find
print([device["driver"] for device in find_uhd("type=soapy")])"""
    result = execute([*radio.options["prefix"], sys.executable, "-c", code], env=radio.env)
    assert "['clocked']" in result.text


def test_a_sound_card_is_no_radio(radio):
    radio.env["VIRTUAL_DRIVERS"] = "audio"
    for kind in "soapy", "usrp":
        run(f"rx --radio {kind} --freq 1G", code=1, **radio.options)
    assert not radio.log_path.exists()


@pytest.mark.parametrize(
    ("driver", "arguments", "expected"),
    [
        ("lime", "rx", {"port_LNAH": 1}),
        (
            "lime",
            "rx --freq 868M --wire-format CS12",
            {"port_LNAL": 1, "stream_linkFormat=CS12": 1},
        ),
        ("plutosdr", "rx --rate 18M", {"filter": 18e6}),
        ("plutosdr", "rx --preset narrow", {"rate": 2.4e6, "filter": 2.4e6}),
        ("bladerf", "tx --send 1", {"gain": 17}),
        ("bladerf", "rx", {"agc": 0, "gain": 24}),
        ("bladerf", "rx --agc", {"agc": 1}),
    ],
)
def test_defaults_suit_the_device(radio, driver, arguments, expected):
    radio.env["VIRTUAL_DRIVERS"] = driver
    command, _, more = arguments.partition(" ")
    run(command, SOAPY, "--duration 5ms", more, **radio.options)
    assert dict(radio.log()).items() >= expected.items()


def test_a_pluto_is_told_of_the_narrow_preset(radio):
    radio.env["VIRTUAL_DRIVERS"] = "plutosdr"
    assert "--preset narrow" in refusal("rx", SOAPY, **radio.options)


def test_a_limes_fifo_is_pushed_out(radio):
    radio.env["VIRTUAL_DRIVERS"] = "lime"
    run("tx", SOAPY, "--send 1,0,1 --radio-channel 1", **radio.options)
    assert ("port_BAND2", 1) in radio.log()
    assert run("rx --json", radio.air).values == [1, 0, 1]


@pytest.mark.parametrize("options", [USRP, SOAPY + " --time-source external --lo-offset 2M"])
def test_options_reach_the_driver_and_what_is_set_is_printed(radio, options):
    run("tx", options, "--send 1,0", **radio.options)
    radio.log()
    asked = "--port tx/rx --stage-gain LNA=5,PGA=10 --bandwidth 28M --clock-source external"
    asked += " --radio-channel 1 --ppm-correction 20 --stream-args bufferLength=99"
    result = run("rx", options, asked, "--duration 0.1 --json", **radio.options)
    assert result.values == [1, 0]
    assert "port TX/RX, 30.72 MS/s, filter 28 MHz, gain 15 dB (LNA 5, PGA 10)" in result.errors
    settings = dict(radio.log())
    assert settings.keys() >= {"port_TX/RX", "clock_external", "stream_bufferLength=99"}
    assert settings["channel"] == 1
    tuned_hz = 2.45e9 / (1 + 20e-6) + 2e6 * ("offset" in options)
    assert settings["frequency"] == pytest.approx(tuned_hz, abs=1)


@pytest.mark.parametrize("arguments", [f"rx {USRP} --antennas 2", f"tx {SOAPY} --send 1"])
def test_a_stream_that_does_not_start_ends_the_command(radio, arguments):
    radio.env["VIRTUAL_REFUSE"] = "1"
    errors = run(arguments, code=1, **radio.options).errors
    assert "the clock is too fast" in errors
    assert "did not start its stream" in errors


def test_a_driver_that_hangs_ends_rx_and_the_recording_is_kept(radio, tmp_path):
    run("tx", radio.air, "--send 1,0,1")
    radio.env["VIRTUAL_STALL"] = "300000"
    saved = tmp_path / "kept.sigmf-meta"
    result = run("rx", USRP, "--duration 9 --record", saved, code=1, **radio.options)
    assert "stopped delivering" in result.errors
    assert run("rx --json", saved).values == [1, 0, 1]


def test_waiting_for_a_scheduled_burst_is_no_stall(radio):
    assert "sent 2 bursts\n" in run("tx", USRP, "--send 1,0 --start-in 3", **radio.options).errors
