"""Each example compiles with grcc under a fresh HOME and runs; block files match their blocks."""

import inspect
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml
from command import ROOT, execute, run, started, wait_for
from flow import pdu, transmit
from gnuradio import golaycs
from gnuradio.golaycs.cli.installation.locations import environment

RELEASES = ROOT / "tests/data/released"
EXAMPLES = sorted((RELEASES / "e0f7fe0").glob("*.grc"))
BLOCK_FILES = sorted((ROOT / "grc").glob("*.block.yml"))
VIRTUAL_USRP = ["--device-args", "type=soapy,driver=clocked"]


def companion(home):
    return environment() | {"HOME": str(home), "QT_QPA_PLATFORM": "offscreen"}


def grcc(folder, *paths, code=0):
    command = [sys.executable, shutil.which("grcc"), "-o", folder, *paths]
    return execute(command, code, companion(folder))


@pytest.fixture(scope="module")
def today(new_home):
    folder = new_home()
    grcc(folder, *sorted((ROOT / "examples").glob("*.grc")))
    return folder


@pytest.fixture(scope="module")
def released(new_home):
    """The first release's examples, which must keep working as they are."""
    folder = new_home()
    grcc(folder, *EXAMPLES)
    return folder


@pytest.fixture(scope="module")
def second_release(new_home):
    folder = new_home()
    grcc(folder, *sorted((RELEASES / "98db8b3").glob("*.grc")))
    return folder


@pytest.fixture(params=["today", "released"])
def built(request):
    return request.getfixturevalue(request.param)


def window(built, name, *arguments, prefix=(), env=None):
    runner = [sys.executable, ROOT / "tests/helpers/run_window.py", built / f"{name}.py"]
    result = execute([*prefix, *runner, *arguments], env=companion(built) | (env or {}))
    return json.loads(result.text.partition("RESULT")[2].splitlines()[0])


@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES if "loopback" in path.stem])
def test_loopbacks_count_and_their_slider_works(built, name):
    result = window(built, name)
    for counts in result["counts"]:
        assert counts["sent"] >= 400
        assert counts["errors"] <= 0.02 * counts["sent"]
    assert result["after_slider"] < 400
    assert result.get("papr_db", 3.01) == pytest.approx(3.01, abs=0.005)


@pytest.mark.parametrize(("kind", "options"), [("hackrf", []), ("usrp", VIRTUAL_USRP)])
def test_radio_flowgraphs_hear_each_other(built, request, kind, options):
    radio = request.getfixturevalue("hackrf" if kind == "hackrf" else "radio")
    script = [*radio.options["prefix"], sys.executable, built / f"{kind}_tx.py", *options]
    unset = execute(script, 1, companion(built) | radio.options["env"])
    assert "Nothing was sent" in unset.errors
    assert not radio.air.exists() or not radio.air.stat().st_size
    window(built, f"{kind}_tx", "--freq", "2.45G", *options, **radio.options)
    (counts,) = window(built, f"{kind}_rx", *options, **radio.options)["counts"]
    assert counts["sent"] >= 400
    assert counts["errors"] <= 4  # closing the sender's window may cut its last burst


@pytest.mark.parametrize(("kind", "options"), [("hackrf", []), ("usrp", VIRTUAL_USRP)])
def test_radio_flowgraphs_count_lost_bursts(today, request, kind, options):
    radio = request.getfixturevalue("hackrf" if kind == "hackrf" else "radio")
    link = golaycs.Link(burst_symbols=4)
    rate_hz = 18e6 if kind == "hackrf" else 25e6
    sender = golaycs.transmitter(link, radio_rate_hz=rate_hz)
    bursts = transmit(sender, [pdu([1, 0, 1, 1] * 120)]).data.reshape(120, -1)
    bursts[[40, 41, 70]] = 0
    samples = np.append(np.zeros(1_000_000, np.complex64), bursts)
    np.rint(100 * samples.view(np.float32)).astype(np.int8).tofile(radio.air)
    (counts,) = window(today, f"{kind}_rx", *options, **radio.options)["counts"]
    assert (counts["lost_bursts"], counts["errors"]) == (3, 0)


@pytest.mark.parametrize(
    ("kind", "driver", "options"),
    [
        ("usrp", "duplex", "--device-args type=soapy,driver=duplex"),
        ("soapy", "fifo", "--driver fifo --tx-port TX/RX --rx-port RX2"),
    ],
)
def test_one_radio_hears_itself_in_a_flowgraph(today, duplex, kind, driver, options):
    radio = duplex(driver=driver, loss_db=60, ramp_s=1e-4)
    script = [*radio.options["prefix"], sys.executable, today / f"{kind}_loopback.py"]
    unset = execute([*script, *options.split()], 1, companion(today) | radio.env)
    assert "Nothing was sent" in unset.errors
    assert "burst_at_gain" not in dict(radio.log())
    result = window(today, f"{kind}_loopback", "--freq", "2.45G", *options.split(), **radio.options)
    assert result["ready"]
    assert result["counts"][0]["errors"] == result["counts"][0]["lost"] == 0


def test_multibit_loopback(today):
    result = window(today, "loopback_multibit")
    assert result["ready"]
    assert result["counts"][0]["errors"] <= 0.01 * result["counts"][0]["sent"]
    assert result["papr_db"] == pytest.approx(3.01, abs=0.005)


@pytest.mark.parametrize("name", ["arq_ofdm", "burst_loopback"])
def test_the_second_release_s_examples_still_run(second_release, name):
    assert window(second_release, name)["ready"]


def test_buttons_light_their_lamps(today):
    assert window(today, "buttons")["ready"]


def test_amplifier_shows_both_peaks(today):
    assert window(today, "amplifier")["peaks_db"] == pytest.approx([3.01, 5.5], abs=0.25)


def test_packets_cross_stock_ofdm_although_some_are_lost(today):
    result = window(today, "arq_ofdm")
    assert result["ready"]
    assert result["counts"][0]["repeated"] > 0


def test_usrp_sender_and_station_deliver_through_virtual_radios(today, radio, tmp_path):
    down, up = tmp_path / "down", tmp_path / "up"
    options = ["--freq", "915M", "--answer-freq", "920M", *VIRTUAL_USRP]

    def env(sent, heard):
        sent.touch()
        return radio.env | {"VIRTUAL_AIR": str(sent), "VIRTUAL_HEARD": str(heard)}

    prefix, quiet = radio.options["prefix"], dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)
    station = [*prefix, sys.executable, today / "usrp_arq_station.py", *options]
    sending, answering = env(down, up), env(up, down)
    with started(station, companion(today) | answering, **quiet):
        result = window(today, "usrp_arq_sender", *options, prefix=prefix, env=sending)
    assert result["ready"], result


def test_usrp_example_stops_at_a_rate_that_the_radio_lacks(today, radio):
    script = [*radio.options["prefix"], sys.executable, today / "usrp_rx.py", *VIRTUAL_USRP]
    env = companion(today) | radio.env | {"VIRTUAL_N210": "1"}
    assert "runs at 25000000" in execute([*script, "--samp-rate", "30.72M"], 1, env).errors


def test_script_redraws_a_figure(tmp_path):
    script = ROOT / "examples/error_rates.py"
    execute([sys.executable, script, "250"], env={"MPLBACKEND": "agg"}, cwd=tmp_path)
    assert (tmp_path / "error_rates.png").read_bytes().startswith(b"\x89PNG")
    assert len(script.read_text().splitlines()) < 40


def test_pdus_go_in_and_come_out(built):
    with started([sys.executable, "-u", built / "messages.py"], stdin=subprocess.PIPE) as child:
        assert "01 00 01" in wait_for(child.stdout, "0000:")
        child.stdin.write("\n")
        child.stdin.flush()
        assert child.wait() == 0


@pytest.mark.parametrize(
    ("examples", "name"), [("today", "a.cs8"), ("today", "a.sigmf-meta"), ("released", "a.cf32")]
)
def test_file_flowgraphs_and_commands_read_each_other(request, examples, tmp_path, name):
    built, path = request.getfixturevalue(examples), tmp_path / name
    execute([sys.executable, built / "to_file.py", "--path", path])
    assert run("rx --json", path).values == [1, 0, None, 1]
    path = tmp_path / f"b_20Msps{path.suffix}"
    run("tx --send 0,1,1 --rate 20M", path)
    text = execute([sys.executable, built / "from_file.py", "--path", path]).text
    assert re.findall(r"^0000: (\w\w)", text, re.MULTILINE) == ["00", "01", "01"]


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        (
            "golaycs_link\n  parameters: {}",
            "golaycs_link\n  parameters: {preset: custom, rb_count: '14'}",
            "the nearest is 12 or 16",
        ),
        ("mapper\n  parameters: {}", "mapper\n  parameters: {user: '6'}", "User: must be a whole"),
        ("golaycs_noncoherent_mapper", "golaycs_coherent_mapper", "Use the Non-coherent Mapper"),
    ],
)
def test_impossible_settings_turn_a_block_red(new_home, before, after, message):
    home = new_home()
    text = (RELEASES / "e0f7fe0/to_file.grc").read_text()
    assert before in text
    (home / "a.grc").write_text(text.replace(before, after))
    assert message in grcc(home, home / "a.grc", code=1).text
    assert not (home / "to_file.py").exists()


def test_every_block_has_a_file_with_help_and_callbacks_that_exist():
    files = {file["id"]: file for file in (yaml.safe_load(p.read_text()) for p in BLOCK_FILES)}
    classes = {name for name in golaycs.__all__ if inspect.isclass(getattr(golaycs, name))}
    classes.remove("StreamReceiver")  # the one class that is for use without GNU Radio
    assert set(files) == {f"golaycs_{name.lower()}" for name in classes}
    assert len({file["category"] for file in files.values()}) == 1
    for name in classes - {"Link"}:
        file, block = files[f"golaycs_{name}"], getattr(golaycs, name)
        assert len(file["documentation"]) > 100
        setters = {n for base in block.__mro__ if "golaycs" in base.__module__ for n in vars(base)}
        callbacks = {call.partition("(")[0] for call in file["templates"].get("callbacks", [])}
        assert {n for n in setters if n.startswith("set_")} <= callbacks <= setters
        parameters = {parameter["id"] for parameter in file["parameters"]}
        assert set(inspect.signature(block).parameters) <= parameters
