"""Three ways to install, each used from another folder without this checkout on the path."""

import importlib.util
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from command import ROOT, execute, run

SOURCES = ("python", "grc", "examples", "CMakeLists.txt", "pyproject.toml", "README.md", "LICENSE")
BASE_PYTHON = Path(sys.base_prefix, "bin/python3")


@pytest.fixture
def sources(tmp_path):
    folder = tmp_path / "sources"
    folder.mkdir()
    execute(["cp", "-r", *SOURCES, folder], cwd=ROOT)
    return folder


def check(home, prefix, python, env=None, thorough=True):
    shutil.rmtree(home / "sources")
    options = {"cwd": home, "env": {"HOME": str(home), "PYTHONPATH": "", "GRC_BLOCKS_PATH": ""}}
    command = prefix / "bin/gr-golaycs"
    (row,) = execute([command, "loopback", "--count=10", "--json"], **options).rows
    assert (row["sent"], row["errors"]) == (10, 0)
    if not thorough:
        return

    rows = execute([command, "doctor", "--json"], **options).rows
    cure = next(row["cure"] for row in rows if "see the blocks" in row["detail"])
    execute(["sh", "-c", cure], **options)
    example = prefix / "share/gnuradio/examples/golaycs/to_file.grc"
    execute(["grcc", "-o", home, example], **options)  # the user's ordinary one
    execute([BASE_PYTHON, "to_file.py"], **options)
    execute([command, "register", "--undo"], **options)
    execute(["grcc", "-o", home, example], 1, **options)
    execute([command, "grcc", "-o", home, example], **options)
    options["env"] |= env or {}
    assert run("rx --json", home / "bursts.sigmf-meta").values == [1, 0, None, 1]

    code = "from gnuradio import golaycs; import numpy; print(golaycs.__file__, numpy.__version__)"
    path, version = execute([python, "-c", code], **options).text.split()
    assert Path(path).is_relative_to(prefix)
    assert version == np.__version__


def test_cmake_into_a_prefix_without_a_compiler(tmp_path, sources):
    prefix, build, none = tmp_path / "prefix", tmp_path / "build", {"CC": "false", "CXX": "false"}
    execute(["cmake", "-S", sources, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}"], env=none)
    execute(["make", "-C", build, "install"])
    (site,) = prefix.glob("lib/*/*-packages")
    check(tmp_path, prefix, BASE_PYTHON, {"PYTHONPATH": str(site)})


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_pip_into_an_environment(tmp_path, sources, route):
    prefix = tmp_path / "venv"
    execute([BASE_PYTHON, "-m", "venv", "--system-site-packages", "--without-pip", prefix])
    # The test environment's own build backend is used, so that this needs no network.
    pip, wheels = [sys.executable, "-m", "pip"], tmp_path / "wheels"
    build = [*pip, "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", wheels]
    install = [*pip, "--python", prefix / "bin/python", "install", "--no-index"]
    if route == "wheel":
        execute([*build, sources])
        execute([*install, *wheels.glob("*.whl")])
    else:
        git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", "-C", sources]
        for step in ["init"], ["add", "."], ["commit", "--no-verify", "-m", "a"]:
            execute([*git, *step])
        backend = tmp_path / "backend"
        backend.mkdir()
        for name in "hatchling", "packaging", "pathspec", "pluggy", "trove_classifiers", "tomlkit":
            if spec := importlib.util.find_spec(name):
                (backend / name).symlink_to(Path(spec.origin).parent)
        url = f"git+{sources.as_uri()}"
        execute([*install, "--no-build-isolation", url], env={"PYTHONPATH": str(backend)})
    check(tmp_path, prefix, prefix / "bin/python", thorough=route == "wheel")


def test_doctor_names_the_cure_for_a_strangers_pmt(tmp_path):
    (tmp_path / "pmt.py").write_text("")
    rows = run("doctor --json", code=1, env={"PYTHONPATH": str(tmp_path)}).rows
    assert any("pip uninstall pmt" in row["cure"] for row in rows if row["status"] == "error")
