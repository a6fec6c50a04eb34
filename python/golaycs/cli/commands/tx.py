"""Sends values to a file or a radio."""

import time

import numpy as np

from ...blocks.burst_framer import burst_framer
from ...blocks.burst_output import DEFAULT_GAP_S, LEAD_SAMPLES, check_gap
from ...blocks.recording_sink import RecordingWriter
from ...phy.bursts.framing import Framer
from ...phy.ofdm import DEFAULT_AMPLITUDE, Timing, check_amplitude
from ...phy.waveform.codebook import DTX
from ...phy.waveform.link import Link, check_user
from ...radios.device import DEFAULT_TX_GAIN_DB
from ...recordings.sigmf_write import MAX_ANNOTATIONS
from ...recordings.writer import Writer
from ...support.checks import InputError, real
from ..console import Console, counted, note
from ..flowgraph import Flowgraph
from ..link_options import add_link_options, link_for, one_user, radio_rate
from ..parser import Options, Parser, fraction, seconds
from ..radio_options import add_radio_options, check_radio_options, open_radio
from ..recordings import add_format_option
from ..values import fill_bursts, read_values, spell

_USRP_DRAIN_S = 0.1


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", nargs="?", help=".cf32, .cs16, .cs8, .sigmf-meta, .sigmf, or -")
    add("--send", metavar="VALUES", required=True, help="such as 1,0,-,1 (- is DTX), or @FILE")
    add("--gap", metavar="SECONDS", type=seconds, default=DEFAULT_GAP_S, help="after each burst")
    add("--repeat", action="store_true", help="send again and again, until --duration or Ctrl-C")
    add("--amplitude", metavar="PEAK", type=fraction, default=DEFAULT_AMPLITUDE, help="default 0.7")
    add_format_option(parser)
    add("--start-in", metavar="SECONDS", type=seconds, help="USRP: time the bursts by its clock")
    add_radio_options(parser, DEFAULT_TX_GAIN_DB)
    add_link_options(parser)


class _Schedule:
    """What goes out and when. A slot is a burst with its gap, or one bare value."""

    def __init__(self, options: Options, link: Link, rate_hz: float, values: np.ndarray) -> None:
        self.values = fill_bursts(values, link)
        self._link, self._timing = link, Timing(link)
        self.bursts = link.sync == "preamble"
        self.per_slot = link.burst_symbols if self.bursts else 1
        self.length = Framer(link, radio_rate_hz=rate_hz).length if self.bursts else 0
        self._gap = round(options.gap * rate_hz)
        self.slots = None if options.repeat else len(self.values) // self.per_slot
        if options.duration is not None:
            fitting = self.fitting(round(options.duration * rate_hz) + self._gap * self.bursts)
            if not fitting:
                raise InputError("duration", "is too short for a single burst")
            self.slots = min(fitting, self.slots or fitting)

    @property
    def count(self) -> int | None:
        return None if self.slots is None else self.slots * self.per_slot

    def fitting(self, samples: int) -> int:
        if self.bursts:
            return samples // (self.length + self._gap)
        return self._timing.fitting(0, samples) // self._link.codebook.symbols_per_value

    def start(self, slot: int) -> int:
        if self.bursts:
            return slot * (self.length + self._gap)
        return self._timing.start(slot * self._link.codebook.symbols_per_value)

    def describe(self, slots: int) -> str:
        return counted(slots, "burst" if self.bursts else "value")


def run(options: Options, console: Console) -> None:
    check_radio_options(options, options.file is not None)
    link, rate_hz = link_for(options)
    user = check_user(link, one_user(options))
    values = read_values("send", options.send, link)
    check_gap(options.gap)
    check_amplitude(options.amplitude)
    if options.start_in is not None:
        real("start_in", options.start_in, 0, 3600)
        if options.radio != "usrp":
            raise InputError("start_in", "needs --radio usrp")
    if options.radio:
        real("amplitude", options.amplitude, 1e-9, 0.99)  # a HackRF wraps around at 1
        _to_radio(options, console, user, values)
    else:
        _to_file(options, console, link, rate_hz, user, values)


def _to_file(
    options: Options, console: Console, link: Link, rate_hz: float, user: int, values: np.ndarray
) -> None:
    plan = _Schedule(options, link, rate_hz, values)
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
            other_rate = radio_rate(link, rate_hz)
            chain.append(burst_framer(link, options.amplitude, options.gap, False, other_rate))
        graph.connect(*chain, RecordingWriter(writer))
        total = plan.start(plan.slots)
        if not graph.run(lambda: console.status(f"{writer.sample_count / total:.0%} written")):
            raise KeyboardInterrupt
        _annotate(writer, plan, user)
        writer.commit()
    finally:
        writer.discard()
    note(
        f"wrote {plan.describe(plan.slots)} to {writer.name}: {writer.sample_count} samples, "
        f"{writer.format.name} at {rate_hz / 1e6:g} MS/s"
    )


def _annotate(writer: Writer, plan: _Schedule, user: int) -> None:
    if writer.metadata is None or plan.slots is None:
        return
    rows = plan.values.reshape(-1, plan.per_slot).tolist()
    for slot in range(min(plan.slots, MAX_ANNOTATIONS)):
        row, start = rows[slot % len(rows)], plan.start(slot)
        count = plan.length or plan.start(slot + 1) - start
        sent = [None if value == DTX else value for value in row]
        label = f"user {user} sent {spell(row)}"
        writer.metadata.annotate(start, count, "gr-golaycs tx", label, user=user, values=sent)
    if plan.slots > MAX_ANNOTATIONS:
        note(f"only the first {plan.describe(MAX_ANNOTATIONS)} are annotated")


def _to_radio(options: Options, console: Console, user: int, values: np.ndarray) -> None:
    radio, link = open_radio(options, sending=True)
    plan = _Schedule(options, link, radio.rate_hz, values)
    is_usrp, timed = options.radio == "usrp", options.start_in is not None
    graph = Flowgraph()
    modulator = graph.modulate(link, user, plan.values, options.amplitude, plan.count)
    start_s = radio.block.get_time_now().get_real_secs() + options.start_in if timed else None
    other_rate = radio_rate(link, radio.rate_hz)
    framer = burst_framer(link, options.amplitude, options.gap, not is_usrp, other_rate, start_s)
    graph.connect(modulator, framer, radio.block)

    def sent() -> int:
        samples = max(radio.block.nitems_read(0) - LEAD_SAMPLES * (not is_usrp), 0)
        slots = samples // plan.length if timed else plan.fitting(samples)
        return min(slots, plan.slots or slots)

    note(f"sending on {options.freq / 1e6:g} MHz at {radio.rate_hz / 1e6:g} MS/s")
    began = time.monotonic()
    completed = graph.run(lambda: console.status(f"{plan.describe(sent())} sent"))
    if completed and is_usrp:  # closing the device would cut off what it has queued
        due = began + (options.start_in or 0) + plan.start(sent()) / radio.rate_hz
        time.sleep(max(due - time.monotonic(), 0) * timed + _USRP_DRAIN_S)
    note(f"sent {plan.describe(sent())}")
