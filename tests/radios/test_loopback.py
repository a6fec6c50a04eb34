"""`loopback --radio` through the real gr-uhd and gr-soapy, on the radios of duplex_radio.cpp."""

import csv
import fcntl
import signal

import numpy as np
import pytest
from command import COMMAND, run, started, wait_for, words
from gnuradio import golaycs
from gnuradio.golaycs.study.metrics.amplifier import rapp

USRP = "--radio usrp --device-args type=soapy,driver=duplex --freq 2.45G"
SOAPY = "--radio soapy --freq 2.45G"
# The virtual path's defaults. A Golay symbol has half its peak power, on 120 of 2,048 subcarriers.
LEVEL_DBFS = 10 * np.log10(0.7**2 / 2) + 24 - 94  # at a transmit gain of 0 dB
SNR_DB = LEVEL_DBFS + 50 + 10 * np.log10(2048 / 120)


def loopback(radio, *arguments, **options):
    return run("loopback", *arguments, **radio.options, **options)


def test_a_sweep_measures_the_path_and_stops_when_it_clips(duplex, tmp_path):
    """The amplifier's ramp is so slow that it would spoil a burst without a lead-in."""
    radio, saved = duplex(delay_s=7.013e-6, ramp_s=1e-4), tmp_path / "a.csv"
    result = loopback(radio, USRP, "--tx-gain 85,80,15.4,50,0 --count 40 --json --csv", saved)
    unheard, weak, strong, clipped = result.rows
    assert [row["tx_gain_db"] for row in result.rows] == [0, 15, 50, 80]
    assert [row["clipped"] for row in result.rows] == [False, False, False, True]
    assert "clips at a transmit gain of 80 dB, so the sweep stops" in result.errors
    assert unheard["errors"] >= unheard["lost"] >= 36
    for row in weak, strong:
        assert (row["sent"], row["errors"], row["lost"], row["leakage_db"]) == (40, 0, 0, None)
        assert row["snr_db"] == pytest.approx(SNR_DB + row["tx_gain_db"], abs=1)
        assert row["loop_delay_s"] == pytest.approx(7.013e-6, abs=100e-9)
        assert abs(row["cfo_hz"]) < 50
    assert strong["level_dbfs"] == pytest.approx(LEVEL_DBFS + 50, abs=0.2)
    assert "advance_s=7.01e-6" in result.errors
    log = radio.log()
    assert log.count(("opened", 1)) == 1
    assert [db for name, db in log if name == "burst_at_gain"] == np.repeat(
        [0, 15, 50, 80], 40
    ).tolist()
    stored = list(csv.DictReader(saved.read_text().splitlines()))
    assert [int(row["errors"]) for row in stored] == [row["errors"] for row in result.rows]


@pytest.mark.parametrize(("driver", "options"), [("duplex", USRP), ("fifo", SOAPY)])
def test_counts_are_exact_across_lost_bursts_overflows_and_underruns(duplex, driver, options):
    """Bursts 0, 1 and 23 are not sent, and only two are heard between the overflows."""
    mishaps = {"underrun": "15"} if options == SOAPY else {}
    radio = duplex(driver=driver, mute="0,1,23", overflow="7,10", **mishaps)
    lines = loopback(radio, options, "--tx-gain 30 --count 24").text.splitlines()
    sent, read = (line.split()[-24:] for line in lines[1:3])
    assert read == ["-" if n in (0, 1, 7, 10, 23) else value for n, value in enumerate(sent)]
    assert lines[3] == "24 values sent, 5 errors; PAPR 3.0103 dB"
    assert "5 bursts lost, SNR 16." in lines[4]
    assert ("loop delay 0.00 us" in lines[-2]) == (options == USRP)


def test_a_deep_fifo_keeps_the_gains_apart_and_ctrl_c_keeps_the_points(duplex, tmp_path):
    """All that the first gain sends fits in the FIFO, and the second's bursts are not sent."""
    radio = duplex(driver="fifo", mute=",".join(map(str, range(5, 10))))
    arguments = (
        f"loopback {SOAPY} --tx-gain 20:60:1 --count 5 --antennas 2 --csv",
        tmp_path / "a.csv",
    )
    with started([*radio.options["prefix"], *COMMAND, *words(arguments)], radio.env) as child:
        wait_for(child.stdout, "21.0")
        child.send_signal(signal.SIGINT)
        assert child.wait() == 1
    first, second, *_ = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert (first["lost"], first["loop_delay_s"]) == ("0", "")
    assert (second["lost"], second["errors"], second["snr_db"]) == ("5", "5", "")
    assert next(db for name, db in radio.log() if name == "tx_gain") == -12


def test_leakage_is_that_of_the_amplifier_s_model(duplex):
    """Like a B210, the radio refuses two receivers beside one transmitter."""
    options = "--tx-gain 60 --count 40 --antennas 2 --burst-symbols 3 --user 0,2 --json"
    (row,) = loopback(duplex(saturation_db=50), USRP, options).rows
    assert (row["sent"], row["errors_by_user"]) == (80, [0, 0])
    link = golaycs.Link(sync="none")
    lines = link.codebook.subcarriers.ravel()
    between = np.setdiff1d(np.arange(lines[0], lines[-1]), lines)
    leakages_db = []
    for values in (0, 0), (0, 1), (1, 0), (1, 1):
        both = sum(golaycs.modulate(link, [v], u) for u, v in zip((0, 2), values, strict=True))
        power = abs(np.fft.fft(rapp(both[-2048:] / 2 * 10 ** (10 / 20)))) ** 2
        leakages_db.append(10 * np.log10(power[between].mean() / power[lines].mean()))
    assert min(leakages_db) - 0.3 < row["leakage_db"] < max(leakages_db) + 0.3, leakages_db


def test_the_gain_starts_at_the_lowest_and_silence_gets_advice(duplex):
    radio = duplex(driver="fifo")
    result = loopback(radio, SOAPY, "--count 3")
    assert "transmit gain -12 dB: 3 bursts lost, none heard" in result.text
    assert "join port TX/RX to port RX2" in result.errors
    assert "--tx-gain -12:28:5" in result.errors


def test_a_busy_radio_points_to_loopback(duplex):
    radio = duplex()
    with radio.log_path.open("w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        for command in f"rx {USRP}", f"tx {SOAPY} --send 1":
            assert "gr-golaycs loopback --radio" in run(command, code=1, **radio.options).errors


def test_tx_tells_of_bursts_that_came_too_late(duplex):
    radio = duplex()
    errors = run("tx", USRP, "--send 1,0,1 --start-in 0 --gap 0", **radio.options).errors
    assert "the radio reported 3 late packets" in errors
    assert "burst_at_gain" not in dict(radio.log())


@pytest.mark.parametrize("device", ["hackrf", "rtlsdr"])
def test_a_radio_that_cannot_hear_itself_is_refused(hackrf, device):
    hackrf.env["USB_DEVICE"] = device
    errors = loopback(hackrf, SOAPY, code=2).errors
    assert "gr-golaycs tx --radio hackrf --freq 2450M" in errors
    assert "gr-golaycs rx --radio soapy" in errors
    assert not hackrf.air.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--radio usrp", "--freq: is needed"),
        (f"{USRP} --doppler 0", "--doppler: is for the simulated channel"),
        ("--tx-gain 5", "--tx-gain: needs --radio"),
        (f"{USRP} --tx-gain 0,95", "--tx-gain: this radio allows 0 to 89 dB"),
        (f"{USRP} --rx-port TX/RX", "--rx-port: cannot be TX/RX"),
    ],
)
def test_bad_options_send_nothing(duplex, arguments, message):
    radio = duplex()
    assert message in loopback(radio, arguments, code=2).errors
    assert not radio.log_path.exists() or "burst_at_gain" not in dict(radio.log())


def test_doppler_reaches_the_simulated_channel():
    """A shift of a third of a subcarrier spoils the coherent scheme's bursts."""
    options = "loopback --count 20 --snr 30 --scheme coherent --burst-symbols 10 --doppler"
    text = run(options, "5k").text
    assert "tdla30 with 5000 Hz of Doppler at 30 dB" in text
    assert " 0 errors" not in text
