"""The suite's own guards: against hanging, and against the signal settings that it inherits."""

import sys

import pytest
from command import ROOT, execute


def suite(folder, source, *arguments, prefix=(), code=0):
    (folder / "test_inner.py").write_text(source)
    env = {
        "PYTHONPATH": str(ROOT / "tests/helpers"),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    command = [*prefix, sys.executable, "-m", "pytest", "-p", "supervision", *arguments]
    return execute(command, code, env, cwd=folder)


def test_stuck_test_fails_and_the_others_run(tmp_path):
    source = (
        "import ctypes, pytest\n"
        "@pytest.mark.limit_s(2)\n"
        "def test_stuck(): ctypes.PyDLL(None).sleep(3600)  # with Python's lock\n"
        "def test_next(): pass"
    )
    result = suite(tmp_path, source, "-p", "xdist", "-n", "1", code=1)
    assert "1 failed, 1 passed" in result.text
    assert "in test_stuck" in result.errors


def test_children_hear_ctrl_c_although_the_suite_ignores_it(tmp_path):
    source = "def test_it(): assert __import__('os').system('kill -INT $$') == 2"
    ignoring = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    assert "1 passed" in suite(tmp_path, source, prefix=ignoring).text


def test_command_past_its_limit_ends_with_its_children():
    """A child that lived on would hold the pipes open, and `execute` would never return."""
    with pytest.raises(AssertionError):
        execute(["sh", "-c", "sleep 3600 & wait"], limit_s=0.5)
