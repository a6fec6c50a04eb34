"""A recording as a flowgraph's source."""

import os

import numpy as np

from ..recordings.opening import open_recording
from ..recordings.recording import STDIN, Reader, Recording
from ..support.checks import InputError
from .base import BUFFER_SAMPLES, DONE, Block, Ports, log


class RecordingReader(Block):
    """An output per channel."""

    def __init__(self, recording: Recording, repeat: bool = False) -> None:
        self._recording = recording
        self._reader = Reader(recording, repeat)
        super().__init__(None, [np.complex64] * recording.channels, output_items=BUFFER_SAMPLES)
        self.set_blkd_input_timer_value(1)  # the reader has already waited for its pipe

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        count = self._reader.read(outputs)
        if count or not self._reader.ended:
            return count
        if self._reader.held:
            log.warning("%s", self._recording.cut_off(self._reader.held))
        return DONE


class recording_source(RecordingReader):
    """Plays raw, WAV and SigMF recordings, an output per antenna."""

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
