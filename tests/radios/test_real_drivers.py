"""The commands through the real HackRF and RTL-SDR drivers, on a stand-in libusb."""

import re
import signal

import numpy as np
import pytest
from command import COMMAND, refusal, run, started, wait_for, words
from gnuradio.golaycs.radios.gains import hackrf_stages

HACKRF = "--radio hackrf --freq 2.45GHz"


def on_air(radio, options="--rate 18M"):
    return run("rx --json", radio.air, options).values


def test_one_burst_is_sent_and_read_back(hackrf):
    sent = run("tx", HACKRF, "--send 1", **hackrf.options).errors
    assert "port TX/RX, 18 MS/s, filter 20 MHz, gain 0 dB" in sent
    assert "sent 1 burst\n" in sent
    settings = dict(hackrf.log())
    assert settings == {"rate": 18e6, "filter": 20e6, "frequency": 2.45e9, "amp": 0, "gain_VGA": 0}
    heard = run("rx", HACKRF, "--duration 0.2 --json", **hackrf.options)
    assert heard.values == [1]
    assert "0 overflows" in heard.errors


@pytest.mark.parametrize(
    "options", [HACKRF, "--radio soapy --freq 1G --stream-args buffers=40 --lo-offset 500k"]
)
def test_all_that_is_reported_has_left(hackrf, options):
    values = np.random.default_rng(0).integers(2, size=70).tolist()
    result = run("tx", options, "--gap 0 --send", ",".join(map(str, values)), **hackrf.options)
    assert "sent 70 bursts\n" in result.errors
    assert on_air(hackrf, "--rate 18M" + " --offset -500k" * ("offset" in options)) == values


def test_a_file_of_values_crosses_an_echo_and_dc_with_no_noise_but_the_8_bits(hackrf, tmp_path):
    rng = np.random.default_rng(1)
    values = rng.integers(2, size=200).tolist()
    (tmp_path / "values.txt").write_text(" ".join(map(str, values)))
    run("tx", HACKRF, f"--gap 100us --send @{tmp_path}/values.txt", **hackrf.options)
    sent = np.fromfile(hackrf.air, np.int8).astype(np.float32).view(np.complex64)
    assert on_air(hackrf) == values
    sent = np.pad(np.trim_zeros(sent), 9000)
    turning = np.exp(2j * np.pi * np.arange(len(sent)) / len(sent))  # each burst has its own phase
    heard = sent + turning * np.roll(sent, 54)  # 3 µs at 18 MS/s
    parts = heard.astype(np.complex64).view(np.float32)
    peak = 127 - 20  # the stand-in adds a DC of 20
    np.rint(parts * (peak / np.abs(parts).max())).astype(np.int8).tofile(hackrf.air)
    assert run("rx", HACKRF, "--duration 0.1 --json", **hackrf.options).values == values


def test_ctrl_c_reports_no_more_than_has_left(hackrf):
    command = [*hackrf.options["prefix"], *COMMAND, *words([f"tx {HACKRF} --send 1 --repeat"])]
    with started(command, hackrf.env) as child:
        while wait_for(child.stderr, "bursts sent").startswith("0 "):  # as on a busy computer
            pass
        child.send_signal(signal.SIGINT)
        assert child.wait() == 0
        sent, more = map(int, re.search(r"sent (\d+) .* up to (\d+)", child.stderr.read()).groups())
    assert 0 < sent <= len(on_air(hackrf)) <= sent + more


@pytest.mark.parametrize(
    ("arguments", "expected", "warned"),
    [
        ("tx --send 1 --gain 30", {"amp": 0, "gain_VGA": 30}, False),
        ("tx --send 1 --gain 61", {"amp": 0, "gain_VGA": 47}, True),
        ("tx --send 1 --gain 30 --amp", {"amp": 1, "gain_VGA": 16}, False),
        ("rx --duration 1ms --gain 116", {"amp": 0, "gain_LNA": 40, "gain_VGA": 62}, True),
        ("rx --duration 1ms --gain 38 --amp", {"amp": 1, "gain_LNA": 16, "gain_VGA": 8}, False),
        ("rx --duration 1ms --stage-gain lna=8", {"gain_LNA": 8, "gain_VGA": 8}, False),
    ],
)
def test_amplifier_stays_off_unless_asked(hackrf, arguments, expected, warned):
    errors = run(arguments, HACKRF, **hackrf.options).errors
    log = hackrf.log()
    assert dict(log).items() >= expected.items()
    assert (("amp", 1) in log) == ("--amp" in arguments)
    assert ("capped" in errors and "--amp" in errors) == warned


def test_stages_add_up_to_the_total_in_their_own_steps():
    for total in range(0, 103, 2):
        stages = hackrf_stages(total, sending=False, amp=False)
        assert sum(stages.values()) == total
        assert (stages["AMP"], stages["LNA"] % 8, stages["VGA"] % 2) == (0, 0, 0)


@pytest.mark.parametrize(
    ("arguments", "doing"), [("tx --send 1 --repeat", "taking"), ("rx --duration 9", "delivering")]
)
def test_pulled_cable_ends_the_command(hackrf, arguments, doing):
    hackrf.env["VIRTUAL_STALL"] = "1000000"
    result = run(arguments, HACKRF, code=1, **hackrf.options)
    assert f"stopped {doing} samples" in result.errors


@pytest.mark.parametrize("ppm", [-40, 40])
def test_narrow_link_goes_from_a_hackrf_to_an_rtl_sdr(hackrf, ppm):
    link = "--freq 915M --preset narrow"
    run("tx --radio hackrf --send 1,0,-,1", link, **hackrf.options)
    assert dict(hackrf.log()).items() >= {"rate": 9e6, "filter": 5e6}.items()
    sent = np.fromfile(hackrf.air, np.int8).astype(np.float32).view(np.complex64)
    sent = np.pad(np.trim_zeros(sent), (9000, 360000))[:360000] + 8  # with a carrier leak
    sent = sent * np.exp(2j * np.pi * ppm * 915 / 9e6 * np.arange(len(sent)))
    kept = round(48000 * (1 - ppm * 1e-6))  # an ideal resampler, to the other crystal's 2.4 MS/s
    spectrum = np.fft.fft(sent)
    heard = np.fft.ifft(np.r_[spectrum[:kept], spectrum[-kept:]]) * 2.4 / 9
    np.rint(heard.astype(np.complex64).view(np.float32)).astype(np.int8).tofile(hackrf.air)
    hackrf.env["USB_DEVICE"] = "rtlsdr"
    result = run("rx --radio soapy --duration 0.1 --json", link, **hackrf.options)
    assert "2.4 MS/s" in result.errors
    assert result.values == [1, 0, None, 1]


@pytest.mark.parametrize(
    ("device", "arguments", "message"),
    [
        ("hackrf", f"tx {HACKRF} --send 1 --rate 19.2M", "its nearest is 19000000"),
        ("hackrf", f"tx {HACKRF} --send 1 --freq 9G", "--freq: this radio allows"),
        ("hackrf", f"tx {HACKRF} --send 1 --stage-gain AMP=14", "--amp does"),
        ("hackrf", f"rx {HACKRF} --antennas 2", "--antennas: HackRF"),
        ("hackrf", f"rx {HACKRF} --agc", "--agc: HackRF"),
        ("rtlsdr", "rx --radio soapy --freq 915M", "--preset narrow"),
        ("rtlsdr", "tx --radio soapy --freq 915M --send 1", "can send on 0 channels"),
    ],
)
def test_what_a_radio_cannot_do_is_named(hackrf, device, arguments, message):
    hackrf.env["USB_DEVICE"] = device
    assert message in run(arguments, code=2, **hackrf.options).errors.splitlines()[-1]
    assert not hackrf.air.exists()


def test_frequency_is_never_assumed():
    assert "--freq: is needed" in refusal("tx --radio hackrf --send 1")
