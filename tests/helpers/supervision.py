"""A pytest plugin: no test can hang the suite, and none depends on how the suite was started."""

import faulthandler
import os
import signal

import pytest

# Only to end what hangs: it is ten times what the slowest command or flowgraph needs.
LIMIT_S = 300
_terminal = pytest.StashKey[int]()


def pytest_configure(config):
    config.stash[_terminal] = os.dup(2)  # a test's own standard error is captured
    config.addinivalue_line("markers", "limit_s: the time after which this test counts as hung")
    _let_children_hear_signals()
    _restart_watchdog(config)


def _let_children_hear_signals():
    """A child inherits an ignored or blocked signal, as after `&` in a script, but no handler."""
    for number in signal.SIGINT, signal.SIGTERM:
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])


def _restart_watchdog(config, limit_s=2 * LIMIT_S):
    """Prints every thread's stack at the limit, and exits. xdist then replaces the worker.

    A stuck flowgraph waits in C++, often with Python's lock, where no signal handler or Python
    thread could end it. pytest's own watchdog covers neither the exit nor a failed test's teardown.
    """
    faulthandler.dump_traceback_later(limit_s, exit=True, file=config.stash[_terminal])


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    if session.config.pluginmanager.has_plugin("dsession"):  # only waits for xdist's workers
        faulthandler.cancel_dump_traceback_later()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    mark = item.get_closest_marker("limit_s")
    _restart_watchdog(item.config, *mark.args if mark else ())


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    _restart_watchdog(item.config)


def pytest_unconfigure(config):
    _restart_watchdog(config)
