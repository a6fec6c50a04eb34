"""The state machines, without a flowgraph, over a link with every fault at once."""

import heapq
import itertools
import math
import random

import pytest
from command import ROOT
from gnuradio.golaycs.arq import proof
from gnuradio.golaycs.arq.packets import Packet
from gnuradio.golaycs.arq.polls import Poll
from gnuradio.golaycs.arq.sender import MAX_QUEUED, Pace, Sender
from gnuradio.golaycs.arq.station import Station

WINDOW, TICK_S = 14, 1e-3
PACE = Pace(packet_s=TICK_S, settle_s=2e-3, timeout_s=6e-3, patience_s=3.0)


def play(seed, count, loss, fault, stations=6, dead=(), mute=()):
    """Each fault strikes at the rate `fault`. `dead` get no packets; `mute` never answer."""
    rng, order = random.Random(seed), itertools.count()
    payloads = [rng.randbytes(rng.randrange(9)) for _ in range(count)]
    sender = Sender(stations, WINDOW, PACE, 7, seed)
    ends, got, underway = [Station(WINDOW, 7) for _ in range(stations)], [], []
    got += [[] for _ in ends]
    for n, payload in enumerate(payloads, 1):
        sender.offer(payload, n == count)

    def send(now_s, *what):
        for _ in range(1 + (rng.random() < fault)):  # repeated
            late_s = rng.uniform(0, 0.05) * (rng.random() < fault)
            heapq.heappush(underway, (now_s + TICK_S + late_s, next(order), *what))

    def garbled(bits, rate):
        return [rng.choice([0, 1, None]) if rng.random() < rate else bit for bit in bits]

    for now_s in itertools.count(0, TICK_S):
        while underway and underway[0][0] <= now_s:
            _, _, n, content = heapq.heappop(underway)
            if isinstance(content, bytes):
                got[n] += ends[n].receive(content, now_s)
            else:
                sender.answer(n, content, now_s)
        for packet, n in itertools.product(sender.packets(now_s), range(stations)):
            if rng.random() < fault:
                send(now_s, n, packet[:5] + rng.randbytes(1) + packet[6:][: rng.randrange(40)])
            if n not in dead and rng.random() >= loss:
                send(now_s, n, packet)
        if poll := sender.poll(now_s):
            for n, end in enumerate(ends):
                answer = None if n in mute else end.answer(garbled(poll, fault / 8))
                if answer and rng.random() >= fault:
                    send(now_s, n, garbled(answer, fault / 2))
                elif rng.random() < fault:  # noise, read as ACKs
                    send(now_s, n, garbled([1] * WINDOW, 0.3))
        for n in range(stations):
            assert sender.proved[n] <= len(got[n])
        assert now_s < 120
        if sender.idle:
            assert all(each == payloads[: len(each)] for each in got)
            assert all(got[n] == payloads and ends[n].finished for n in sender.complete)
            assert sorted(sender.complete + sender.given_up) == list(range(stations))
            return sender, ends, now_s
    return None


@pytest.mark.parametrize("seed", range(8))
def test_faults_cost_time_and_never_data(seed):
    sender, ends, _ = play(seed, 1 + 80 * seed, loss=0.3, fault=0.1)
    assert len(sender.complete) == 6
    assert seed == 0 or all(end.refused for end in ends)


@pytest.mark.parametrize("fault", [0.3, 0.6, 0.95])
@pytest.mark.parametrize("seed", range(3))
def test_no_station_is_called_complete_wrongly_on_a_hopeless_link(seed, fault):
    sender, _, _ = play(seed, 100, loss=0.5, fault=fault, dead=[2])
    assert 2 in sender.given_up


@pytest.mark.parametrize("how", ["dead", "mute"])
def test_a_lost_station_is_given_up_in_time_and_the_others_go_on(how):
    sender, _, took_s = play(0, 500, loss=0.1, fault=0, **{how: [4]})
    assert (sender.complete, sender.given_up) == ([0, 1, 2, 3, 5], [4])
    assert PACE.patience_s < took_s < PACE.patience_s + 3


def test_only_what_is_missing_is_sent_again():
    count = 1000
    perfect = count * sum(1 - (1 - 0.2**n) ** 6 for n in range(40))  # the most of six geometrics
    assert play(1, count, loss=0.2, fault=0)[0].sent < 1.08 * perfect
    assert play(1, count, loss=0, fault=0)[0].sent == count


def test_guessing_is_no_proof():
    assert proof.MAX_LOOKS * 2.0**-proof._CHANCE_BITS < 1e-9
    evidence, rng = proof.Evidence(b"digest"), random.Random(0)
    for n in range(5000):
        assert not evidence.add(n % 16, rng.choices([0, 1], k=WINDOW))
    evidence, needed = proof.Evidence(b"digest"), math.ceil(51 / WINDOW)
    verdicts = [evidence.add(n, proof.piece(b"digest", n, WINDOW)) for n in range(needed)]
    assert verdicts == [None] * (needed - 1) + [True]


def test_the_queue_is_bounded():
    sender = Sender(1, WINDOW, PACE, 0, 0)
    for _ in range(MAX_QUEUED):
        sender.offer(b"")
    with pytest.raises(ValueError, match="is full"):
        sender.offer(b"")


def test_a_poll_with_one_wrong_bit_is_not_answered():
    bits = Poll(True, 21, 9).bits(WINDOW)
    assert Poll.from_bits(bits) == Poll(True, 21, 9)
    for n in range(WINDOW):
        assert Poll.from_bits([bit ^ (k == n) for k, bit in enumerate(bits)]) is None


def test_packets_of_format_1_are_still_read():
    data = (ROOT / "tests/data/arq1.packet").read_bytes()
    assert data[:18].hex(" ") == "47 41 01 01 00 07 01 02 03 04 00 00 00 00 00 00 00 01"
    assert Packet.decode(data) == Packet(7, 0x01020304, 0, 0, 1, True, b"format 1")
    assert Station(WINDOW, 7).receive(data, 0) == [b"format 1"]
    stranger = Station(WINDOW, 8)
    assert (stranger.receive(data, 0), stranger.refused) == ([], 1)
