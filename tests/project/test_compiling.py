"""Compiling costs the user nothing: it is cached, announced, and kept out of quick commands."""

import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest
from command import COMMAND, execute, started, wait_for
from gnuradio.golaycs.cli.commands.compile import compile_ahead

TINY = (
    "from gnuradio import golaycs\n"
    "link = golaycs.Link(sync='none')\n"
    "print(len(golaycs.modulate(link, [1])))"
)


def without(*modules):
    return f"import sys; sys.modules.update(dict.fromkeys({modules!r}))\n"


def test_two_processes_share_a_new_cache_and_a_third_compiles_nothing(tmp_path):
    command, env = [sys.executable, "-c", TINY], {"GOLAYCS_CACHE": str(tmp_path)}
    with started(command, env) as first, started(command, env) as second:
        results = [child.communicate() for child in (first, second)]
    assert [output for output, _ in results] == ["2192\n"] * 2
    assert [errors.count("compiling") for _, errors in results] in ([1, 1], [1, 0], [0, 1])
    assert not execute(command, env=env).errors
    for path in tmp_path.rglob("*"):
        if path.is_file():
            path.write_bytes(path.read_bytes()[:50])
    assert execute(command, env=env).text == "2192\n"


@pytest.mark.parametrize(
    "code",
    [
        "from gnuradio import golaycs; golaycs.Link().codebook",
        "from gnuradio.golaycs import companion",
        "import runpy; sys.argv[1:] = ['rx', '--help']; runpy.run_module('gnuradio.golaycs')",
    ],
)
def test_quick_uses_need_no_numba(code):
    execute([sys.executable, "-c", without("numba", "llvmlite") + code])


def test_missing_numba_is_named_with_its_cure():
    errors = execute([sys.executable, "-c", without("numba") + TINY], 1).errors
    assert re.search(r"Numba is needed.*install.*numba", errors, re.DOTALL | re.IGNORECASE)


def test_a_notebook_without_gnuradio_has_help_and_is_told_what_a_block_needs():
    code = (
        "import pydoc\n"
        "from gnuradio import golaycs\n"
        "from gnuradio.golaycs import *\n"
        "print(pydoc.render_doc(golaycs, renderer=pydoc.plaintext))\n"
        "from gnuradio.golaycs.cli import main\n"
        "main(['loopback'])\n"
        "golaycs.transmitter"
    )
    result = execute([sys.executable, "-c", without("pmt", "gnuradio.gr") + code], 1)
    assert re.search(r"modulate\(\s*link", result.text)  # Python 3.13 folds long signatures
    assert "loopback needs GNU Radio" in result.errors
    assert "The block transmitter needs GNU Radio" in result.errors
    assert "pmt" not in result.errors


@pytest.mark.parametrize("whole_group", [True, False], ids=["ctrl-c", "sigterm"])
def test_a_signal_ends_compiling_in_one_line_and_leaves_no_process(tmp_path, whole_group):
    env = {"GOLAYCS_CACHE": str(tmp_path)}
    with started([*COMMAND, "compile"], env, start_new_session=True) as child:
        wait_for(child.stderr, "compiling")
        while not (workers := psutil.Process(child.pid).children()):
            time.sleep(0.01)
        os.killpg(child.pid, signal.SIGINT) if whole_group else child.terminate()
        assert child.stderr.read() == "gr-golaycs: interrupted\n"
        assert child.wait() == 1
    assert not any(worker.is_running() for worker in workers)


def test_a_signal_that_comes_as_a_compiler_starts_ends_that_too(monkeypatch):
    start, children = subprocess.Popen, []

    def interrupted(command, **options):
        children.append(start(["sleep", "300"], **options))
        signal.raise_signal(signal.SIGINT)
        return children[-1]

    monkeypatch.setattr(subprocess, "Popen", interrupted)
    with pytest.raises(KeyboardInterrupt):
        compile_ahead()
    assert [child.returncode for child in children] == [-signal.SIGKILL]


def test_an_interrupt_inside_a_call_from_llvm_is_not_lost():
    code = (
        "import ctypes, signal, sys, time\n"
        "from gnuradio.golaycs import cli\n"
        "callback = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))\n"
        "cli._dispatch = lambda _: (callback(), [time.sleep(0.01) for _ in range(999)])\n"
        "sys.exit(cli.main())"
    )
    assert execute([sys.executable, "-c", code], 1).errors == "gr-golaycs: interrupted\n"


def test_the_receiver_compiles_when_it_is_made_and_not_while_it_runs():
    code = (
        "import numpy as np\n"
        "from gnuradio import blocks, golaycs, gr\n"
        "from numba.core import event\n"
        "link = golaycs.Link()\n"
        "samples = golaycs.modulate(link, [1, 0]) + np.exp(0.1j * np.arange(83360)) / 9\n"
        "top, block, sink = gr.top_block(), golaycs.receiver(link), blocks.message_debug()\n"
        "top.connect(blocks.vector_source_c(samples), block)\n"
        "top.msg_connect(block, 'pdus', sink, 'store')\n"
        "with event.install_recorder('numba:compiler_lock') as recorder:\n"
        "    top.run()\n"
        "print(sink.num_messages(), len(recorder.buffer))"
    )
    assert execute([sys.executable, "-c", code]).text.split() == ["2", "0"]
    assert "compiling" not in execute([*COMMAND, "loopback", "--count", "5"]).errors


EVERY_LINK = """
import numpy as np
from gnuradio import golaycs
from gnuradio.golaycs.cli.commands.compile import OWNERS
from gnuradio.golaycs.phy.detection import detector
from gnuradio.golaycs.phy.jit import kernel_cache
from gnuradio.golaycs.phy.waveform.link import PRESETS, SCHEMES

detector._calibration = lambda *kind: detector.Tail(np.array([9.0, 8.0]), np.ones(2))  # for speed
for make in OWNERS.values():
    make()
ahead = kernel_cache.requests
links = [golaycs.Link(scheme=name, rb_count=4, sync="none") for name in SCHEMES]
links += [golaycs.Link.preset(name) for name in PRESETS] + [golaycs.Link(rate_hz=18015000)]
for link in links:
    golaycs.detect(link, [golaycs.modulate(link, [1], amplitude=1)] * 3, detector="paper")
    golaycs.receiver(link, offset_hz=1000, swap_iq=True)
print(kernel_cache.requests - ahead)
"""


def test_what_is_compiled_ahead_serves_every_link():
    assert execute([sys.executable, "-c", EVERY_LINK]).text == "0\n"
