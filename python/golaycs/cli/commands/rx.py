"""Reads values from recordings (a file per antenna) or from a radio."""

import math
import time

from gnuradio import blocks, gr

from ...blocks.recording_sink import RecordingWriter
from ...blocks.runtime.base import Ports
from ...phy.bursts.framing import DEFAULT_GAP_S
from ...phy.reports import Report
from ...support.checks import InputError
from ..console import Console, note
from ..options.link import add_link_options, add_receiver_options
from ..options.radio import add_radio_options, check_radio_options
from ..options.recordings import add_format_option
from ..parser import Options, Parser, hertz, integer, seconds
from ..running.flowgraph import Flowgraph, Listener
from ..running.radio_stream import Watch
from ..rx.advice import Adviser
from ..rx.input import from_files, from_radio
from ..rx.output import Output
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
    source = from_radio(options, graph) if options.radio else from_files(options, options.files)
    output, saver = Output(options, console, source), Saver(options, source)

    adviser = Adviser(options, source, output.monitor)

    def report(reports: list[Report]) -> None:
        saver.add(reports)
        adviser.add_reports(reports)
        output.add(reports)

    def watch_samples(inputs: Ports) -> None:
        output.monitor.add_samples(inputs)
        adviser.add_samples(listener.sample_count, inputs)

    tuning = {"offset_hz": options.offset, "swap_iq": options.swap_iq}
    arguments = source.link, source.users, len(source.ports), source.rate_hz, options, report
    listener = Listener(*arguments, **tuning)
    listener.on_samples, listener.on_bursts = watch_samples, adviser.add_bursts
    listener.on_symbols(adviser.add_symbols)
    limit = math.inf if options.duration is None else round(options.duration * source.rate_hz)
    recorder = RecordingWriter(saver.writer, len(source.ports)) if saver.writer else None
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
        if text := adviser.advice(listener.overflows(), listener.outcomes):
            note(text)

    def tick() -> None:
        nonlocal advice_time
        done = min(listener.sample_count, saver.writer.sample_count if saver.writer else math.inf)
        if done >= limit:
            graph.finish()
        elif watch:  # a radio that waits for us, as behind a stalled pipe, is not at fault
            block, port = source.ports[0]
            watch.check(math.inf if graph.started and block.nitems_written(port) > done else 0)
        console.status(output.status(listener.overflows()))
        if source.is_live and time.monotonic() > advice_time:
            advice_time += 10 * _PATIENCE_S
            advise()

    completed = False
    try:
        completed = graph.run(tick)
    finally:
        if completed:
            saver.commit()
        else:
            saver.rescue()
    note(f"{listener.sample_count / source.rate_hz:.4g} s: {output.status(listener.overflows())}")
    if not (completed or source.is_live):
        raise KeyboardInterrupt
    if listener.in_burst:
        note("the input ends inside a burst, which was not read")
    advise()
