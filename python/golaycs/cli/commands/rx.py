"""Reads values from recordings (a file per antenna) or from a radio."""

import math
import time

from gnuradio import blocks, gr

from ...blocks.recording_sink import RecordingWriter
from ...measure.diagnosis import Diagnosis
from ...measure.link_test import LinkTest
from ...phy.bursts.framing import DEFAULT_GAP_S
from ...phy.receiver import Heard
from ...phy.reports import Report, rows
from ...support.checks import InputError
from ..console import Console, counted, note
from ..options.link import add_link_options, add_receiver_options, receiver_settings
from ..options.radio import add_radio_options, check_radio_options
from ..options.recordings import add_format_option
from ..options.values import read_values
from ..parser import Options, Parser, hertz, integer, seconds
from ..running.flowgraph import Flowgraph, Listener
from ..running.radio_stream import Watch
from ..rx import output
from ..rx.input import Input, from_files, from_radio
from ..rx.saving import Saver

_PATIENCE_S = 3  # without a burst, before advice is given


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("files", metavar="FILE", nargs="*", help="a recording, or - for standard input")
    add_format_option(parser)
    add("--offset", metavar="HZ", type=hertz, default=0.0, help="of the link, above the centre")
    add("--swap-iq", action="store_true", help="read samples whose I and Q are exchanged")
    add("--antennas", metavar="N", type=integer, help="a radio's receive channels (default 1)")
    add("--expect", metavar="VALUES", help="what tx repeats; counts lost bursts and errors")
    add("--gap", metavar="SECONDS", type=seconds, default=DEFAULT_GAP_S, help="tx's, for --expect")
    add("--annotate", action="store_true", help="save the decisions as SigMF beside the file")
    add("--record", metavar="FILE", help="save the samples; as SigMF, with the decisions")
    add_radio_options(parser, sending=False)
    add_link_options(parser)
    add_receiver_options(parser)


def run(options: Options, console: Console) -> None:
    check_radio_options(options, bool(options.files))
    if options.annotate and len(options.files) != 1:
        raise InputError("annotate", "needs a single file; otherwise use --record")
    graph = Flowgraph()
    source = from_radio(options, graph) if options.radio else from_files(options)
    link, antennas, test = source.link, len(source.ports), _link_test(options, source)
    saver = Saver(source, options.record, options.annotate)
    if (options.annotate or saver.writer) and (options.offset or options.swap_iq):
        note("the metadata holds no --offset or --swap-iq, so give them again when you read it")

    def report(found: list[Heard], reports: list[Report]) -> None:
        saver.add(reports)
        diagnosis.add(found, reports)
        console.rows(rows(link, source.rate_hz, reports), output.COLUMNS)
        if test:
            test.add_reports(reports)

    tuning = {"rate_hz": source.rate_hz, "offset_hz": options.offset, "swap_iq": options.swap_iq}
    settings = tuning | receiver_settings(options, link)
    listener = Listener(link, source.users, antennas, on_reports=report, **settings)
    radio = {"radio": options.radio, "port": options.port}
    diagnosis = Diagnosis(link, source.users, antennas, output.advise, **radio, **tuning)
    listener.on_samples = diagnosis.add_samples
    limit = math.inf if options.duration is None else round(options.duration * source.rate_hz)
    recorder = RecordingWriter(saver.writer, antennas) if saver.writer else None
    for antenna, port in enumerate(source.ports):
        if options.duration is not None:
            head = blocks.head(gr.sizeof_gr_complex, limit)
            graph.connect(port, head)
            port = (head, 0)
        graph.connect(port, (listener, antenna))
        if recorder:
            graph.connect(port, (recorder, antenna))

    watch = source.radio and Watch(graph, source.radio, sending=False)
    advice_time = time.monotonic() + _PATIENCE_S

    def advise() -> None:
        likelier = next((r.likelier_format for r in source.recordings if r.likelier_format), None)
        diagnosis.advise(listener.overflows(), listener.outcomes, likelier)

    def status() -> str:
        lost, monitor = listener.overflows(), diagnosis.monitor
        text = output.status(diagnosis, lost if lost or source.reports_overflows else None)
        text = counted(monitor.values, "value") if link.sync == "none" else text
        text += output.interference(monitor.interference())
        return f"{text}; {output.summary(test)}" if test else text

    def tick() -> None:
        nonlocal advice_time
        done = min(listener.sample_count, saver.writer.sample_count if saver.writer else math.inf)
        if done >= limit:
            graph.finish()
        elif watch:  # a radio that waits for us, as behind a stalled pipe, is not at fault
            block, port = source.ports[0]
            watch.check(math.inf if graph.started and block.nitems_written(port) > done else 0)
        console.status(status())
        if source.is_live and time.monotonic() > advice_time:
            advice_time += 10 * _PATIENCE_S
            advise()

    completed = False
    try:
        completed = graph.run(tick)
    finally:
        if completed:
            saver.commit(diagnosis.monitor.has_found_link(options.dtx_to_ack))
        else:
            saver.rescue()
    note(f"{listener.sample_count / source.rate_hz:.4g} s: {status()}")
    if not (completed or source.is_live):
        raise KeyboardInterrupt
    if listener.in_burst:
        note("the input ends inside a burst, which was not read")
    advise()


def _link_test(options: Options, source: Input) -> LinkTest | None:
    if options.expect is None:
        return None
    if source.link.sync == "none" or len(source.users) > 1:
        raise InputError("expect", "needs bursts and a single --user")
    pattern = read_values("expect", options.expect, source.link)
    return LinkTest(source.link, pattern, options.gap, source.rate_hz)
