"""The state machines, without a flowgraph."""

import heapq
import itertools
import math
import random

import pytest
from arq_schedules import play
from gnuradio.golaycs.arq.pace import Pace
from gnuradio.golaycs.arq.peer import MIN_POLLS
from gnuradio.golaycs.arq.sender import MAX_QUEUED, SEARCH_S, Sender, State
from gnuradio.golaycs.arq.station import NEW_RUN_S, Discontinuity, Station

BITS, SESSION = 14, 7
PACE = Pace(packet_s=1e-3, settle_s=2e-3, timeout_s=6e-3, patience_s=3.0)


class Net:
    """Stations that are `deaf` get no packets, and those that are `mute` never answer."""

    def __init__(self, stations=1, pace=PACE, loss=0, fault=0, round_trip_s=0, tick_s=1e-3):
        self.rng, self.order, self.underway = random.Random(1), itertools.count(), []
        self.loss, self.fault, self.round_trip_s, self.tick_s = loss, fault, round_trip_s, tick_s
        self.sender = Sender(stations, BITS, pace, SESSION, 5, stations == 1)
        self.ends = [Station(BITS, SESSION, n, stations == 1) for n in range(stations)]
        self.got = [[] for _ in self.ends]
        self.deaf, self.mute, self.now_s = set(), set(), 0.0

    def offer(self, count):
        for _ in range(count):
            self.sender.offer(b"%d" % self.sender.offered)
        return self

    def garbled(self, bits, rate):
        return [self.rng.choice([0, 1, None]) if self.rng.random() < rate else b for b in bits]

    def run(self, limit_s=120, until=None):
        """Until nothing is waiting, unless told otherwise."""
        sender, end_s = self.sender, self.now_s + limit_s
        while self.now_s < end_s and not (until() if until else not sender.waiting):
            self.now_s += self.tick_s
            while self.underway and self.underway[0][0] <= self.now_s:
                sender.answer(*heapq.heappop(self.underway)[2:], self.now_s)
            for packet, n in itertools.product(sender.packets(self.now_s), range(len(self.ends))):
                if n not in self.deaf and self.rng.random() >= self.loss:
                    self.got[n] += self.ends[n].receive(packet, self.now_s)
            if poll := sender.poll(self.now_s):
                for n, end in enumerate(self.ends):
                    answer = n not in self.mute and end.answer(self.garbled(poll, self.fault / 8))
                    if answer:
                        when = self.now_s + self.round_trip_s, next(self.order)
                        heapq.heappush(self.underway, (*when, n, self.garbled(answer, self.fault)))
        return self

    def numbers(self, station):
        return [int(delivery.payload) for delivery in self.got[station]]


def test_random_schedules_of_faults():
    seen = play(range(500))
    assert min(seen[kind.value] for kind in Discontinuity) >= 10
    assert min(seen["searching"], seen["left behind"], seen["wrong shift"]) >= 10


def test_1000_packets_reach_six_stations_at_the_published_cost():
    """A packet is sent as often as its unluckiest station needs: 2,014 times in all on average."""
    over = [1 - (1 - 0.2**k) ** 6 for k in range(40)]  # the chance that it takes more than k
    mean = sum(over)
    variance = sum((2 * k + 1) * chance for k, chance in enumerate(over)) - mean**2
    net = Net(6, loss=0.2).offer(1000).run()
    assert [net.numbers(n) for n in range(6)] == [list(range(1000))] * 6
    assert round(1000 * mean) == 2014
    assert net.sender.sent == pytest.approx(2014, abs=4 * (1000 * variance) ** 0.5)


def test_wrong_bits_cost_time_and_never_data():
    net = Net(6, loss=0.3, fault=0.05).offer(500).run()
    assert net.sender.complete == list(range(6))
    assert [net.numbers(n) for n in range(6)] == [list(range(500))] * 6


@pytest.mark.parametrize("fault", [0.1, 0.3, 0.95])
def test_a_station_without_the_data_is_given_up_whatever_is_heard_of_it(fault):
    net = Net(3, loss=0.5, fault=fault, tick_s=3e-3).offer(30)
    net.deaf = {2}
    net.run(until=lambda: 2 in net.sender.given_up)
    assert (2 in net.sender.given_up, net.sender.peers[2].proved) == (True, 0)


@pytest.mark.parametrize("how", ["deaf", "mute"])
def test_the_others_go_on_without_a_lost_station_and_it_joins_again(how):
    net = Net(3).offer(10).run()
    sender, peer = net.sender, net.sender.peers[1]
    getattr(net, how).add(1)
    net.offer(500).run()
    assert (sender.complete, sender.given_up, sender.delivered) == ([0, 2], [1], 510)
    assert (peer.proved, peer.missed, peer.resume_at) == (10, 500, 10)
    assert PACE.patience_s < net.now_s < PACE.patience_s + 2
    getattr(net, how).clear()
    net.offer(5).run()
    assert (sender.given_up, peer.proved, peer.resume_at) == ([], 15, 10)
    gaps = [(each.number, each.missed) for each in net.got[1] if each.discontinuity]
    assert gaps == ([(510, 500)] if how == "deaf" else [])


def test_a_sender_without_stations_keeps_its_pdus_and_asks_slowly():
    net = Net(tick_s=0.01).offer(5).run()
    sender, net.deaf, net.mute = net.sender, {0}, {0}
    net.offer(200).run(until=lambda: sender.state is State.SEARCHING)
    sent, rounds = sender.sent, sender.poller.rounds
    net.run(20)
    assert sender.sent - sent == pytest.approx(20 / SEARCH_S, abs=1)
    assert sender.poller.rounds - rounds == pytest.approx(20 / SEARCH_S, abs=1)
    assert (sender.delivered, sender.waiting, sender.peers[0].resume_at) == (5, 200, 5)
    net.deaf, net.mute = set(), set()
    assert net.run().numbers(0) == list(range(205))
    assert (sender.delivered, sender.given_up, net.ends[0].discontinuities) == (205, [], 0)


def test_all_stations_come_back_from_an_outage_with_nothing_missed():
    net = Net(3, tick_s=0.01).offer(50)
    net.deaf = net.mute = {0, 1, 2}
    net.run(until=lambda: net.sender.state is State.SEARCHING)
    net.deaf = net.mute = set()
    assert net.run().sender.complete == [0, 1, 2]


@pytest.mark.parametrize("packet_s", [1, 20])
def test_a_slow_link_is_not_taken_for_a_dead_one(packet_s):
    net = Net(pace=Pace(packet_s, 0.05, 0.25, 10), loss=0.2, tick_s=packet_s / 10).offer(40)
    net.run(1e4, lambda: net.sender.given_up or not net.sender.waiting)
    assert (net.sender.delivered, net.sender.given_up) == (40, [])


@pytest.mark.parametrize("round_trip_s", [0.3, 1, 4])
def test_the_timeout_follows_the_round_trip(round_trip_s):
    pace = Pace(5e-3, 0.05, 0.25, 10)
    quick = Net(pace=pace, tick_s=0.02).offer(200).run().sender
    net = Net(pace=pace, round_trip_s=round_trip_s, tick_s=0.02).offer(200)
    slow = net.run(1e3, lambda: net.sender.given_up or not net.sender.waiting).sender
    assert (slow.delivered, slow.sent, slow.given_up) == (200, 200, [])
    # Only the first question is asked more than once.
    assert slow.poller.rounds <= quick.poller.rounds + round_trip_s / pace.timeout_s


def test_losses_do_not_lengthen_the_timeout():
    net, timeouts_s = Net(fault=0.1).offer(1000), []
    net.run(until=lambda: timeouts_s.append(net.sender.poller.timeout_s) or not net.sender.waiting)
    assert timeouts_s.count(PACE.timeout_s) > 0.9 * len(timeouts_s)


def test_a_station_gets_its_polls_however_short_the_patience():
    net = Net(pace=Pace(1e-3, 0, 0.01, 1e-3)).offer(1)
    net.mute = {0}
    assert net.run(until=lambda: net.sender.given_up).sender.poller.rounds == MIN_POLLS


@pytest.mark.parametrize("run", range(6, 14))  # one of these names its block as the old run did
def test_a_restarted_sender_is_followed(run):
    net = Net().offer(1).run()
    net.sender = Sender(1, BITS, PACE, SESSION, run + 7, True)
    net.offer(1).run()
    assert [each.discontinuity for each in net.got[0]] == [None, Discontinuity.NEW_RUN]
    assert net.now_s < NEW_RUN_S + 0.2


def test_a_second_sender_does_not_take_over_a_busy_link():
    net, rival = Net(), Sender(1, BITS, Pace(0.01, 0, 1, 1), SESSION, 99, True)
    for _ in range(100):
        net.offer(1).run()
        rival.offer(b"rival")
        for packet in rival.packets(net.now_s):
            assert not net.ends[0].receive(packet, net.now_s)
        rival.abandon()
    assert net.ends[0].hears_rivals
    assert net.numbers(0) == list(range(100))


def test_only_what_is_missing_is_sent_again():
    count = 1000
    perfect = count * sum(1 - (1 - 0.2**n) ** 6 for n in range(40))  # the most of six geometrics
    assert Net(6, loss=0.2).offer(count).run().sender.sent < 1.08 * perfect
    assert Net(6).offer(count).run().sender.sent == count


def test_the_queue_is_bounded_and_what_is_abandoned_is_counted():
    sender = Net().offer(MAX_QUEUED).sender
    with pytest.raises(ValueError, match="is full"):
        sender.offer(b"")
    sender.packets(0)
    sender.abandon()
    assert (sender.waiting, sender.abandoned, sender.peers[0].missed) == (0, MAX_QUEUED, MAX_QUEUED)
    assert sender.poll(math.inf) is None
