"""Where `rx` gets its samples: recordings, or a radio."""

from dataclasses import dataclass, field
from typing import Any

from ...blocks.recording_source import RecordingReader
from ...phy.detection.detector import MAX_ANTENNAS
from ...phy.waveform.link import Link
from ...radios.device import Radio
from ...recordings.recording import STDIN, Recording
from ...support.checks import InputError
from ..console import note
from ..options.link import link_for
from ..options.radio import radio_for, receive_channels
from ..options.recordings import open_with_link
from ..parser import Options
from ..running.flowgraph import Flowgraph
from ..running.radio_stream import from_radio_ports


@dataclass
class Input:
    link: Link
    rate_hz: float
    users: list[int]
    ports: list[tuple[Any, int]]  # one per antenna
    frequency_hz: float | None
    recordings: list[Recording] = field(default_factory=list)
    radio: Radio | None = None

    @property
    def is_live(self) -> bool:
        return not self.recordings or any(recording.pipe for recording in self.recordings)

    @property
    def reports_overflows(self) -> bool:
        if self.radio:
            return self.radio.frontend.reports_overflows
        return any(recording.captures for recording in self.recordings)


def from_radio(options: Options, graph: Flowgraph) -> Input:
    users = options.user or [0]
    channels = receive_channels(options, link_for(options)[0], users)
    radio, link = radio_for(options, False, channels)
    ports = from_radio_ports(graph, radio)
    return Input(link, radio.rate_hz, users, ports, options.freq, radio=radio)


def from_files(options: Options) -> Input:
    if options.files.count(STDIN) > 1 or len(options.files) > MAX_ANTENNAS:
        raise InputError("FILE", f"takes at most {MAX_ANTENNAS} files, and - only once")
    recordings, link, rate_hz = open_with_link(options, options.files)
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
