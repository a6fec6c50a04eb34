"""Times each path beside its stock counterpart; then start-up, delay and the simulators."""

import os
import tempfile
from collections.abc import Iterator
from typing import Any

from ...bench import process, signals
from ...phy.waveform.link import DEFAULT_RATE_HZ, Link, check_rate
from ...recordings.opening import open_recording
from ...recordings.writer import Writer
from ...support.checks import InputError, real, whole
from ..console import Console, counted, wrapped
from ..installation.locations import environment
from ..parser import Options, Parser, integer, seconds

Row = dict[str, Any]

_FILE_RATE_HZ, _FILE_BURSTS = 20e6, 200
# (path, our measurement and its arguments, the stock one, real time in samples per second)
_PATHS = (
    ("transmitter, values to samples", ("sending",), "stock_sending", DEFAULT_RATE_HZ),
    ("mapper into modulator", ("modulating",), "stock_sending", DEFAULT_RATE_HZ),
    ("demodulator into detector, 6 users", ("detecting",), "stock_demodulating", DEFAULT_RATE_HZ),
    *(
        (path, ("receiving", DEFAULT_RATE_HZ, *settings), "stock_synchronising", DEFAULT_RATE_HZ)
        for path, *settings in (
            ("receiver, 2 antennas, 200 bursts/s", 200, 2),
            ("the same, 1000 bursts/s", 1000, 2),
            ("the same, 200 of 11 bits", 200, 2, 11),
        )
    ),
    ("the same, 200 of 6 users, loud RB", ("crowded", 200, 2), None, DEFAULT_RATE_HZ),
    ("receiver, 18 MS/s, 1000 bursts/s", ("receiving", 18e6, 1000, 1), None, 18e6),
)
# (path, whether it sends bursts, about how many trials two cores run in a second)
_SIMULATORS = ("simulate", False, 40_000), ("simulate --bursts", True, 1000)
_COLUMNS = {
    "path": "<35s",
    "msps": ">4.0f",
    "range": ">9s",
    "ratio": ">5.2f",
    "real_time": ">5.1f",
    "mb": ">3.0f",
}


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("--seconds", type=seconds, default=3.0, help="to time each path for (default 3)")
    add("--recording", metavar="FILE", help="also time the receiver on this, played in a loop")
    add("--soak", action="store_true", help="instead: memory over a long run of bursts")
    add("--symbols", metavar="N", type=integer, default=10**6, help="of the soak (default 1M)")


def run(options: Options, console: Console) -> None:
    duration_s = real("seconds", options.seconds, 0.3, 4)
    symbols = whole("symbols", options.symbols, 100, 10**7)
    for row in _soak(symbols) if options.soak else _rows(duration_s, options.recording):
        if console.as_json or "summary" not in row:
            rounded = {k: round(v, 3) if isinstance(v, float) else v for k, v in row.items()}
            if not console.as_json:
                rounded["mb"] = row["peak_mb"]
                rounded["range"] = (
                    row["low_msps"] and f"{row['low_msps']:.0f}-{row['high_msps']:.0f}"
                )
            console.rows([rounded], _COLUMNS)
        else:
            console.text(wrapped(f"{row['path']}: {row['summary']}") + "\n")


def _measure(function: str, *arguments: Any) -> Row:
    return process.measure(environment(), function, *arguments)


def _speed(path: str, ours: Row, stock: Row | None, rate_hz: float) -> Row:
    return {
        "path": path,
        "msps": ours["rate"] / 1e6,
        **{f"{end}_msps": ours[end] / 1e6 if end in ours else None for end in ("low", "high")},
        "stock_msps": stock and stock["rate"] / 1e6,
        "ratio": stock and ours["rate"] / stock["rate"],
        "real_time": ours["rate"] / rate_hz,
        "peak_mb": ours["peak_mb"],
        "read": ours.get("read"),
    }


def _rows(duration_s: float, recording: str | None) -> Iterator[Row]:
    paths: Any = [*_PATHS, _recording_path(recording)] if recording is not None else _PATHS
    stock: dict[str | None, Row | None] = {None: None}
    for path, (function, *arguments), beside, rate_hz in paths:
        if beside not in stock:
            stock[beside] = _measure(f"throughput.{beside}", duration_s)
        ours = _measure(f"throughput.{function}", duration_s, *arguments)
        yield _speed(path, ours, stock[beside], rate_hz)
    both = _measure("duplex.both_ways", duration_s)
    yield _speed("loopback --radio, both ways at once", both, None, DEFAULT_RATE_HZ)
    yield from _files(duration_s)
    summary = "median {median_ms:.1f} ms, 99th percentile {p99_ms:.1f} ms, of {bursts} bursts; "
    summary += "at a radio's pace it takes {receiver_cores:.2f} cores, and with the stand-in "
    summary += "radios {cores:.2f} ({cores_low:.2f} to {cores_high:.2f})"
    for antennas in 1, 2:
        delay = _measure("latency.latency", 2 * duration_s, antennas)
        path = f"last sample to PDU, {counted(antennas, 'antenna')}"
        yield {"path": path, **delay, "summary": summary.format(**delay)}
    summary = "{trials_per_s:,.0f} trials a second, each in {trial_cpu_us:,.0f} µs of CPU time"
    for path, bursts, per_second in _SIMULATORS:
        speed = _measure("simulation.simulating", per_second * duration_s, bursts)
        yield {"path": path, **speed, "summary": summary.format(**speed)}


def _recording_path(path: str) -> Any:
    recording = open_recording(path)
    rate_hz = recording.rate_hz or recording.named_rate_hz
    if recording.pipe or rate_hz is None:
        raise InputError("recording", "must be a file whose metadata or name states its rate")
    arguments = path, check_rate(Link(), rate_hz, recording.name), recording.channels
    return "receiver, the recording in a loop", ("listening", *arguments), None, rate_hz


def _files(duration_s: float) -> Iterator[Row]:
    """`rx` on one burst, on a file, and on ten times that file."""
    link, runs = Link(), []
    loop = signals.bursts(link, _FILE_RATE_HZ, _FILE_BURSTS, 1)[0]
    each = round(_FILE_RATE_HZ / _FILE_BURSTS)
    loops = max(round(duration_s * _FILE_RATE_HZ / len(loop) / 3), 1)
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "bursts_20Msps.cs8")
        for pieces in [loop[:each]], [loop] * loops, [loop] * 10 * loops:
            writer = Writer(path, link, _FILE_RATE_HZ)
            for piece in pieces:
                writer.write([piece])
            writer.commit()
            runs.append(process.command(environment(), "rx", path, "--json"))
    start, short, long = runs
    ours = {"rate": writer.sample_count / long.seconds, "peak_mb": long.peak_mb}
    ours["read"] = len(long.lines) * each / writer.sample_count
    yield _speed("rx, 20 MS/s .cs8, start-up included", ours, None, _FILE_RATE_HZ)
    yield {"path": "start-up of rx", "seconds": start.seconds, "summary": f"{start.seconds:.2f} s"}
    marks = {"tenth_s": short.seconds, "all_s": long.seconds}
    yield _growth(
        "rx on ten times the input", marks | {"tenth_mb": short.peak_mb, "all_mb": long.peak_mb}
    )


def _soak(symbols: int) -> Iterator[Row]:
    yield _growth(f"from {symbols // 10} symbols to {symbols}", _measure("soak.soak", symbols))


def _growth(path: str, marks: Row) -> Row:
    summary = "{tenth_s:.1f} s to {all_s:.1f} s, {tenth_mb:.0f} MB to {all_mb:.0f} MB"
    return {"path": path, **marks, "summary": summary.format(**marks)}
