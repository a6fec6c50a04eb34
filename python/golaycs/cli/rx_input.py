"""Where `rx` gets its samples: recordings, or a radio."""

from dataclasses import dataclass, field
from typing import Any

from ..endpoints.opening import open_recording
from ..endpoints.recording import STDIN, Recording
from ..endpoints.recording_source import RecordingReader
from ..phy.checks import InputError
from ..phy.detection import MAX_ANTENNAS, Detector, check_antennas
from ..phy.link import Link
from .console import note
from .link_options import link_for
from .parser import Options
from .radio_options import open_radio


@dataclass
class Input:
    link: Link
    rate_hz: float
    users: list[int]
    ports: list[tuple[Any, int]]  # one per antenna
    frequency_hz: float | None
    recordings: list[Recording] = field(default_factory=list)


def from_radio(options: Options) -> Input:
    antennas = check_antennas(1 if options.antennas is None else options.antennas)
    if options.radio == "hackrf" and antennas > 1:
        raise InputError("antennas", "must be 1 for a HackRF")
    users = options.user or [0]
    # Built only so that bad options are refused before a device is touched.
    Detector(link_for(options)[0], users, antennas, options.dtx_to_ack, options.detector)
    radio, link = open_radio(options, sending=False, channels=antennas)
    return Input(
        link, radio.rate_hz, users, [(radio.block, n) for n in range(antennas)], options.freq
    )


def from_files(options: Options, paths: list[str]) -> Input:
    if paths.count(STDIN) > 1 or len(paths) > MAX_ANTENNAS:
        raise InputError("FILE", f"takes at most {MAX_ANTENNAS} files, and - only once")
    recordings, link, rate_hz = open_with_link(options, paths)
    antennas = sum(recording.channels for recording in recordings)
    if antennas > MAX_ANTENNAS:
        raise InputError("FILE", f"these hold {antennas} antennas; the limit is {MAX_ANTENNAS}")
    if options.antennas not in (None, antennas):
        raise InputError("antennas", f"must be {antennas} for these files, or be left out")
    if len({recording.sample_count for recording in recordings} - {None}) > 1:
        note("the files differ in length; reading stops at the end of the shortest")
    readers = [(RecordingReader(recording), recording.channels) for recording in recordings]
    ports = [(reader, n) for reader, channels in readers for n in range(channels)]
    users = options.user or recordings[0].users or [0]
    return Input(
        link, rate_hz, users, ports, options.freq or recordings[0].frequency_hz, recordings
    )


def open_with_link(options: Options, paths: list[str]) -> tuple[list[Recording], Link, float]:
    """The recordings, and the link and rate from the options, their metadata and their names."""
    recordings = [open_recording(path, options.format) for path in paths]
    notes = [text for recording in recordings for text in recording.notes]
    stated = {rate: r for r in recordings if (rate := r.rate_hz or r.named_rate_hz)}
    if options.rate_hz is None and len(stated) > 1:
        rates = " and ".join(f"{r.name} is at {_mega(rate)}" for rate, r in stated.items())
        raise InputError("FILE", f"the antennas must share a rate, but {rates}")
    found_hz = next(iter(stated), None)
    stored = next((r.link_fields for r in recordings if r.link_fields), None)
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
        for source, rate in ("metadata", recording.rate_hz), ("name", recording.named_rate_hz):
            if rate and abs(rate / rate_hz - 1) > 1e-9:
                notes.append(
                    f"{recording.name}: the {source} says {_mega(rate)}, but {_mega(rate_hz)} is "
                    "used; --rate settles it"
                )
    for text in notes:
        note(text)
    return recordings, link, rate_hz


def _mega(rate_hz: float) -> str:
    return f"{rate_hz / 1e6:.9g} MS/s"
