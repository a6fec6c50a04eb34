"""The metadata that `rx --annotate` keeps beside a recording.

What the recorder stored is fact, and stays. What a run of `rx` adds is only its latest belief, so
it is marked as supplied, and the next run that finds a burst replaces it.
"""

import copy
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..phy.waveform.link import Link
from ..support.checks import InputError
from ..support.files import check_writable, write_whole
from .recording import Recording
from .sample_formats import SIGMF_FORMATS
from .sigmf_captures import spell_captures
from .sigmf_read import META, check_versions, find_file, read_pair
from .sigmf_supplied import SUPPLIED, is_replaceable, supplied_keys
from .sigmf_write import MAX_ANNOTATIONS, Metadata, declare, link_fields, new_document

_READING = ("core:datatype", "core:sample_rate", "golaycs:link", "golaycs:users")
_LAYOUT = {"core:sample_start", "core:header_bytes"}


class Sidecar:
    """Add this run's decisions to `metadata`, then `save`."""

    def __init__(
        self, recording: Recording, rate_hz: float, link: Link, users: Sequence[int]
    ) -> None:
        if recording.pipe or (recording.metadata and not recording.metadata_path):
            raise InputError("annotate", "cannot write into a pipe or an archive; use --record")
        if recording.format.name not in SIGMF_FORMATS:
            raise InputError("annotate", "SigMF cannot describe 24-bit samples; use --record")
        self._recording, self._link = recording, link
        self.path, earlier = _find(recording)
        self._is_new = earlier is None
        check_writable(self.path)
        document = copy.deepcopy(earlier) or _describe(recording)
        fields, replaced = document["global"], supplied_keys(document) & set(_READING)
        if earlier and not recording.metadata:
            _check_layout(self.path, document, recording, ours="core:datatype" in replaced)
        replaceable = is_replaceable(document)
        document["annotations"] = [a for a in document["annotations"] if not replaceable(a)]
        reading = {"core:datatype": recording.format.name, "core:sample_rate": rate_hz}
        reading |= link_fields(link, users)
        supplied = {
            key: reading[key]
            for key in _READING
            if key in replaced or fields.get(key) is None or self._is_new
        }
        check_versions(fields)
        fields |= supplied
        if supplied:
            fields[SUPPLIED] = supplied
        fields.setdefault("golaycs:burst_format", reading["golaycs:burst_format"])
        declare(fields)
        self.metadata = Metadata(document, link, supplied=True)

    def save(self, found: bool) -> bool:
        """Whether a file was written. Without a burst, this run's settings are only guesses."""
        recording, metadata = self._recording, self.metadata
        if not found:
            if not (self._is_new and recording.states_format):
                return False
            metadata = Metadata(_describe(recording), self._link)
        write_whole(self.path, metadata.encode(recording.sample_count or 0))
        return True


def _find(recording: Recording) -> tuple[str, dict[str, Any] | None]:
    """Where the metadata goes, and what is there already."""
    if recording.metadata_path:
        return recording.metadata_path, recording.metadata
    path = os.path.splitext(recording.path)[0] + META
    if not (existing := find_file(path)):
        return path, None
    earlier = read_pair(existing)
    if not os.path.samefile(earlier.path, recording.path):
        raise InputError(existing, "describes another recording; use --record")
    return existing, earlier.metadata


def _describe(recording: Recording) -> dict[str, Any]:
    """What another kind of file says of itself, but for its rate, which headers often get wrong."""
    document = new_document(recording.format, recording.channels, None)
    fields = document["global"]
    fields["core:dataset"] = os.path.basename(recording.path)
    fields[SUPPLIED] = {"core:datatype": recording.format.name}
    _lay_out(document, recording)
    return document


def _lay_out(document: dict[str, Any], recording: Recording) -> None:
    """A capture for each run of samples, which tells of the bytes before it."""
    offsets, sizes = recording.extents.T
    if recording.planes or len(sizes) > MAX_ANNOTATIONS or np.any(sizes % recording.frame_bytes):
        raise InputError("annotate", "SigMF cannot describe this file's layout; use --record")
    ends = offsets + sizes
    headers = offsets - np.append(0, ends[:-1])
    starts = (np.cumsum(sizes) - sizes) // recording.frame_bytes
    captures = spell_captures(recording.captures)
    for start, header in zip(starts.tolist(), headers.tolist(), strict=True):
        capture = captures.setdefault(start, {"core:sample_start": start})
        capture |= {"core:header_bytes": header} if header else {}
    document["captures"] = [captures[start] for start in sorted(captures)]
    document["global"].pop("core:trailing_bytes", None)
    if trailer := os.path.getsize(recording.path) - int(ends[-1]):
        document["global"]["core:trailing_bytes"] = trailer


def _check_layout(path: str, document: dict[str, Any], recording: Recording, ours: bool) -> None:
    """The samples were read without this metadata, so it must number them in the same way."""
    if ours and all(capture.keys() <= _LAYOUT for capture in document["captures"]):
        _lay_out(document, recording)
        return
    stated = read_pair(path)
    same_frames = ours or stated.frame_bytes == recording.frame_bytes
    if not (same_frames and np.array_equal(stated.extents[:, 0], recording.extents[:, 0])):
        raise InputError(path, "lays the samples out in another way; annotate that file instead")
