"""./gr-golaycs in an active environment, with stand-ins for GNU Radio, pip and apt."""

import sys
from pathlib import Path

import numpy
from command import ROOT, execute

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
