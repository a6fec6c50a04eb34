"""The cache of compiled kernels, with each of Numba's private parts that it uses taken away."""

import importlib
import sys
from types import SimpleNamespace

import numba
import pytest
from gnuradio.golaycs.phy import jit
from gnuradio.golaycs.phy.jit import kernel_cache, kernels
from numba.core import caching, codegen, event
from numba.core.compiler import CompileResult

SOURCE = "FACTOR = 2\ndef scaled(value):\n    return FACTOR * value\n"
# What each of Numba's modules offers instead. Numba itself keeps the real ones.
LACKING = {
    "NullCache": ("caching", {}),
    "dumps": ("serialize", {}),
    "rtsys": ("runtime", {}),
    "initialize": ("runtime", {"rtsys": object}),
    "CompileResult": ("compiler", {}),
    "_reduce": ("compiler", {"CompileResult": SimpleNamespace(_rebuild=CompileResult._rebuild)}),
    "_rebuild": ("compiler", {"CompileResult": SimpleNamespace(_reduce=CompileResult._reduce)}),
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Runs a tiny kernel as a new process would. Gives its result and whether it was compiled."""
    (tmp_path / "tiny.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("GOLAYCS_CACHE", str(tmp_path / "ours"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def run(factor=2):
        sys.modules.pop("tiny", None)
        tiny = importlib.import_module("tiny")
        tiny.FACTOR = factor  # as if it came from another file, which Numba does not watch
        jit.kernel_cache._fingerprint.cache_clear()
        with event.install_recorder("numba:compile") as recorder:
            return kernels.kernel(tiny.scaled)(4), bool(recorder.buffer)

    return run


def stored(folder):
    """The number of kernels in our cache, and in Numba's."""
    return len([*folder.glob("ours/tiny.*")]), len([*folder.glob("__pycache__/tiny.*.nbc")])


def check_cache(start):
    assert [start(), start(), start(factor=3)] == [(8, True), (8, False), (12, True)]


def test_this_numba_has_every_hook(start, tmp_path):
    check_cache(start)
    assert stored(tmp_path) == (2, 0)


def test_a_kernel_that_cannot_be_slimmed_is_stored_whole(start, tmp_path, monkeypatch):
    monkeypatch.delattr(kernel_cache, "binding")
    check_cache(start)
    assert stored(tmp_path) == (2, 0)


@pytest.mark.parametrize("hook", LACKING)
def test_numbas_own_cache_serves_where_a_hook_is_missing(start, tmp_path, monkeypatch, hook):
    module, offered = LACKING[hook]
    monkeypatch.setattr(jit, "kernel_cache", kernel_cache)  # to be put back afterwards
    monkeypatch.delitem(sys.modules, kernel_cache.__name__)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, f"numba.core.{module}", SimpleNamespace(**offered))
        importlib.import_module(kernel_cache.__name__)
    check_cache(start)
    assert stored(tmp_path) == (0, 2)


def test_numbas_own_cache_serves_where_a_dispatcher_has_changed(start, tmp_path, monkeypatch):
    monkeypatch.setattr("numba.core.dispatcher.NullCache", object)
    check_cache(start)
    assert stored(tmp_path) == (0, 2)


def test_a_kernel_runs_with_neither_cache(start, tmp_path, monkeypatch):
    def no_folder(*_):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.delattr(codegen.CPUCodegen, "magic_tuple")
    monkeypatch.setattr(caching.FunctionCache, "__init__", no_folder)
    assert [start(), start()] == [(8, True)] * 2
    assert stored(tmp_path) == (0, 0)
