"""Sends values to a file or a radio."""

import numpy as np

from ...blocks.burst_framer import burst_framer
from ...blocks.recording_sink import RecordingWriter
from ...phy.bursts.framing import DEFAULT_GAP_S, check_gap, check_lead_in
from ...phy.ofdm import DEFAULT_AMPLITUDE, check_amplitude
from ...phy.waveform.link import Link, check_user
from ...recordings.sigmf_write import MAX_ANNOTATIONS
from ...recordings.writer import Writer
from ...support.checks import InputError, real
from ..console import Console, note
from ..options.link import add_link_options, link_for, one_user, radio_rate
from ..options.radio import add_radio_options, check_radio_options
from ..options.recordings import add_format_option
from ..options.values import nullable, read_values, spell
from ..parser import Options, Parser, fraction, seconds
from ..running.flowgraph import Flowgraph
from ..tx.radio import send
from ..tx.schedule import Schedule


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", nargs="?", help=".cf32, .cs16, .cs8, .sigmf-meta, .sigmf, or -")
    add("--send", metavar="VALUES", required=True, help="such as 1,0,-,1 (- is DTX), or @FILE")
    add("--gap", metavar="SECONDS", type=seconds, default=DEFAULT_GAP_S, help="after each burst")
    add("--lead-in", metavar="SECONDS", type=seconds, help="zeros before a burst (USRP: 0.5ms)")
    add("--repeat", action="store_true", help="send again and again, until --duration or Ctrl-C")
    add("--amplitude", metavar="PEAK", type=fraction, default=DEFAULT_AMPLITUDE, help="default 0.7")
    add_format_option(parser)
    add("--start-in", metavar="SECONDS", type=seconds, help="USRP: time the bursts by its clock")
    add_radio_options(parser, sending=True)
    add_link_options(parser)


def run(options: Options, console: Console) -> None:
    check_radio_options(options, options.file is not None)
    link, rate_hz = link_for(options)
    user = check_user(link, one_user(options))
    values = read_values("send", options.send, link)
    check_gap(options.gap)
    check_amplitude(options.amplitude)
    if options.lead_in is not None:
        check_lead_in(options.lead_in)
    if options.start_in is not None:
        real("start_in", options.start_in, 0, 3600)
        if options.radio != "usrp":
            raise InputError("start_in", "needs --radio usrp")
    if options.radio:
        real("amplitude", options.amplitude, 1e-9, 0.99)  # a HackRF wraps around at 1
        send(options, console, user, values)
    else:
        _to_file(options, console, link, rate_hz, user, values)


def _to_file(
    options: Options, console: Console, link: Link, rate_hz: float, user: int, values: np.ndarray
) -> None:
    plan = Schedule(options, link, rate_hz, values)
    if plan.slots is None:
        raise InputError("repeat", "needs --duration when writing a file")
    writer = Writer(
        "standard output" if options.file == "-" else options.file,
        link,
        rate_hz,
        sample_format=options.format,
        users=[user],
        frequency_hz=options.freq,
        descriptor=console.descriptor if options.file == "-" else None,
    )
    try:
        graph = Flowgraph()
        chain = [graph.modulate(link, user, plan.values, options.amplitude, plan.count)]
        if plan.bursts:
            settings = options.amplitude, options.gap, False, radio_rate(link, rate_hz)
            chain.append(burst_framer(link, *settings, lead_in_s=plan.lead_in_s))
        graph.connect(*chain, RecordingWriter(writer))
        total = plan.start(plan.slots)
        if not graph.run(lambda: console.status(f"{writer.sample_count / total:.0%} written")):
            raise KeyboardInterrupt
        _annotate(writer, link, plan, user)
        writer.commit()
    finally:
        writer.discard()
    note(
        f"wrote {plan.describe(plan.slots)} to {writer.name}: {writer.sample_count} samples, "
        f"{writer.format.name} at {rate_hz / 1e6:g} MS/s"
    )


def _annotate(writer: Writer, link: Link, plan: Schedule, user: int) -> None:
    if writer.metadata is None or plan.slots is None:
        return
    rows = plan.rows.tolist()
    for slot in range(min(plan.slots, MAX_ANNOTATIONS)):
        row, start = rows[slot % len(rows)], plan.start(slot) + plan.lead_in
        count = plan.length or plan.start(slot + 1) - start
        sent = nullable(link, row)
        label = f"user {user} sent {spell(link, row)}"
        writer.metadata.annotate(start, count, "gr-golaycs tx", label, user=user, values=sent)
    if plan.slots > MAX_ANNOTATIONS:
        note(f"only the first {plan.describe(MAX_ANNOTATIONS)} are annotated")
