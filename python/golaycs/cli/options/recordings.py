"""Opening the recordings that a command names, and settling their link and rate."""

import math
import os
import queue
import threading
from typing import Any

from ...phy.waveform.link import Link
from ...recordings.opening import open_recording
from ...recordings.recording import Recording
from ...support.checks import InputError
from ..console import note
from ..parser import Options, Parser
from .link import link_for


def add_format_option(parser: Parser) -> None:
    parser.add_argument(
        "--format", help="cf32, cf64, cs16, cs8, cu8 or a SigMF datatype, for raw samples"
    )


def open_with_link(options: Options, paths: list[str]) -> tuple[list[Recording], Link, float]:
    """The recordings, and the link and rate from the options, their metadata and their names."""
    recordings = _open_together(paths, options.format)
    notes = [text for recording in recordings for text in recording.notes]
    stated = {rate: r for r in recordings if (rate := r.rate_hz or r.named_rate_hz)}
    if options.rate_hz is None and len(stated) > 1:
        rates = " and ".join(f"{r.name} is at {_mega(rate)}" for rate, r in stated.items())
        raise InputError("FILE", f"the antennas must share a rate, but {rates}")
    found_hz = next(iter(stated), None)
    stored = next((_stored_link(r, options) for r in recordings if r.link_fields), None)
    try:
        link, rate_hz = link_for(options, found_hz if options.rate_hz is None else None, stored)
    except InputError as error:
        if error.subject == "rate_hz" and options.rate_hz is None and found_hz:
            raise InputError(stated[found_hz].name, f"{error.problem}; --rate overrides") from None
        raise
    if options.rate_hz is None and found_hz is None:
        notes.append(
            f"no rate is stated; assuming the default, {_mega(rate_hz)}; --rate settles it"
        )
    for recording in recordings:
        if len(recording.named_rates_hz) > 1 and not (options.rate_hz or recording.rate_hz):
            used, other = map(_mega, recording.named_rates_hz[:2])
            notes.append(
                f"{recording.name}: the name is read as {used}, not {other}; --rate settles it"
            )
        for source, rate in ("metadata", recording.rate_hz), ("name", recording.named_rate_hz):
            if rate and abs(rate / rate_hz - 1) > 1e-9:
                notes.append(
                    f"{recording.name}: the {source} says {_mega(rate)}, but {_mega(rate_hz)} is "
                    "used; --rate settles it"
                )
    notes += _settle_segments(recordings, link, rate_hz)
    for text in notes:
        note(text)
    return recordings, link, rate_hz


def _open_together(paths: list[str], sample_format: str | None) -> list[Recording]:
    """Whoever writes several named pipes may open them in any order, and feed them in step."""
    results: queue.Queue[tuple[int, Recording | Exception]] = queue.Queue()

    def open_one(index: int) -> None:
        try:
            results.put((index, open_recording(paths[index], sample_format)))
        except Exception as error:
            results.put((index, error))

    for index, path in enumerate(paths):
        if len(paths) > 1 and not os.path.isfile(path):
            threading.Thread(target=open_one, args=[index], daemon=True).start()
        else:
            open_one(index)
    opened: dict[int, Recording] = {}
    while len(opened) < len(paths):
        index, result = results.get()
        if isinstance(result, Exception):
            raise result
        opened[index] = result
    return [opened[index] for index in range(len(paths))]


def _stored_link(recording: Recording, options: Options) -> dict[str, Any]:
    """What an earlier `--annotate` made of its rate or its scheme does not bind another one."""
    fields = dict(recording.link_fields)
    if recording.link_is_supplied:
        if options.rate_hz not in (None, recording.rate_hz):
            fields.pop("rate_hz", None)
        if options.scheme not in (None, fields.get("scheme")):
            fields.pop("bits", None)
    return fields


def _settle_segments(recordings: list[Recording], link: Link, rate_hz: float) -> list[str]:
    """Gives every antenna the same jumps and retunes. Returns what the user should be told."""
    for recording in recordings:
        recording.set_clock(rate_hz)
    leader = max(recordings, key=lambda r: (len(r.breaks), len(r.segments)))
    breaks = leader.breaks
    for recording in recordings:
        length = recording.sample_count or math.inf
        if recording.metadata and recording.breaks != [b for b in breaks if b < length]:
            raise InputError(
                "FILE",
                f"{leader.name} and {recording.name} jump or retune at different samples, so "
                "they are not one receiver's antennas; read each alone",
            )
        recording.segments = leader.segments
    if link.sync == "none" and breaks:
        leader.keep(breaks[0])
        return [
            f"{leader.name}: reading stops at sample {breaks[0]}, since bare symbols cannot be "
            "found again after a jump or a retune"
        ]
    return []


def _mega(rate_hz: float) -> str:
    return f"{rate_hz / 1e6:.9g} MS/s"
