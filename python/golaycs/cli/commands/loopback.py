"""Runs a transmitter per user, a channel and a receiver as one flowgraph, and counts errors."""

import numpy as np

from ...blocks.burst_framer import burst_framer
from ...blocks.channel import channel
from ...blocks.papr_probe import papr_probe
from ...phy.bursts.framing import Framer
from ...phy.channel.fading import CHANNELS
from ...phy.ofdm import DEFAULT_AMPLITUDE
from ...phy.receiving.reports import Report
from ...phy.waveform.link import Link, check_users
from ...support.checks import whole
from ..console import Console, counted
from ..options.channel import add_interference_options, interferers
from ..options.link import add_link_options, add_receiver_options, link_for, radio_rate
from ..options.values import MAX_VALUES, spell
from ..parser import Options, Parser, decibels, hertz, integer
from ..running.flowgraph import Flowgraph, Listener

_GAP_SYMBOLS = 1.3
_SHOWN = 24


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("--snr", metavar="DB", type=decibels, default=10.0, help="per subcarrier (default 10)")
    add("--channel", default="tdla30", help=f"{', '.join(CHANNELS)} (default tdla30)")
    add("--antennas", metavar="N", type=integer, default=2, help="1 to 8 (default 2)")
    add("--count", metavar="N", type=integer, default=200, help="values per user (default 200)")
    add("--cfo", metavar="HZ", type=hertz, default=0.0, help="frequency offset (default 0)")
    add("--seed", metavar="N", type=integer, default=0, help="of values, fading and noise")
    add_interference_options(add)
    add_link_options(parser)
    add_receiver_options(parser)


class _Results:
    """Files each report under the burst that was sent at its time, so lost bursts shift nothing."""

    def __init__(self, link: Link, users: list[int], count: int, rate_hz: float) -> None:
        self._link, self._users = link, users
        self.read = np.full((len(users), count), link.dtx, link.codebook.value_type)
        self.bursts = 0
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
                self.bursts = fields["burst"] + 1
                index = len(values) * max(round((fields["sample"] - self._first) / self._period), 0)
            slots = self.read[self._users.index(fields["user"]), index : index + len(values)]
            slots[:] = values[: len(slots)]


def run(options: Options, console: Console) -> None:
    link, rate_hz = link_for(options)
    users = list(check_users(link, options.user or [0]))
    count = whole("count", options.count, 1, MAX_VALUES)
    amplitude, other_rate = DEFAULT_AMPLITUDE / len(users), radio_rate(link, rate_hz)
    settings = options.channel, options.snr, options.antennas, len(users), amplitude, options.cfo
    air = channel(
        link, *settings, options.seed, other_rate, interferers(options), options.antenna_gains
    )
    rng = np.random.default_rng([options.seed, 1 << 16])
    sent = rng.integers(
        link.codebook.value_count, size=(len(users), count), dtype=link.codebook.value_type
    )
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

    errors = np.sum(sent != results.read, axis=1).tolist()
    papr_db = max(probe.max_papr_db() for probe in probes)
    if console.as_json:
        row = {"sent": sent.size, "errors": sum(errors), "papr_db": round(papr_db, 4)}
        row |= {"users": users, "errors_by_user": errors, "snr_db": options.snr}
        console.rows([row | {"channel": options.channel, "antennas": options.antennas}], {})
        return
    shown = 2 * _SHOWN // (1 + len(str(link.ack)))
    more = " ..." if count > shown else ""
    lines = [
        f"{link.scheme}, {counted(link.bits, 'bit')}; {options.channel} at "
        f"{options.snr:g} dB; {counted(options.antennas, 'antenna')}"
    ]
    for user, *rows in zip(users, sent[:, :shown], results.read[:, :shown], strict=True):
        lines += [f"user {user} sent  {spell(link, rows[0].tolist())}{more}"]
        lines += [f"       read  {spell(link, rows[1].tolist())}{more}"]
    lines.append(
        f"{counted(sent.size, 'value')} sent, {counted(sum(errors), 'error')}; "
        f"PAPR {papr_db:.4f} dB"
    )
    console.text("\n".join(lines) + "\n")
