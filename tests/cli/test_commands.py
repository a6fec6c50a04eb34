"""`loopback`, `tx` and `rx` as the README and docs/commands.md describe them."""

import resource
import signal
import subprocess

import numpy as np
import pytest
from command import COMMAND, ROOT, refusal, run, started, wait_for
from gnuradio.golaycs.cli import parser


def test_loopback_prints_what_was_sent_and_read():
    lines = run("loopback").text.splitlines()
    assert lines[1].partition("sent")[2] == lines[2].partition("read")[2] != ""
    assert lines[3] == "200 values sent, 0 errors; PAPR 3.0103 dB"


@pytest.mark.parametrize(
    ("options", "sent", "papr_db"),
    [
        ("--sync none --user 0,1,2,3,4,5 --channel iid", 180, 3.0103),
        ("--scheme coherent --bits 2 --user 1,4 --burst-symbols 7 --cfo 200k", 60, 3.0103),
        ("--scheme two-symbol --rate 20M", 30, 3.0103),
        ("--scheme multibit --bits 11 --burst-symbols 3", 30, 3.0103),
        ("--scheme nr-u --sync none --pair 30", 30, 5.63),
    ],
)
def test_loopback_reads_every_scheme(options, sent, papr_db):
    (row,) = run("loopback --count 30 --snr 15 --json", options).rows
    assert (row["sent"], row["errors"]) == (sent, 0)
    assert 3 < row["papr_db"] <= papr_db + 1e-3


def test_loopback_counts_errors_where_nothing_gets_through():
    (row,) = run("loopback --count 50 --snr -40 --json").rows
    assert row["errors"] == 50


def test_bare_symbols_are_the_contracts_samples(tmp_path):
    path = tmp_path / "a.cf32"
    run("tx", path, "--send 1,-,0 --sync none --user 2")
    symbols = np.fromfile(path, np.complex64).reshape(3, 2192)
    assert np.array_equal(symbols[:, :144], symbols[:, -144:])
    assert not symbols[1].any()
    occupied = np.flatnonzero(np.abs(np.fft.fftshift(np.fft.fft(symbols[0, 144:]))) > 1) - 1024
    assert occupied.tolist() == [-552 + 120 * rb + n for rb in range(10) for n in range(12)]
    rows = run("rx", path, path, "--sync none --user 2,3 --json").rows
    assert [(r["symbol"], r["sample"], r["user"], r["value"]) for r in rows] == [
        (n, 2192 * n, user, value if user == 2 else None)
        for n, value in enumerate([1, None, 0])
        for user in (2, 3)
    ]


def test_short_last_burst_is_filled_and_followed_by_its_gap(tmp_path):
    path = tmp_path / "a.cs16"
    run("tx", path, "--send 1,0,1 --burst-symbols 2 --gap 0.5ms")
    period = 6 * 2192 + 15360
    assert path.stat().st_size == 4 * 2 * period
    rows = run("rx", path, "--burst-symbols 2 --json").rows
    assert [(r["burst"], r["symbol"], r["sample"], r["value"]) for r in rows] == [
        (n // 2, n, n // 2 * period + (4 + n % 2) * 2192, value)
        for n, value in enumerate([1, 0, 1, None])
    ]


def test_numbers_as_people_type_them():
    assert {parser.hertz(t) for t in ("30.72e6", "30.72M", "30.72 MS/s", "30720kHz")} == {30.72e6}
    assert parser.hertz("2.45GHz") == 2.45e9
    assert parser.seconds("0.5us") == 5e-7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("transmit", "is not a command"),
        ("loopback --snr nan", "--snr: must be a number"),
        ("loopback --channel rayleigh", "--channel: must be one of awgn, flat"),
        ("loopback --antennas 9", "--antennas: must be a whole number from 1 to 8"),
        ("loopback --bits 2 --user 0,3", "--user: must be a whole number from 0 to 2"),
        ("loopback --rb-count 14", "the nearest is 12 or 16"),
        ("tx kept.cf32 --send 1,2", "--send: '2' is not a value"),
        ("tx kept.cf32 --send @missing", "missing: no such file"),
        ("tx kept.cf32 --send 1 --rate 10M", "--rate: 10 MS/s is too narrow"),
        ("tx kept.cf32 --send 1 --rate 1e12", "--rate: must be a number from"),
        ("tx kept.cf32 --send 1 --burst-symbols 15", "--burst-symbols"),
        ("tx kept.cf32 --send 1 --repeat", "--repeat: needs --duration"),
        ("tx none/a.cf32 --send 1", "cannot be written"),
        ("rx missing.cf32", "missing.cf32: no such file"),
        ("rx .", "is a folder"),
        ("rx kept.cf32 --dtx-to-ack 0.9", "--dtx-to-ack"),
        ("rx kept.cf32 --record kept.cf32", "would overwrite"),
        ("rx a_18Msps.cs8 a_20Msps.cs8", "must share a rate"),
        ("rx -", "standard input: is empty"),
        ("simulate --csv kept.cf32", "choose another name"),
        ("sets --size 1000", "--size"),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(tmp_path, arguments, message):
    names = ["a_18Msps.cs8", "a_20Msps.cs8", "kept.cf32"]
    for name in names:
        (tmp_path / name).write_text("precious")
    assert message in refusal(arguments, cwd=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(
        names, "precious"
    )


@pytest.mark.parametrize("name", ["a.cf32", "a.sigmf-meta"])
def test_full_disk_is_reported_and_leaves_what_was_there(tmp_path, name):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (64 << 20, 64 << 20))

    (tmp_path / name).write_text("precious")
    result = run(
        "tx", name, "--send 1 --repeat --duration 1", code=1, cwd=tmp_path, preexec_fn=limit
    )
    assert f"{name}: File too large" in result.errors
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "precious"}


def test_interrupted_tx_leaves_no_file(tmp_path):
    arguments = ["tx", "a.cs8", "--send", "1", "--repeat", "--duration", "100"]
    with started([*COMMAND, *arguments], cwd=tmp_path, stdin=subprocess.DEVNULL) as child:
        wait_for(child.stderr, "written")
        child.send_signal(signal.SIGINT)
        assert child.wait() == 1
    assert not list(tmp_path.iterdir())


def test_words_of_11_bits_go_through_a_recording(tmp_path):
    path = tmp_path / "a.sigmf-meta"
    run("tx", path, "--scheme multibit --bits 11 --send 255,2047,-,0 --burst-symbols 4")
    assert run("rx --json", path).values == [255, 2047, None, 0]
    assert run("metrics --json", path).rows[0]["papr_db"] == pytest.approx(3.01, abs=0.01)


@pytest.mark.parametrize("sync", ["none", "preamble"])
def test_loopback_adds_interferers(sync):
    options = f"loopback --sync {sync} --count 100 --snr 3 --interferer rb=30,tone=20 --json"
    paper, adaptive = (run(options, "--detector", name).rows[0] for name in ("paper", "adaptive"))
    assert adaptive["errors"] < paper["errors"] / 2


@pytest.mark.parametrize(
    "arguments",
    [
        "--help",
        "rx --help",
        "loopback --scheme multibit --bits 11 --count 40",
        "simulate --snr=-12,-5 --trials 250 --sync preamble",
        "simulate --snr=-5 --trials 250 --scheme multibit --bits 7",
        "rx tests/data/format1.sigmf-meta",
        "metrics --scheme multibit --bits 5",
        "doctor",
    ],
)
def test_output_fits_80_columns(arguments):
    result = run(arguments, env={"COLUMNS": "80"}, cwd=ROOT)
    lines = result.text.splitlines()  # notes are wrapped only on a terminal
    assert len(lines) > 1
    assert not [line for line in lines if len(line) > 80]


def test_loopback_works_without_the_optional_speed_ups(tmp_path):
    (tmp_path / "threadpoolctl.py").write_text("raise ImportError")
    env = {"PYTHONPATH": str(tmp_path), "GOLAYCS_NO_FFTW": "1"}
    (row,) = run("loopback --count 20 --rate 20M --json", env=env).rows
    assert (row["errors"], row["papr_db"]) == (0, 3.0103)
