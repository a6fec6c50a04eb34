"""A transmitter per user, a simulated channel and a receiver, as one flowgraph."""

import numpy as np

from ...blocks.burst_framer import burst_framer
from ...blocks.channel import channel
from ...blocks.papr_probe import papr_probe
from ...measure.rhythm import extent
from ...measure.tally import Tally
from ...phy.ofdm import DEFAULT_AMPLITUDE
from ...phy.receiver import Heard
from ...phy.reports import Report
from ...phy.waveform.link import Link
from ..console import Console
from ..options.channel import interferers
from ..options.link import radio_rate, receiver_settings
from ..parser import Options
from ..running.flowgraph import Flowgraph, Listener
from . import lines

_GAP_SYMBOLS = 1.3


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
    tally, gap_s = Tally(link, sent), _GAP_SYMBOLS * link.symbol_samples / link.rate_hz
    before, length = extent(link, rate_hz)
    period, due = length + round(gap_s * rate_hz), np.arange(len(tally.bursts))

    def report(found: list[Heard], reports: list[Report]) -> None:
        slots = [
            (fields["sample"] - before) / period if found[0].burst else fields["symbol"]
            for fields, _ in reports[:: len(users)]
        ]
        tally.add(due, slots, [values for _, values in reports], 0.5)

    receiving = receiver_settings(options, link)
    listener = Listener(link, users, options.antennas, rate_hz, report, **receiving)

    graph, probes = Flowgraph(), [papr_probe(link) for _ in users]
    for port, user in enumerate(users):
        modulator = graph.modulate(link, user, sent[port], amplitude, count)
        graph.connect(modulator, probes[port])
        framing = []
        if link.sync == "preamble":
            framing = [burst_framer(link, amplitude, gap_s, radio_rate_hz=other_rate)]
        graph.connect(modulator, *framing, (air, port))
    for port in range(options.antennas):
        graph.connect((air, port), (listener, port))
    if not graph.run(lambda: console.status(f"{listener.sample_count / rate_hz:.2f} s of signal")):
        raise KeyboardInterrupt

    row = lines.counts(users, tally, max(probe.max_papr_db() for probe in probes))
    if console.as_json:
        row |= {"snr_db": options.snr, "channel": options.channel, "antennas": options.antennas}
        console.rows([row], {})
        return
    moving = f" with {options.doppler:g} Hz of Doppler" if options.doppler else ""
    path = f"{options.channel}{moving} at {options.snr:g} dB"
    console.text(lines.heading(link, path, options.antennas))
    console.text(lines.comparison(link, tally, row))
