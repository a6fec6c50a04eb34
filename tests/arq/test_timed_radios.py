"""Several stations through the real gr-uhd, on virtual radios that share one frequency."""

import json
import random
import struct
import sys
from contextlib import ExitStack
from subprocess import PIPE

import numpy as np
from command import ROOT, run, started, wait_for

NODE = ROOT / "tests/helpers/arq_usrp_node.py"
USRP = "--radio usrp --device-args type=soapy,driver=duplex --freq 2.45G"
SLOWDOWN = 30  # so that a turn-round of 10 ms leaves a busy computer 0.3 s
PIECE = struct.Struct("qqddd")  # the header in duplex_radio.cpp's air


def calibrate(duplex, delay_s):
    options = duplex(delay_s=delay_s).options
    (row,) = run("loopback", USRP, "--tx-gain 30 --count 10 --json", **options).rows
    return row["loop_delay_s"]


def deliver(duplex, air, delays_s, advances_s, count):
    """The results of the sender, whose delay comes first, and the stations. They lose 20 %."""
    rng = random.Random(0)
    with ExitStack() as stack:

        def start(delay_s, *arguments):
            radio = duplex(air=air, delay_s=delay_s, slowdown=SLOWDOWN, ramp_s=1e-4)
            command = [*radio.options["prefix"], sys.executable, NODE, *arguments]
            child = stack.enter_context(started(command, radio.env, stdin=PIPE, stderr=None))
            wait_for(child.stdout, "ready")
            return child

        stations = [start(delays_s[n + 1], "station", n, s) for n, s in enumerate(advances_s)]
        for line in start(delays_s[0], "sender", len(stations), count).stdout:
            if line.startswith("result"):
                break
            for station in stations:
                if line.startswith("packet") and rng.random() >= 0.2:
                    print(line.split()[1], file=station.stdin, flush=True)
        outputs = line, *(station.communicate()[0] for station in stations)
    return [json.loads(output.partition("result")[2]) for output in outputs]


def departures_s(air, delay_s):
    """When each burst left the antenna of the radio that has this delay."""
    data, at, end, times_s = air.read_bytes(), 0, 0, []
    while at < len(data):
        first, count, _, rate_hz, half_s = PIECE.unpack_from(data, at)
        at += PIECE.size + 8 * count
        if half_s == delay_s / 2:
            times_s += [first / rate_hz + half_s] * (first != end)
            end = first + count
    return np.array(times_s)


def test_stations_with_unequal_delays_answer_together_once_calibrated(duplex, tmp_path):
    """The sender and station 0 are like a B210, and station 1 like an X310: a shift apart."""
    air, delays_s = tmp_path / "air", [7.013e-6, 7.2e-6, 1.5e-6]
    own_s, *theirs_s = (calibrate(duplex, delay_s) for delay_s in delays_s)
    sender, *stations = deliver(duplex, air, delays_s, [own_s + s for s in theirs_s], 14)
    assert sender["complete"] == [0, 1]
    assert sender["repeated"] > 0
    assert stations == [{"numbers": list(range(14))}] * 2
    first_s, second_s = (departures_s(air, delay_s) for delay_s in delays_s[1:])
    assert np.median(abs(first_s[:, None] - second_s).min(axis=1)) < 200e-9
