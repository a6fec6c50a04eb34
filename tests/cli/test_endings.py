"""Signals, stalled readers and named pipes."""

import os
import select
import signal
import sys

import pytest
from command import COMMAND, run, started, until, wait_for

SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


def test_a_reader_that_has_enough_ends_a_command_quietly(tmp_path):
    run("tx a.cs8 --send 1", cwd=tmp_path)
    reading, writing = os.pipe()
    os.close(reading)
    for arguments in "tx - --send 1", "rx a.cs8 --rate 30.72M":
        assert not run(arguments, code=128 + signal.SIGPIPE, stdout=writing, cwd=tmp_path).errors
    os.close(writing)


@pytest.mark.parametrize("number", SIGNALS[:2])
def test_tx_ends_while_its_reader_is_stalled(number):
    with started([*COMMAND, "tx", "-", "--send", "1", "--repeat", "--duration", "100"]) as child:
        wait_for(child.stderr, "written")
        child.send_signal(number)
        assert child.wait() == 1


@pytest.mark.parametrize("number", SIGNALS)
def test_one_signal_ends_rx_behind_a_stalled_reader_and_keeps_the_recording(tmp_path, number):
    link = ["--rate", "18M", "--burst-symbols", "14"]
    run("tx a.cs8 --send 1,0 --repeat --duration 0.05 --gap 0", *link, cwd=tmp_path)
    first_burst_bytes = 8 * 30000  # it has 18 symbols of 1,284 samples
    command = [*COMMAND, "rx", "-", "--format", "cs8", "--json", "--user", "0,1,2,3,4,5", *link]
    with (
        open(tmp_path / "a.cs8", "rb") as source,
        started([*command, "--record", "b.sigmf-meta"], stdin=source, cwd=tmp_path) as child,
    ):
        # Its rows are many times what the pipe holds, so it stalls once it has begun to print.
        until(lambda: select.select([child.stdout], [], [], 0)[0])
        until(lambda: sum(map(os.path.getsize, tmp_path.glob(".*.partial"))) > first_burst_bytes)
        child.send_signal(number)
        assert child.wait() == 0
    assert run("rx b.sigmf-meta --user 0 --json", cwd=tmp_path).values[:2] == [1, 0]


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_named_pipes_of_one_stock_flowgraph(tmp_path, order):
    run("tx sent.cf32 --send 1,0,1,1,0", cwd=tmp_path)
    for name in "ab":
        os.mkfifo(tmp_path / f"{name}.fifo")
    writer = f"""
from gnuradio import blocks, gr
top, source = gr.top_block(), blocks.file_source(8, "sent.cf32")
for name in {order!r}:
    top.connect(source, blocks.file_sink(8, name + ".fifo"))
top.run()
"""
    with started([sys.executable, "-c", writer], cwd=tmp_path):
        assert run("rx a.fifo b.fifo --json", cwd=tmp_path).values == [1, 0, 1, 1, 0]
