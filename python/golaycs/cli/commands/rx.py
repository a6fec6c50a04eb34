"""Reads values from recordings (a file per antenna) or from a radio."""

import os
import time
from typing import Any

from gnuradio import blocks, gr

from ...blocks.burst_output import DEFAULT_GAP_S, check_gap
from ...blocks.receiver import Report
from ...blocks.recording_sink import RecordingWriter
from ...phy.bursts.framing import Framer
from ...phy.ofdm import Timing
from ...phy.waveform.codebook import DTX
from ...radios.device import DEFAULT_RX_GAIN_DB
from ...recordings import sigmf_write
from ...recordings.writer import Writer
from ...support.checks import InputError
from ...support.files import PendingFile
from ..console import Console, counted, note
from ..flowgraph import Flowgraph, Listener
from ..link_options import add_link_options, add_receiver_options
from ..link_test import LinkTest
from ..monitor import Monitor
from ..parser import Options, Parser, integer, seconds
from ..radio_options import add_radio_options, check_radio_options
from ..recordings import add_format_option
from ..rx_input import Input, from_files, from_radio
from ..values import fill_bursts, read_values, spell

_GENERATOR = "gr-golaycs rx"
_PATIENCE_S = 3  # without a burst, before advice is given
_COLUMNS = {
    "burst": ">5d",
    "symbol": ">6d",
    "sample": ">11d",
    "user": ">4d",
    "value": ">5d",
    "snr_db": ">6.1f",
    "cfo_hz": ">8.0f",
}


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("files", metavar="FILE", nargs="*", help="raw, WAV or SigMF; - is standard input")
    add_format_option(parser)
    add("--antennas", metavar="N", type=integer, help="a radio's receive channels (default 1)")
    add("--expect", metavar="VALUES", help="what tx repeats; counts lost bursts and errors")
    add("--gap", metavar="SECONDS", type=seconds, default=DEFAULT_GAP_S, help="tx's, for --expect")
    add("--annotate", action="store_true", help="save the decisions as SigMF beside the file")
    add("--record", metavar="FILE", help="save the samples; as SigMF, with the decisions")
    add_radio_options(parser, DEFAULT_RX_GAIN_DB)
    add_link_options(parser)
    add_receiver_options(parser)


class _Output:
    """Prints the reports, annotates them, and checks them against the expected pattern."""

    def __init__(self, options: Options, console: Console, source: Input) -> None:
        self._console, self._source = console, source
        self.monitor = Monitor()
        self.documents: list[sigmf_write.Metadata] = []
        self.test = None
        self.value_count = 0
        link = source.link
        self._before, self._length = 0, Timing(link).start(link.codebook.symbols_per_value)
        if link.sync == "preamble":
            framer = Framer(link, radio_rate_hz=source.rate_hz)
            self._before, self._length = int(framer.starts[0]), framer.length
        if options.expect is not None:
            if link.sync == "none" or len(source.users) > 1:
                raise InputError("expect", "needs bursts and a single --user")
            pattern = fill_bursts(read_values("expect", options.expect, link), link)
            period_s = self._length / source.rate_hz + check_gap(options.gap)
            self.test = LinkTest(pattern, link.burst_symbols, period_s)

    def add(self, reports: list[Report]) -> None:
        self.monitor.add_reports(reports)
        rows = [row for report in reports for row in self._rows(*report)]
        rows.sort(key=lambda row: row["symbol"])
        self.value_count += len(rows)
        self._console.rows(rows, _COLUMNS)
        for fields, values in reports:
            if self.test:
                time_s = fields["time_s"]
                self.test.add(
                    fields["sample"] / self._source.rate_hz if time_s is None else time_s, values
                )
            for document in self.documents:
                document.annotate(
                    fields["sample"] - self._before,
                    self._length,
                    _GENERATOR,
                    f"user {fields['user']} read {spell(values)}",
                    user=fields["user"],
                    values=[None if value == DTX else value for value in values],
                    **_measures(fields),
                )

    def _rows(self, fields: dict[str, Any], values: list[int]) -> list[dict[str, Any]]:
        first, time_s, measures = fields["sample"], fields["time_s"], _measures(fields)
        return [
            {
                "burst": fields.get("burst"),
                "symbol": fields["symbol"] + index,
                "sample": sample,
                "user": fields["user"],
                "value": None if value == DTX else value,
                **measures,
                "time_s": None
                if time_s is None
                else time_s + (sample - first) / self._source.rate_hz,
            }
            for index, (sample, value) in enumerate(
                zip(fields.get("samples", [first]), values, strict=True)
            )
        ]

    def status(self, overflows: int) -> str:
        if self._source.link.sync == "none":
            return counted(self.value_count, "value")
        return self.monitor.status(overflows) + (f"; {self.test.summary()}" if self.test else "")


def _measures(fields: dict[str, Any]) -> dict[str, Any]:
    cfo_hz = fields.get("cfo_hz")
    return {"snr_db": round(fields["snr_db"], 2), "cfo_hz": cfo_hz and round(cfo_hz, 1) + 0.0}


def run(options: Options, console: Console) -> None:
    check_radio_options(options, bool(options.files))
    if options.annotate and len(options.files) != 1:
        raise InputError("annotate", "needs a single file; otherwise use --record")
    source = from_radio(options) if options.radio else from_files(options, options.files)
    output = _Output(options, console, source)
    listener = Listener(
        source.link,
        source.users,
        len(source.ports),
        source.rate_hz,
        options,
        output.add,
        output.monitor.add_samples,
    )
    writer = _recorder(options, source) if options.record is not None else None
    if writer and writer.metadata:
        output.documents.append(writer.metadata)
    sidecar: PendingFile | None = None
    if options.annotate:
        settings = source.recordings[0], source.rate_hz, source.link, source.users, _GENERATOR
        document, sidecar = sigmf_write.beside(*settings)
        output.documents.append(document)

    graph = Flowgraph()
    recorder = RecordingWriter(writer, len(source.ports)) if writer else None
    for antenna, port in enumerate(source.ports):
        if options.duration is not None:
            head = blocks.head(gr.sizeof_gr_complex, round(options.duration * source.rate_hz))
            graph.connect(port, head)
            port = (head, 0)
        graph.connect(port, (listener, antenna))
        if recorder:
            graph.connect(port, (recorder, antenna))

    is_live = not source.recordings or any(recording.pipe for recording in source.recordings)
    advice_time = time.monotonic() + _PATIENCE_S

    def advise() -> None:
        if source.link.sync == "preamble" and not output.monitor.bursts:
            note(output.monitor.advice(bool(options.radio), listener.overflows()))

    def tick() -> None:
        nonlocal advice_time
        console.status(output.status(listener.overflows()))
        if is_live and time.monotonic() > advice_time:
            advice_time += 10 * _PATIENCE_S
            advise()

    completed = graph.run(tick)
    note(f"{listener.sample_count / source.rate_hz:.4g} s: {output.status(listener.overflows())}")
    if not (completed or is_live):
        raise KeyboardInterrupt
    if listener.in_burst:
        note("the input ends inside a burst, which was not read")
    advise()
    if writer:
        writer.commit()
    if sidecar:
        sidecar.file.write(document.encode(source.recordings[0].sample_count or 0))
        sidecar.commit()
        note(f"annotations saved in {sidecar.name}")
    if any(document.left_out for document in output.documents):
        note(f"only the first {sigmf_write.MAX_ANNOTATIONS} annotations were saved")


def _recorder(options: Options, source: Input) -> Writer:
    stem = os.path.splitext(os.path.realpath(options.record))[0]
    for recording in source.recordings:
        same_stem = os.path.splitext(os.path.realpath(recording.path))[0] == stem
        if same_stem and (recording.metadata or os.path.exists(options.record)):
            raise InputError("record", "would overwrite the recording that is being read")
    return Writer(
        options.record,
        source.link,
        source.rate_hz,
        channels=len(source.ports),
        users=source.users,
        frequency_hz=source.frequency_hz,
    )
