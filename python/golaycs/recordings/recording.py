"""A recording that has been recognised, and reading its samples as a stream."""

import os
import select
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .sample_formats import SampleFormat
from .segments import Capture, Join, Segment, follow

STDIN = "-"
_WAIT_S = 0.1  # for a pipe, after which the flowgraph gets a chance to stop


@dataclass
class Recording:
    name: str  # for messages
    path: str  # of the file that holds the samples
    format: SampleFormat
    # (extent, 2): the offset and the bytes of each run of samples; none for a pipe
    extents: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))
    channels: int = 1
    planes: tuple[int, ...] = ()  # where each part of a frame starts, if they are not interleaved
    likelier_format: str | None = None  # if the samples are implausible as `format`
    states_format: bool = True  # in its name, header or metadata
    rate_hz: float | None = None  # as its metadata states
    named_rates_hz: list[float] = field(default_factory=list)  # the likeliest first
    frequency_hz: float | None = None
    captures: list[Capture] = field(default_factory=list)  # none if they say nothing
    segments: list[Segment] = field(default_factory=list)  # as `set_clock` last found them
    link_fields: dict[str, Any] = field(default_factory=dict)
    link_is_supplied: bool = False  # by `rx --annotate`, and not by the recorder
    users: list[int] = field(default_factory=list)
    metadata: dict[str, Any] | None = None  # SigMF's
    metadata_path: str | None = None
    notes: list[str] = field(default_factory=list)  # what the user should be told
    pipe: tuple[int, bytes] | None = None  # an open descriptor, and what was read from it already
    unwrap: Callable[[bytes], bytes] | None = None  # picks the samples out of a pipe's bytes

    @property
    def named_rate_hz(self) -> float | None:
        return next(iter(self.named_rates_hz), None)

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.format.size

    @property
    def sample_count(self) -> int | None:
        return None if self.pipe else int(self.extents[:, 1].sum()) // self.frame_bytes

    @property
    def breaks(self) -> list[int]:
        """The samples that follow a jump or a retune."""
        return [segment.start for segment in self.segments if segment.join is not Join.SEAMLESS]

    def set_clock(self, rate_hz: float | None) -> None:
        """Works out the segments for this sample rate. Those past the end are left out."""
        length = self.sample_count or 0
        self.segments = follow([c for c in self.captures if c.start < length], rate_hz)

    def keep(self, sample_count: int) -> None:
        """Leaves out whatever follows this many samples."""
        ends = np.minimum(np.cumsum(self.extents[:, 1]), sample_count * self.frame_bytes)
        sizes = np.diff(ends, prepend=0)
        self.extents = np.column_stack([self.extents[:, 0], sizes])[sizes > 0]

    def cut_off(self, stray_bytes: int) -> str:
        return f"{self.name}: the last sample is cut off; {stray_bytes} bytes of it were ignored"


class Reader:
    """Streams a recording through a small buffer."""

    def __init__(self, recording: Recording, repeat: bool = False) -> None:
        self._recording = recording
        self._repeat = repeat
        descriptor, self._head = recording.pipe or (None, b"")
        self._file = open(  # noqa: SIM115 (it lives as long as the reader)
            recording.path if descriptor is None else descriptor, "rb", 0, closefd=descriptor != 0
        )
        self._extent = self._extent_done = 0  # the one in progress, and its bytes so far
        self._buffer = np.empty(1 << 20, np.uint8)
        self.held = 0  # bytes of a sample that is not yet whole
        self.ended = False

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()

    def read(self, channels: list[np.ndarray]) -> int:
        """Fills the start of each array, and returns how many samples; 0 need not be the end."""
        frame = self._recording.frame_bytes
        wanted = min(len(channels[0]), len(self._buffer) // frame) * frame
        view, filled = self._buffer[:wanted].data, self.held
        while filled < wanted and not self.ended:
            if self._recording.pipe:
                got = self._from_pipe(view[filled:], _WAIT_S if filled < frame else 0)
                if not got:
                    break
            else:
                got = self._from_file(view[filled:])
            filled += got
        count, self.held = divmod(filled, frame)
        self._recording.format.decode(self._buffer[: count * frame], [c[:count] for c in channels])
        self._buffer[: self.held] = self._buffer[count * frame : filled]
        return count

    def _from_pipe(self, view: memoryview, wait_s: float) -> int:
        if self._head:
            part, self._head = self._head[: len(view)], self._head[len(view) :]
            view[: len(part)] = part
            return len(part)
        if not self._may_read(wait_s):
            return 0
        got = self._file.readinto(view)
        self.ended = got == 0
        if got and self._recording.unwrap:
            self._head = self._recording.unwrap(bytes(view[:got]))
            return self._from_pipe(view, 0) if self._head else 0
        return got or 0

    def _may_read(self, wait_s: float) -> bool:
        try:
            return bool(select.select([self._file], [], [], wait_s)[0])
        except OSError:  # Windows cannot watch a pipe, so there the read itself waits
            return wait_s > 0

    def _from_file(self, view: memoryview) -> int:
        extents = self._recording.extents
        if self._extent == len(extents):
            self._extent, self.ended = 0, not self._repeat
            return 0
        offset, size = extents[self._extent].tolist()
        if self._recording.planes:
            got = self._from_planes(view[: size - self._extent_done])
        else:
            self._file.seek(offset + self._extent_done, os.SEEK_SET)
            got = self._file.readinto(view[: size - self._extent_done])
        if not got:
            raise OSError(f"{self._recording.name} became shorter while it was being read")
        self._extent_done += got
        if self._extent_done == size:
            self._extent, self._extent_done = self._extent + 1, 0
        return got

    def _from_planes(self, view: memoryview) -> int:
        """Interleaves whole frames. Returns 0 if the file lacks any of them."""
        planes = self._recording.planes
        part = f"V{self._recording.frame_bytes // len(planes)}"
        frames = np.frombuffer(view, part).reshape(-1, len(planes))
        for column, start in zip(frames.T, planes, strict=True):
            self._file.seek(start + self._extent_done // len(planes))
            if len(data := self._file.read(column.nbytes)) < column.nbytes:
                return 0
            column[:] = np.frombuffer(data, part)
        return len(view)
