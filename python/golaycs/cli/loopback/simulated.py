"""A transmitter per user, a simulated channel and a receiver, as one flowgraph."""

import numpy as np

from ...blocks.burst_framer import burst_framer
from ...blocks.channel import channel
from ...blocks.papr_probe import papr_probe
from ...phy.bursts.framing import Framer
from ...phy.ofdm import DEFAULT_AMPLITUDE
from ...phy.reports import Report
from ...phy.waveform.link import Link
from ..console import Console
from ..options.channel import interferers
from ..options.link import radio_rate
from ..parser import Options
from ..running.flowgraph import Flowgraph, Listener
from . import lines

_GAP_SYMBOLS = 1.3


class _Results:
    """Files each report under the burst that was sent at its time, so lost bursts shift nothing."""

    def __init__(self, link: Link, users: list[int], count: int, rate_hz: float) -> None:
        self._link, self._users = link, users
        self.read = np.full((len(users), count), link.dtx, link.codebook.value_type)
        self.gap_s = _GAP_SYMBOLS * link.symbol_samples / link.rate_hz
        if link.sync == "preamble":
            framer = Framer(link, radio_rate_hz=rate_hz)
            self._first, self._period = (
                framer.starts[0],
                framer.length + round(self.gap_s * rate_hz),
            )

    def add(self, reports: list[Report]) -> None:
        for fields, values in reports:
            index = fields["symbol"]
            if "burst" in fields:
                index = len(values) * max(round((fields["sample"] - self._first) / self._period), 0)
            slots = self.read[self._users.index(fields["user"]), index : index + len(values)]
            slots[:] = values[: len(slots)]


def run(
    options: Options,
    console: Console,
    link: Link,
    rate_hz: float,
    users: list[int],
    sent: np.ndarray,
) -> None:
    count = sent.shape[1]
    amplitude, other_rate = DEFAULT_AMPLITUDE / len(users), radio_rate(link, rate_hz)
    settings = options.channel, options.snr, options.antennas, len(users), amplitude, options.cfo
    beside = interferers(options), options.antenna_gains
    air = channel(link, *settings, options.seed, other_rate, *beside, doppler_hz=options.doppler)
    results = _Results(link, users, count, rate_hz)
    listener = Listener(link, users, options.antennas, rate_hz, options, results.add)

    graph, probes = Flowgraph(), [papr_probe(link) for _ in users]
    for port, user in enumerate(users):
        modulator = graph.modulate(link, user, sent[port], amplitude, count)
        graph.connect(modulator, probes[port])
        framing = []
        if link.sync == "preamble":
            framing = [burst_framer(link, amplitude, results.gap_s, radio_rate_hz=other_rate)]
        graph.connect(modulator, *framing, (air, port))
    for port in range(options.antennas):
        graph.connect((air, port), (listener, port))
    if not graph.run(lambda: console.status(f"{listener.sample_count / rate_hz:.2f} s of signal")):
        raise KeyboardInterrupt

    row = lines.counts(users, sent, results.read, max(probe.max_papr_db() for probe in probes))
    if console.as_json:
        row |= {"snr_db": options.snr, "channel": options.channel, "antennas": options.antennas}
        console.rows([row], {})
        return
    moving = f" with {options.doppler:g} Hz of Doppler" if options.doppler else ""
    path = f"{options.channel}{moving} at {options.snr:g} dB"
    console.text(lines.heading(link, path, options.antennas))
    console.text(lines.comparison(link, sent, results.read, row))
