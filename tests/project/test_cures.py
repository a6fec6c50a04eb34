"""Every cure fits the system that it is printed on."""

import shutil
import sys

import pytest
from command import run
from gnuradio.golaycs.cli.commands import doctor
from gnuradio.golaycs.cli.installation import programs
from gnuradio.golaycs.study.simulation.cluster import open_runner
from gnuradio.golaycs.support import cures


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Makes this look like a system that has these tools, and returns its Python's prefix."""

    def become(*tools, platform="linux", conda=False, candidate="0.56.4"):
        for tool in tools:
            (tmp_path / tool).write_text(f"#!/bin/sh\necho '  Candidate: {candidate}'")
            (tmp_path / tool).chmod(0o755)
        if conda:
            (tmp_path / "conda-meta").mkdir()
        monkeypatch.setenv("PATH", str(tmp_path))
        monkeypatch.setattr(shutil, "which", lambda name: name in tools)
        monkeypatch.setattr(cures.glob, "glob", lambda pattern: ["apt's lists"])
        monkeypatch.setattr(sys, "platform", platform)
        monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
        monkeypatch.setattr(sys, "path", [*sys.path, cures.DEBIAN_MODULES])
        monkeypatch.setitem(sys.modules, "numba", None)
        return tmp_path

    return become


def fftw():
    return cures.system_package("FFTW", "libfftw3-single3", "fftw", "fftw")


def test_conda_comes_before_apt(system):
    prefix = system("apt-get", "apt-cache", "mamba", conda=True)
    assert fftw() == f"mamba install -p {prefix} -c conda-forge fftw"
    assert cures.python_module("numba") == f"mamba install -p {prefix} -c conda-forge numba"
    assert doctor._part_cure("qtgui").endswith("conda-forge gnuradio-qtgui")


@pytest.mark.parametrize(
    ("candidate", "words"),
    [
        ("0.56.4+dfsg-2", "apt-get install python3-numba"),
        ("0.55.1-0ubuntu2", "pip install --upgrade 'numba>=0.56,!=0.58.0' numpy=="),
        ("(none)", "pip install"),
    ],
)
def test_apt_is_offered_only_if_its_numba_will_do(system, candidate, words):
    system("apt-get", "apt-cache", candidate=candidate)
    assert words in cures.python_module("numba")


def test_missing_dask_gets_the_systems_cure(system, monkeypatch):
    prefix = system("conda", conda=True)
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setitem(sys.modules, "dask", None)
    with pytest.raises(RuntimeError, match=f"conda install -p {prefix} .* distributed"):
        open_runner(1, None).__enter__()


@pytest.mark.parametrize(("installed", "status"), [(False, "warning"), (True, "ok")])
def test_installing_in_conda_satisfies_a_checkouts_doctor(system, monkeypatch, installed, status):
    prefix = system("conda", conda=True)
    if installed:
        (prefix / programs.BLOCK_FILE).touch()
    package = str(prefix / "golaycs/__init__.py") if installed else None
    companion = programs.Companion("python", [str(prefix)], "", "", "", package, True)
    monkeypatch.setattr(doctor, "which", lambda program: program)
    monkeypatch.setattr(doctor, "survey", lambda: companion)
    monkeypatch.setattr(doctor, "ask", lambda *question: (True, ""))
    ((_, found, _, cure),) = doctor._companion()
    assert (found, "pip install" in str(cure)) == (status, not installed)


def test_macos_has_homebrew(system):
    system("brew", platform="darwin")
    assert fftw() == "brew install fftw"


def test_windows_has_its_own_quotes(system):
    system(platform="win32")
    assert ' "numba>=0.56,!=0.58.0" ' in cures.python_module("numba")
    assert "radioconda" in fftw()


def test_conda_does_not_count_the_systems_programs(tmp_path, monkeypatch):
    (tmp_path / "conda-meta").mkdir()
    assert programs.which("grcc")
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    assert not programs.which("grcc")


@pytest.mark.parametrize(
    ("version", "status", "untested"),
    [
        ("3.10.5.1", "ok", False),
        ("3.10.9.2", "ok", True),
        ("3.10.13.0", "warning", True),
        ("v3.11.0.0git-1104-g14d6a758", "warning", True),
        ("g14d6a758", "warning", True),
        ("3.9.8.0", "error", False),
    ],
)
def test_doctor_says_which_versions_were_not_tested(version, status, untested):
    finding = doctor._version(version)
    assert (finding[1], "not tested" in finding[2]) == (status, untested)


def test_doctor_misses_qtgui_when_it_is_absent(monkeypatch):
    monkeypatch.setitem(sys.modules, "gnuradio.qtgui", None)
    assert doctor._windows()[:2] == ("gr-qtgui", "warning")


def test_doctor_counts_only_the_drivers_that_soapy_would_load(tmp_path, monkeypatch):
    pytest.importorskip("gnuradio.soapy")
    (tmp_path / "libLMS7Support.so").touch()
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(tmp_path / "none"))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(tmp_path))
    monkeypatch.setattr(doctor, "ask", lambda code: programs.ask(code * ("soapy" in code)))
    status = {finding[0]: finding[1] for finding in doctor._drivers(probe=False)}
    assert (status["LimeSuite"], status["SoapyHackRF"]) == ("ok", "warning")


def test_doctor_names_the_cure_for_a_strangers_pmt(tmp_path):
    (tmp_path / "pmt.py").write_text("")
    rows = run("doctor --json", code=1, env={"PYTHONPATH": str(tmp_path)}).rows
    assert any("pip uninstall pmt" in row["cure"] for row in rows if row["status"] == "error")
