"""Three ways to install, each used from another folder without this checkout on the path."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from command import ROOT, execute, run
from gnuradio import golaycs, gr
from gnuradio.golaycs.support.cures import in_conda

SOURCES = ("python", "grc", "examples", "CMakeLists.txt", "pyproject.toml", "README.md", "LICENSE")
EXAMPLE = "share/gnuradio/examples/golaycs/to_file.grc"
BASE_PYTHON = Path(sys.base_prefix, "bin/python3")


@pytest.fixture(scope="module")
def borrowed(tmp_path_factory):
    """A folder with Numba, which on conda only the tests' own environment may have."""
    folder = tmp_path_factory.mktemp("borrowed")
    for name in "numba", "llvmlite":
        package = Path(importlib.util.find_spec(name).origin).parent
        for path in package.parent.glob(f"{name}*"):
            (folder / path.name).symlink_to(path)
    return str(folder)


@pytest.fixture
def home(new_home):
    return new_home()


@pytest.fixture
def options(home, borrowed):
    env = {"HOME": str(home), "PYTHONPATH": borrowed, "GRC_BLOCKS_PATH": ""}
    env |= {"PATH": f"{BASE_PYTHON.parent}:{os.environ['PATH']}"}
    return {"cwd": home, "env": env}


@pytest.fixture
def sources(home):
    if (Path(gr.__file__).parents[1] / "golaycs").exists():
        pytest.skip("a copy is installed in GNU Radio's own folder, and would hide the new one")
    folder = home / "sources"
    folder.mkdir()
    execute(["cp", "-r", *SOURCES, folder], cwd=ROOT)
    return folder


def check(home, prefix, options):
    """The command runs, and compiles an example that was installed with it."""
    shutil.rmtree(home / "sources")
    command = prefix / "bin/gr-golaycs"
    (row,) = execute([command, "loopback", "--count=10", "--json"], **options).rows
    assert (row["sent"], row["errors"]) == (10, 0)

    execute([command, "grcc", "-o", home, prefix / EXAMPLE], **options)
    (home / "to_file.py").unlink()


def check_register(home, prefix, options):
    command, example = prefix / "bin/gr-golaycs", prefix / EXAMPLE
    if in_conda():  # where a link would show in other environments
        assert "pip install" in execute([command, "register"], 1, **options).errors
        assert not list(home.glob(".local/lib/**/golaycs"))
        return
    rows = execute([command, "doctor", "--json"], **options).rows
    cure = next(row["cure"] for row in rows if "see the blocks" in row["detail"])
    execute(["sh", "-c", cure], **options)
    assert "nothing was changed" in execute([command, "register"], **options).text
    execute(["grcc", "-o", home, example], **options)  # the user's ordinary one
    execute([BASE_PYTHON, "to_file.py"], **options)
    assert run("rx --json", home / "bursts.sigmf-meta").values == [1, 0, None, 1]
    execute([command, "register", "--undo"], **options)
    execute(["grcc", "-o", home, example], 1, **options)


def check_import(prefix, options):
    code = "from gnuradio import golaycs; import numpy; print(golaycs.__file__, numpy.__version__)"
    path, version = execute([prefix / "bin/python", "-c", code], **options).text.split()
    assert Path(path).is_relative_to(prefix)
    assert version == np.__version__


@pytest.fixture
def prefix(home):
    folder = home / "venv"
    execute([BASE_PYTHON, "-m", "venv", "--system-site-packages", "--without-pip", folder])
    return folder


def test_cmake_into_a_prefix_without_a_compiler(home, sources, options):
    prefix, env = home / "prefix", options["env"] | {"CC": "false", "CXX": "false"}
    given = f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DPYTHON_EXECUTABLE={BASE_PYTHON}"
    execute(["cmake", "-S", sources, "-B", home / "build", *given], env=env)
    said = execute(["make", "-C", home / "build", "install"], env=env).errors
    assert "cannot run" not in said
    check(home, prefix, options)
    check_register(home, prefix, options)


def test_cmake_installs_into_the_active_environment_and_uninstalls(home, sources, prefix, options):
    build, env = home / "build", options["env"] | {"VIRTUAL_ENV": str(prefix), "DESTDIR": "/"}
    execute(["cmake", "-S", sources, "-B", build], env=env)
    assert f"CMAKE_INSTALL_PREFIX:PATH={prefix}\n" in (build / "CMakeCache.txt").read_text()
    execute(["make", "-C", build, "install"], env=env)  # with DESTDIR it compiles nothing
    check_import(prefix, options)
    (home / "xargs").symlink_to("/bin/false")  # macOS's has no -d
    execute(["make", "-C", build, "uninstall"], env=env | {"PATH": f"{home}:{env['PATH']}"})
    assert not list(prefix.rglob("*golaycs*.yml")) + list(prefix.glob("lib/**/golaycs"))
    assert not (prefix / "bin/gr-golaycs").exists()


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_pip_into_an_environment(home, sources, prefix, options, route):
    # The test environment's own build backend is used, so that this needs no network.
    pip, wheels = [sys.executable, "-m", "pip"], home / "wheels"
    build = [*pip, "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", wheels]
    install = [*pip, "--python", prefix / "bin/python", "install", "--no-index"]
    if route == "wheel":
        execute([*build, sources])
        execute([*install, *wheels.glob("*.whl")])
    else:
        git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", "-C", sources]
        for step in ["init"], ["add", "."], ["commit", "--no-verify", "-m", "a"]:
            execute([*git, *step])
        backend = home / "backend"
        backend.mkdir()
        for name in "hatchling", "packaging", "pathspec", "pluggy", "trove_classifiers", "tomlkit":
            if spec := importlib.util.find_spec(name):
                (backend / name).symlink_to(Path(spec.origin).parent)
        url = f"git+{sources.as_uri()}"
        execute([*install, "--no-build-isolation", url], env={"PYTHONPATH": str(backend)})
    check_import(prefix, options)
    if route == "git":
        check_uninstall(home, prefix, options)
    else:
        check(home, prefix, options)


def check_uninstall(home, prefix, options):
    python, code = prefix / "bin/python", "from gnuradio import golaycs"
    options["env"] |= {"GOLAYCS_CACHE": "", "XDG_CACHE_HOME": ""}
    use = f"{code}; golaycs.modulate(golaycs.Link(sync='none'), [1])"
    execute([python, "-c", use], **options)
    assert list(home.glob(".cache/gr-golaycs/*"))
    execute([sys.executable, "-m", "pip", "--python", python, "uninstall", "-y", "gr-golaycs"])
    assert "ImportError" in execute([python, "-c", code], 1, **options).errors


def test_the_recipe_has_the_modules_version():
    assert f'version: "{golaycs.__version__}"' in (ROOT / ".conda/recipe/recipe.yaml").read_text()
