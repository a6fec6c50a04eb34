"""What burst trials put on the air, and that threads do not change their outcome."""

import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.study.simulation.burst_trials import _Slots
from gnuradio.golaycs.study.simulation.curve import Runner, curve
from gnuradio.golaycs.study.simulation.scenario import BATCH, Scenario
from gnuradio.golaycs.study.simulation.trials import count_errors


@pytest.mark.parametrize(
    "link",
    [Link(), Link(scheme="two-symbol", burst_symbols=4, prefix="nr", rolloff_samples=64)],
)
def test_each_turn_is_a_whole_burst_at_the_asked_snr(link):
    """The last value goes through the channel by itself, and must join the rest without a seam."""
    snr_db, scenario = 90, Scenario(link, "awgn", 1, bursts=True, cfo_hz=0)
    slots = _Slots(scenario, np.random.default_rng(0))
    turns = np.zeros((3, 1, slots.size), np.complex64)
    due = slots.fill(turns, snr_db, np.array([1, 0]))
    read = golaycs.detect(link, turns[0, 0])
    assert abs(read[0].sample - due) < 1
    for (heard,), last in zip(turns, (1, 0, link.dtx), strict=True):
        sent = golaycs.modulate(link, [*(d.value for d in read[:-1]), last], gap_s=0)
        bins = np.abs(np.fft.fftfreq(slots.size)) < 0.4  # where a part of a sample can be delayed
        expected, measured = (np.abs(np.fft.fft(x, slots.size))[bins] for x in (sent, heard))
        # A subcarrier's power is 1/120 of a symbol's, and its noise 1/2048 of the samples'.
        power = np.mean(np.abs(sent[link.fft_size : 2 * link.fft_size]) ** 2)
        expected *= np.sqrt(10 ** (snr_db / 10) * 120 / 2048 / power)
        assert np.linalg.norm(measured - expected) < 1e-3 * np.linalg.norm(expected)


def test_threads_give_the_same_counts():
    scenario = Scenario(Link(), "tdla30", 1, bursts=True, seed=2)
    (point,) = curve(scenario, [-6], 2 * BATCH)
    assert list(point.errors) == count_errors(scenario, -6, 0, 2 * BATCH).tolist()
    assert 0.1 < point.errors[0] / point.trials < 0.9


def test_a_batch_may_be_split_anywhere():
    scenario = Scenario(Link(), "tdla30", bursts=True)
    parts = [count_errors(scenario, -10, *ends) for ends in ((0, 7), (7, 35), (35, 80))]
    assert sum(parts).tolist() == count_errors(scenario, -10, 0, 80).tolist()
    assert all(missed for missed, _, _ in parts)


def test_a_cancelled_task_ends_within_its_batch():
    """Otherwise Ctrl-C would wait for the threads' batches, which can take many seconds."""
    runner, scenario, gate = Runner(), Scenario(Link(), bursts=True), threading.Event()
    for _ in range(runner.window):
        runner._pool.submit(gate.wait, 60)
    task = runner.submit(scenario, 0, 0, BATCH)
    runner.cancel()
    gate.set()
    with pytest.raises(CancelledError):
        runner.result(task)
    assert runner.result(runner.submit(scenario, -30, 0, 50))[0] == 50
