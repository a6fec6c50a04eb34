"""A recording as a flowgraph's source."""

import bisect
import os
import sys
from typing import Any

import numpy as np
import pmt

from ..recordings.opening import open_recording
from ..recordings.recording import STDIN, Reader, Recording
from ..recordings.segments import Join, Segment
from ..support.checks import InputError
from .runtime.base import BUFFER_SAMPLES, DONE, Block, Ports, log
from .runtime.messages import RX_FREQ, RX_TIME, SEGMENT, time_to_pmt


class RecordingReader(Block):
    """An output per channel, tagged at each of the recording's segments."""

    def __init__(self, recording: Recording, repeat: bool = False) -> None:
        self._recording = recording
        self._reader = Reader(recording, repeat)
        self._starts = [segment.start for segment in recording.segments]
        self._played = 0
        super().__init__(None, [np.complex64] * recording.channels, output_items=BUFFER_SAMPLES)
        self.set_blkd_input_timer_value(1)  # the reader has already waited for its pipe

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        count = self._reader.read(outputs)
        if self._starts:
            self._tag(count)
        if count or not self._reader.ended:
            return count
        if self._reader.held:
            log.warning("%s", self._recording.cut_off(self._reader.held))
        return DONE

    def _tag(self, count: int) -> None:
        """Tags the segments that start in the next `count` samples, which may span repeats."""
        length, first = self._recording.sample_count or sys.maxsize, self._played
        self._played += count
        for origin in range(first - first % length, self._played, length):
            low = bisect.bisect_left(self._starts, first - origin)
            high = bisect.bisect_left(self._starts, self._played - origin)
            for segment in self._recording.segments[low:high]:
                offset = self.nitems_written(0) + origin + segment.start - first
                for key, value in _tags(segment, again=origin > 0):
                    for port in range(self._recording.channels):
                        self.add_item_tag(port, offset, key, value)


def _tags(segment: Segment, again: bool) -> list[tuple[Any, Any]]:
    join = Join.BREAK if again and not segment.start else segment.join
    tags = [(SEGMENT, pmt.intern(join.value))]
    if segment.unix_s is not None:
        tags.append((RX_TIME, time_to_pmt(segment.unix_s)))
    if segment.frequency_hz is not None:
        tags.append((RX_FREQ, pmt.from_double(segment.frequency_hz)))
    return tags


class recording_source(RecordingReader):
    """Plays any recording that `rx` reads, an output per antenna."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        antennas: int = 1,
        sample_format: str | None = None,
        repeat: bool = False,
    ) -> None:
        recording = open_recording(os.fspath(path), sample_format)
        if recording.channels != antennas:
            raise InputError("antennas", f"must be {recording.channels} for {recording.name}")
        for note in recording.notes:
            log.warning("%s", note.replace("--format", "sample_format"))
        super().__init__(recording, repeat)

    @staticmethod
    def rate_of(path: str | os.PathLike[str], default_hz: float) -> float:
        """The rate in the recording's metadata or name. With none, or no file, the default."""
        if path == STDIN or not os.path.isfile(path):
            return default_hz
        try:
            recording = open_recording(os.fspath(path), "cf32")
        except InputError:
            return default_hz  # the block itself reports it
        return recording.rate_hz or recording.named_rate_hz or default_hz
