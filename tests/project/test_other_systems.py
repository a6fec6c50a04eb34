"""Windows and macOS cannot be run here, so each test takes away what one of them lacks.

Reading pipes without `select` is tested with the recordings.
"""

import ctypes
import errno
import os
import resource
import sys
import types
from pathlib import Path

import numpy as np
import psutil
import pytest
from command import execute
from gnuradio.golaycs.bench import process
from gnuradio.golaycs.cli.commands import register
from gnuradio.golaycs.cli.installation import locations, programs
from gnuradio.golaycs.support import cures, libraries

WITHOUT_POSIX = """
import importlib, os, signal, sys
del signal.SIGHUP, signal.SIGPIPE, os.fork, os.wait4, os.geteuid
sys.modules.update(dict.fromkeys(["resource", "fcntl", "grp", "pwd"]))
from gnuradio.golaycs import cli
"""


def test_commands_need_no_posix_signals_fork_or_users():
    code = WITHOUT_POSIX + (
        "for name in cli.COMMANDS: importlib.import_module(f'{cli.__name__}.commands.{name}')\n"
        "importlib.import_module('gnuradio.golaycs.bench.soak')\n"
        "for name in set(cli.commands.compile.OWNERS) - {'ofdm'}:\n"
        "    del cli.commands.compile.OWNERS[name]\n"
        "cli.commands.compile.compile_ahead()\n"
        "sys.exit(cli.main(['tx', '-', '--send', '1']))"
    )
    reading, writing = os.pipe()
    os.close(reading)
    assert "Traceback" not in execute([sys.executable, "-c", code], 141, stdout=writing).errors
    os.close(writing)


def test_register_needs_no_links(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EPERM, "a required privilege is not held")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(cures, "in_conda", lambda: False)
    companion = types.SimpleNamespace(user_site=tmp_path / "user")
    register._link(companion, locations.package_folder())
    code = "from gnuradio import golaycs; print(golaycs.Link().fft_size, golaycs.__file__)"
    for path in Path(np.__file__).parents[1].glob("numpy*"):  # without a copy that is beside it
        os.symlink(path, tmp_path / path.name)
    env = {"PYTHONPATH": f"{companion.user_site}{os.pathsep}{tmp_path}"}
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    said = execute([sys.executable, "-S", "-c", code], env=env).text
    assert said == f"2048 {locations.package_folder() / '__init__.py'}\n"
    register._unlink(register._existing_link(companion))
    assert not list(companion.user_site.iterdir())


def test_grcc_runs_where_it_is_an_exe_and_exec_does_not_wait(tmp_path, monkeypatch, capfd):
    (tmp_path / "grcc.exe").write_bytes(b"MZ\x90\0")
    monkeypatch.setattr(programs, "which", lambda name: str(tmp_path / f"{name}.exe"))
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.delattr(os, "execve")
    with pytest.raises(SystemExit, match="2"):
        programs.become("grcc", ["--no such option", "--also-none", "a.grc"])
    assert "unrecognized arguments: --also-none" in capfd.readouterr().err


def test_block_files_are_found_under_condas_library_folder(tmp_path, monkeypatch):
    blocks = tmp_path / "Library/share/gnuradio/grc/blocks"
    blocks.mkdir(parents=True)
    (blocks / locations.BLOCK_FILE).touch()
    monkeypatch.setattr(locations, "_PACKAGE", tmp_path / "Lib/site-packages/gnuradio/golaycs")
    assert locations.block_folder() == blocks


@pytest.mark.parametrize(
    ("platform", "file"),
    [("win32", "python/Library/bin/fftw3f.dll"), ("darwin", "brew/lib/libfftw3f.3.dylib")],
)
def test_fftw_is_found_under_each_systems_name(tmp_path, monkeypatch, platform, file):
    real = ctypes.addressof(ctypes.c_char.in_dll(libraries.load_fftw(), "fftwf_version"))
    maps = [each.path for each in psutil.Process().memory_maps()]
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).symlink_to(next(path for path in maps if "libfftw3f.so" in path))
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path / "python"))
    monkeypatch.setenv("HOMEBREW_PREFIX", str(tmp_path / "brew"))
    assert ctypes.addressof(ctypes.c_char.in_dll(libraries.load_fftw(), "fftwf_version")) == real


def test_peak_memory_is_in_megabytes_on_each_system(monkeypatch):
    assert process.peak_mb() >= 0.9 * psutil.Process().memory_info().rss / 1e6
    fields = types.SimpleNamespace(ru_maxrss=5e6, peak_wset=7e6)  # both in bytes
    monkeypatch.setattr(resource, "getrusage", lambda who: fields)
    monkeypatch.setattr(sys, "platform", "darwin")
    assert process.peak_mb() == 5
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda self: fields)
    assert process.peak_mb() == 7


def test_a_measurement_needs_no_wait4(monkeypatch):
    monkeypatch.delattr(os, "wait4")
    finished = process.command(dict(os.environ), "--version")
    assert finished.lines[0].startswith("gr-golaycs")
    assert finished.peak_mb > 10
