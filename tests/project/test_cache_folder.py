"""Loading a kernel runs it, so only files that no other ordinary user controls are read."""

import grp
import os
import pwd
import stat

import pytest
from gnuradio.golaycs.support import cache_folder

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
STRANGER = 54321


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("GOLAYCS_CACHE", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))
    cache_folder._shared.cache_clear()
    cache_folder.write("kernel", b"first", "kernel")
    return tmp_path / "chosen/kernel"


def read():
    return list(cache_folder.read("kernel"))


@pytest.mark.parametrize("part", [".", "kernel"])
@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda path: path.chmod(0o777), "other users can write to it"),
        pytest.param(lambda path: os.chown(path, STRANGER, -1), "another user owns", marks=as_root),
    ],
)
def test_what_another_user_controls_is_ignored_with_one_notice(kernel, capsys, part, spoil, reason):
    assert read() == [b"first"]
    spoil(kernel.parent / part)
    assert read() == read() == []
    cache_folder.write("kernel", b"second", "kernel")
    assert read() == [b"second"]
    (notice,) = capsys.readouterr().err.splitlines()
    assert reason in notice
    assert str(kernel.parent) in notice


@pytest.mark.parametrize(("members", "expected"), [([], [b"first"]), (["guest"], [])])
def test_a_group_may_write_only_if_it_is_private(kernel, monkeypatch, members, expected):
    users = {"me": os.geteuid(), "guest": STRANGER}
    monkeypatch.setattr(grp, "getgrgid", lambda gid: grp.struct_group(("me", "", gid, members)))
    monkeypatch.setattr(pwd, "getpwnam", lambda n: pwd.struct_passwd((n, "", users[n], 0, *"   ")))
    kernel.parent.chmod(0o775)
    assert read() == expected
    cache_folder._shared.cache_clear()


@as_root
def test_what_root_has_compiled_serves_every_user(kernel, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: STRANGER)
    assert read() == [b"first"]


def test_a_generous_umask_does_not_spoil_the_cache(kernel, monkeypatch):
    folder = kernel.parent / "new"
    monkeypatch.setenv("GOLAYCS_CACHE", str(folder))
    before = os.umask(0)
    try:
        cache_folder.write("kernel", b"second", "kernel")
    finally:
        os.umask(before)
    assert [stat.S_IMODE(p.stat().st_mode) for p in (folder, folder / "kernel")] == [0o755, 0o644]
    assert read() == [b"second"]
