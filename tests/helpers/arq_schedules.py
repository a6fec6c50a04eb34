"""Seeded schedules of faults for the ARQ state machines, on a virtual clock.

Usage: arq_schedules.py COUNT [FIRST_SEED]. Each payload names its run and its number, so every
check compares what the two ends say with what really came out of the stations.
"""

import collections
import random
import sys
import time

from gnuradio.golaycs.arq.pace import Pace
from gnuradio.golaycs.arq.packets import Packet
from gnuradio.golaycs.arq.polls import Poll
from gnuradio.golaycs.arq.sender import Sender, State
from gnuradio.golaycs.arq.station import Discontinuity, Station

TICK_S, SESSION = 0.125, 7
RECOVERY_TICKS = 4000  # ample for the largest backlog on the slowest link


class End:
    """A station's computer."""

    def __init__(self, number):
        self.number = number
        self.station = None  # while it is off
        self.boots = self.flagged = self.back_at = self.stalled_until = self.deaf_until = 0
        self.latest = None  # the (run, number) that the running program delivered last
        self.output = set()  # of all its programs


class Schedule:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        count = rng.choice([1, 1, 1, 1, 2, 2, 2, 3]) if rng.random() < 0.97 else 6
        self.labelled = count == 1 and rng.random() < 0.8
        self.bits = rng.choice([14, 14, 28, 56])
        packet_s = rng.choice([1, 1, 1, 4]) * TICK_S / 4 if rng.random() < 0.97 else 1.0
        self.pace = Pace(packet_s, TICK_S, 2 * TICK_S, rng.choice([1.0, 2.0]))
        self.round_trip = 1 if rng.random() < 0.95 else 4  # in ticks; the timeout is 2
        self.loss, self.noise = rng.choice([0, 0.1, 0.5]), rng.choice([0, 0.03, 0.1, 0.3])
        self.ends = [End(n) for n in range(count)]
        self.underway = collections.defaultdict(list)  # by the tick of arrival
        self.seen = collections.Counter()
        self.tick = self.stalled_until = self.silent_until = self.question = 0
        self.run, self.poll = rng.randrange(1 << 31), None
        self.start_sender()
        for end in self.ends:
            end.back_at = 0 if rng.random() < 0.8 else rng.randrange(30)

    def play(self):
        """Faults come first. After them, every station must get and prove new PDUs again."""
        rng = self.rng
        self.offer(rng.randrange(1, 12) if rng.random() < 0.99 else 250)
        for _ in range(rng.randrange(15, 60)):
            if rng.random() < 0.1:
                self.offer(rng.randrange(1, 10))
            if rng.random() < 0.08:
                self.strike(rng.choice(self.ends), self.tick + rng.randrange(1, 30))
            self.step()
        self.loss = self.noise = 0
        limit, sender = self.tick + RECOVERY_TICKS, self.sender
        while True:
            self.offer(1)
            last = self.run, sender.offered - 1
            while sender.waiting:
                self.step()
                assert self.tick < limit, "delivery did not resume"
            if not sender.given_up:
                assert all(last in end.output for end in self.ends)
                return self.seen

    # The faults

    def strike(self, end, until):
        fault = self.rng.choice(
            ["station restarts"] * 2
            + ["sender restarts", "station stalls", "sender stalls", "no packets", "outage"]
        )
        self.seen[fault] += 1
        if fault == "station restarts":
            end.station, end.back_at = None, self.rng.choice([self.tick, until])
            end.boots += 1  # what was on its way to the old program is gone
        elif fault == "sender restarts":
            self.start_sender()
            self.offer(self.rng.randrange(4))
        elif fault == "station stalls":
            end.stalled_until = until
        elif fault == "sender stalls":
            self.stalled_until = until
        elif fault == "no packets":
            end.deaf_until = until
        else:
            self.silent_until = until

    def send(self, delay, *message):
        """It may be held up, and so overtaken, and it may come twice."""
        if self.tick >= self.silent_until:
            if self.noise and self.rng.random() < self.noise:
                self.underway[self.tick + delay + self.rng.randrange(12)].append(message)
                if self.rng.random() < 0.5:
                    return
            self.underway[self.tick + delay].append(message)

    def garbled(self, bits):
        if self.noise and self.rng.random() < self.noise:
            bits = list(bits)
            for _ in range(self.rng.choice([1, 1, 2, 14])):
                bits[self.rng.randrange(self.bits)] = self.rng.choice([0, 1, None])
        return bits

    def disturb(self, end, poll, answer):
        """Something else that the two ends hear on their frequency."""
        rng, head = self.rng, answer[: 6 * self.labelled]
        kind = rng.choice(["echo", "random", "ACKs", "wrong shift", "neighbour"])
        self.seen[kind] += 1
        if kind == "echo":
            self.send(0, self.hear_answer, end.number, poll, self.question)
            self.send(1, self.hear_poll, end, end.boots, answer, None)
        elif kind == "wrong shift":
            self.send(0, self.hear_answer, (end.number + 1) % len(self.ends), answer, self.question)
        elif kind == "neighbour":
            theirs = Poll(rng.randrange(2), rng.randrange(8), False, 0).bits(SESSION + 1, self.bits)
            assert end.station.answer(theirs) is None
            packet = Packet(SESSION + 1, self.run, 0, 0, 1, b"foreign").encode()
            self.send(1, self.hear_packet, end, end.boots, packet)
        else:
            wrong = rng.choices([0, 1] if kind == "random" else [1], k=self.bits - len(head))
            self.send(0, self.hear_answer, end.number, head + wrong, self.question)

    # The two ends

    def start_sender(self):
        self.run += self.rng.randrange(1, 9)
        self.sender = Sender(len(self.ends), self.bits, self.pace, SESSION, self.run, self.labelled)
        self.proved = [0] * len(self.ends)
        self.offered = self.delivered = 0

    def offer(self, count):
        for _ in range(count):
            self.sender.offer(b"%d %d" % (self.run, self.offered))
            self.offered += 1

    def step(self):
        self.tick += 1
        for end in self.ends:
            if not end.station and self.tick >= end.back_at:
                end.station = Station(self.bits, SESSION, end.number, self.labelled)
                end.latest, end.boots, end.flagged = None, end.boots + 1, 0
        if self.tick >= self.stalled_until:
            self.act(self.tick * TICK_S)
        while messages := self.underway.pop(self.tick, None):
            for handle, *details in messages:
                handle(*details)

    def act(self, now_s):
        sender, rng = self.sender, self.rng
        for packet in sender.packets(now_s):
            for end in self.ends:
                if self.tick >= end.deaf_until and rng.random() >= self.loss:
                    is_cut = self.noise and rng.random() < self.noise / 4
                    self.send(
                        0, self.hear_packet, end, end.boots, packet[:-1] if is_cut else packet
                    )
        if poll := sender.poll(now_s):
            self.question, self.poll = self.question + (poll != self.poll), poll
            for end in self.ends:
                self.send(0, self.hear_poll, end, end.boots, self.garbled(poll), self.question)
                if not self.labelled and (not end.station or self.tick < end.stalled_until):
                    blank = [None] * self.bits  # what the sender's receiver reports
                    self.send(
                        self.round_trip - 1, self.hear_answer, end.number, blank, self.question
                    )
        self.seen["searching"] += sender.state is State.SEARCHING
        assert self.offered == sender.waiting + sender.delivered + sender.abandoned
        if sender.delivered != self.delivered:
            self.check_delivered()

    def hear_packet(self, end, boots, packet):
        if end.station and boots == end.boots:
            if self.tick < end.stalled_until:
                self.underway[end.stalled_until].append((self.hear_packet, end, boots, packet))
                return
            for delivery in end.station.receive(packet, self.tick * TICK_S):
                self.check_delivery(end, delivery)

    def hear_poll(self, end, boots, poll, question):
        if end.station and boots == end.boots:
            if self.tick < end.stalled_until:
                self.underway[end.stalled_until].append(
                    (self.hear_poll, end, boots, poll, question)
                )
            elif answer := end.station.answer(poll):
                if self.noise and self.rng.random() < self.noise:
                    self.disturb(end, poll, answer)
                heard = end.number, self.garbled(answer), question
                self.send(self.round_trip - 1, self.hear_answer, *heard)

    def hear_answer(self, number, bits, question):
        if self.tick < self.stalled_until:
            self.underway[self.stalled_until].append((self.hear_answer, number, bits, question))
        elif self.labelled or question == self.question:  # a timed answer is known by its time
            first = self.sender.delivered
            self.sender.answer(number, bits, self.tick * TICK_S)
            if self.sender.peers[number].proved != self.proved[number]:
                self.check_proof(number, first)

    # What must hold

    def check_proof(self, number, first):
        peer, output = self.sender.peers[number], self.ends[number].output
        size, self.proved[number] = peer.proved - self.proved[number], peer.proved
        assert all((self.run, n) in output for n in range(first, first + size)), "a false proof"
        assert all((self.run, n) in output for n in range(peer.resume_at)), "resumes too late"
        self.seen["proofs"] += 1

    def check_delivered(self):
        sender, given_up = self.sender, self.sender.given_up
        numbers, self.delivered = range(self.delivered, sender.delivered), sender.delivered
        having = [e.number for e in self.ends if all((self.run, n) in e.output for n in numbers)]
        assert having, "delivered to nobody"
        assert len({*having, *given_up}) == len(self.ends), "delivered without a station"
        assert all(peer.proved + peer.missed == self.delivered for peer in sender.peers)
        self.seen["left behind"] += bool(given_up)

    def check_delivery(self, end, delivery):
        run, number = this = tuple(map(int, delivery.payload.split()))
        assert number == delivery.number
        if delivery.discontinuity:
            self.seen[delivery.discontinuity.value] += 1
            end.flagged += 1
            assert end.latest != (run, number - 1), "a needless flag"
            if delivery.discontinuity is Discontinuity.GAP:
                assert (end.latest or (run, -1)) == (run, number - 1 - delivery.missed)
        elif end.latest:
            assert end.latest == (run, number - 1), "an unflagged gap or repeat"
        else:
            assert number == 0, "an unflagged late start"
            assert this not in end.output, "an unflagged repeat after a restart"
        assert end.station.discontinuities >= end.flagged
        end.latest = this
        end.output.add(this)


def play(seeds):
    """How often each fault struck and each outcome was seen."""
    seen = collections.Counter()
    for seed in seeds:
        try:
            seen += Schedule(seed).play()
        except AssertionError as error:
            raise AssertionError(f"schedule {seed}: {error}") from error
    return seen


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), 0][:2]
    for name, times in play(range(first, first + count)).most_common():
        print(f"{times:9} {name}")
    print(f"{count} schedules held, in {time.process_time():.0f} s of CPU")
