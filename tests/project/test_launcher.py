"""./gr-golaycs and what it installs, with stand-ins for GNU Radio, pip, sudo and apt."""

import os
import pty
import select
import subprocess
import sys
from pathlib import Path

import numpy
import pytest
from command import ROOT, execute, started

# As with NumPy 1.21, the newest Numba that pip offers cannot be imported.
PIP = """
import pathlib, sys, sysconfig
site = pathlib.Path(sysconfig.get_path("purelib"))
(wanted,) = [word for word in sys.argv if word.startswith("numba>")]
version = "0.57.1" if "!=0.58.0" in wanted else "0.58.0"
works = "class version_info: short = 0, 57"
(site / "numba.py").write_text(works if version == "0.57.1" else "raise ImportError")
(site / "numba-0.dist-info").mkdir(exist_ok=True)
(site / "numba-0.dist-info/METADATA").write_text(f"Name: numba\\nVersion: {version}")
"""
MODULES = {
    "gnuradio/__init__.py": "import pkgutil; __path__ = pkgutil.extend_path(__path__, __name__)",
    "gnuradio/gr.py": "",
    "gnuradio/golaycs/__init__.py": "raise SystemExit('this is the installed copy')",
    "pip/__main__.py": PIP,
    "pip/__init__.py": "",
    "threadpoolctl.py": "",
    "matplotlib.py": "",
}


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def test_an_active_environment_comes_first_and_runs_the_checkout(tmp_path):
    active, site, venv = tmp_path / "active", tmp_path / "site", tmp_path / "venv"
    for name, text in MODULES.items():
        (site / name).parent.mkdir(parents=True, exist_ok=True)
        (site / name).write_text(text)
    for folder in Path(numpy.__file__).parents[1].glob("numpy*"):
        (site / folder.name).symlink_to(folder)
    # Its virtual environments see only those modules, and get no pip of their own.
    make = f'[ "$2" = venv ] && exec {sys.executable} -m venv --without-pip "$4"'
    script(active / "bin/python", f'{make}\nexec {sys.executable} "$@"')
    script(tmp_path / "tools/apt-get", f"touch {tmp_path}/apt-was-used")
    script(tmp_path / "tools/dpkg-query", "exit 1")
    (tmp_path / "bash-3.2").write_text("enable -n mapfile readarray")
    env = {
        "CONDA_PREFIX": str(active),
        "VIRTUAL_ENV": "",
        "GOLAYCS_PYTHON": "",
        "GOLAYCS_NO_APT": "",
        "GOLAYCS_VENV": str(venv),
        "PYTHONPATH": str(site),
        "PATH": f"{tmp_path}/tools:/usr/bin:/bin",
        "BASH_ENV": str(tmp_path / "bash-3.2"),
    }
    result = execute([ROOT / "gr-golaycs", "--version"], env=env)
    assert result.text.startswith("gr-golaycs 1.")
    assert f"{active}/bin/python" in result.errors.replace("\n", "")  # long lines are folded
    assert not (tmp_path / "apt-was-used").exists()
    (numba,) = venv.glob("lib/python3*/site-packages/numba-0.dist-info/METADATA")
    assert numba.read_text().endswith("0.57.1")
    assert not execute([ROOT / "gr-golaycs", "--version"], env=env).errors


@pytest.fixture
def bare_system(tmp_path):
    """The variables of a Debian without packages. Its commands only note how they were called."""
    tools, calls = tmp_path / "tools", tmp_path / "calls"
    calls.touch()
    script(tools / "sudo", f'echo "sudo $*" >>{calls}; exec "$@"')
    script(tools / "apt-get", f'echo "apt-get $*" >>{calls}')
    script(tools / "apt-cache", "echo Candidate: 1")
    script(tools / "dpkg-query", "exit 1")
    (tmp_path / "gnuradio.py").touch()  # hides GNU Radio, so the launcher ends after apt
    unset = "CONDA_PREFIX", "VIRTUAL_ENV", "GOLAYCS_PYTHON", "GOLAYCS_NO_APT"
    return dict.fromkeys(unset, "") | {
        "GOLAYCS_VENV": str(tmp_path / "venv"),
        "PYTHONPATH": str(tmp_path),
        "PATH": f"{tools}:/usr/bin:/bin",
    }


@pytest.fixture
def terminal():
    """The user's end, and the program's."""
    ends = pty.openpty()
    yield ends
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(
    ("streams", "typed", "installs"),
    [
        ("stdin stderr", b"y\n", True),
        ("stdin stderr", b"\n", True),
        ("stdin stderr", b"n\n", False),
        ("stdin stderr", b"yikes\n", False),
        ("stdin stderr", b"\x04", False),  # Ctrl-D
        ("stdin", b"n\n", False),  # as with 2>log
        ("stderr", b"yes\n", True),  # as with samples from a pipe
    ],
)
def test_on_a_terminal_it_asks_before_apt(
    bare_system, terminal, tmp_path, streams, typed, installs
):
    (user, program), calls = terminal, tmp_path / "calls"
    options = {"stdin": subprocess.PIPE} | dict.fromkeys(streams.split(), program)
    with started([ROOT / "gr-golaycs", "loopback"], bare_system, **options) as child:
        shown = b""
        while not shown.endswith(b"[Y/n] ") and child.poll() is None:
            if select.select([user], [], [], 0.1)[0]:
                shown += os.read(user, 1)
        sudo = "sudo " if os.geteuid() else ""
        assert f"{sudo}apt-get install --no-install-recommends gnuradio " in shown.decode()
        assert not calls.read_text()
        os.write(user, typed)
        assert child.wait() == 1  # since there is still no GNU Radio
    assert ("--no-remove gnuradio " in calls.read_text()) == bool(calls.read_text()) == installs


@pytest.mark.parametrize("has_screen", [False, True])
def test_without_a_keyboard_it_does_not_ask(bare_system, terminal, tmp_path, has_screen):
    options = {"stdin": subprocess.DEVNULL, "stderr": terminal[1]} if has_screen else {}
    options = {"stdin": subprocess.PIPE} | options
    with started([ROOT / "gr-golaycs", "loopback"], bare_system, **options) as child:
        assert child.wait() == 1
    assert "--no-remove gnuradio " in (tmp_path / "calls").read_text()
