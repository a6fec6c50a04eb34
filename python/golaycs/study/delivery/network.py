"""The protocol's two ends, stepped through simulated time."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ...arq import polls, timing
from ...arq.pace import Pace
from ...arq.packets import MAX_PAYLOAD
from ...arq.sender import Sender, State
from ...arq.station import Station
from ...phy.waveform.link import MAX_BURST_SYMBOLS, Link
from ...support.checks import real, whole
from .air import Air, Conditions

DELAY_S = 0.02  # from a poll to its answer
PACE = Pace(packet_s=1e-3, settle_s=1e-3, timeout_s=2 * DELAY_S, patience_s=5.0)


class Network:
    """`deliver` is given a station's number and each payload that it delivers."""

    def __init__(
        self,
        stations: int,
        loss: float,
        conditions: Conditions,
        seed: int,
        deliver: Callable[[int, bytes], object],
    ) -> None:
        self.link = link = Link(burst_symbols=MAX_BURST_SYMBOLS)
        stations, self._loss = (
            whole("stations", stations, 1, link.user_count),
            real("loss", loss, 0, 1),
        )
        self._rng, air_rng = (
            np.random.default_rng([whole("seed", seed, 0, 2**53), n]) for n in (0, 1)
        )
        self._air, self._frequency_hz = (
            Air(link, stations, conditions, air_rng),
            conditions.frequency_hz,
        )
        window, self._deliver = polls.window_of(link), deliver
        run = int(self._rng.integers(1 << 32))
        self.sender = Sender(stations, window, PACE, 0, run, labelled=False)
        self.stations = [Station(window, 0, n, labelled=False) for n in range(stations)]
        self.answers_in_turn = 0  # the bursts needed if each station that is asked had its own

    def run(self, payloads: Iterator[bytes]) -> Iterator[None]:
        """Yields after each step, until all is proved or every station has been given up."""
        sender, upcoming = self.sender, next(payloads, None)
        due_s = 0.0
        read: list[list[int]] = []
        for step in itertools.count():
            now_s = step * PACE.packet_s
            while upcoming is not None and sender.has_room(MAX_PAYLOAD):
                sender.offer(upcoming)
                upcoming = next(payloads, None)
            if read and now_s >= due_s:
                for station, values in enumerate(read):
                    sender.answer(station, polls.from_values(self.link, values), now_s)
                read = []
            for packet in sender.packets(now_s):
                self._broadcast(packet, now_s)
            if bits := sender.poll(now_s):
                self.answers_in_turn += len(self.stations) - len(sender.given_up)
                due_s, read = now_s + DELAY_S + timing.burst_s(self.link), self._ask(bits, now_s)
            if sender.state is State.SEARCHING or not (sender.waiting or upcoming is not None):
                return
            yield

    def _broadcast(self, packet: bytes, now_s: float) -> None:
        for number in np.flatnonzero(self._rng.random(len(self.stations)) >= self._loss).tolist():
            for delivery in self.stations[number].receive(packet, now_s):
                self._deliver(number, delivery.payload)

    def _ask(self, bits: list[int], now_s: float) -> list[list[int]]:
        link, sent = self.link, {}
        for number, station in enumerate(self.stations):
            heard = self._air.poll(number, polls.to_values(link, bits), now_s)
            if heard and (answer := station.answer(polls.from_values(link, heard.values))):
                settings = heard.cfo_hz, self._frequency_hz, DELAY_S, 0.0
                tx_time = timing.answer_time(link, heard.rx_time, *settings)
                sent[number] = polls.to_values(link, answer), tx_time, heard.cfo_hz
        return self._air.answers(sent, now_s + DELAY_S)
