"""Writing SigMF metadata, with the link in our extension. docs/recordings.md specifies it."""

import bisect
import dataclasses
import json
import os
from collections.abc import Sequence
from typing import Any

from ..phy.bursts.preamble import BURST_FORMAT
from ..phy.waveform.link import Link
from ..support.checks import InputError
from ..support.files import PendingFile
from .recording import Recording
from .sample_formats import SIGMF_FORMATS, SampleFormat
from .sigmf_captures import first_index, in_order, read_captures
from .sigmf_read import EXTENSION, META, find_file, read_pair

MAX_ANNOTATIONS = 100_000  # which keeps the metadata within what we read back


class Metadata:
    """A SigMF document to which annotations are added."""

    def __init__(self, document: dict[str, Any], link: Link, users: Sequence[int]) -> None:
        self._document, self._link = document, link
        self._read_tunings()
        self.left_out = 0
        self._first = first_index(document)
        fields = document["global"]
        declared = fields.get("core:extensions")
        declared = declared if isinstance(declared, list) else []
        if not any(isinstance(e, dict) and e.get("name") == EXTENSION["name"] for e in declared):
            fields["core:extensions"] = [*declared, EXTENSION]
        fields.setdefault("golaycs:link", dataclasses.asdict(link))
        fields.setdefault("golaycs:burst_format", BURST_FORMAT)
        if users:
            fields.setdefault("golaycs:users", list(users))

    @classmethod
    def new(
        cls,
        stored: SampleFormat,
        channels: int,
        rate_hz: float,
        link: Link,
        users: Sequence[int],
        frequency_hz: float | None,
    ) -> "Metadata":
        fields = {
            "core:datatype": stored.name,
            "core:sample_rate": rate_hz,
            "core:num_channels": channels,
            "core:version": "1.2.0",
            "core:recorder": "gr-golaycs",
        }
        capture = {"core:sample_start": 0} | (
            {"core:frequency": frequency_hz} if frequency_hz else {}
        )
        document = {"global": fields, "captures": [capture], "annotations": []}
        return cls(document, link, users)

    def copy_captures(self, recording: Recording) -> None:
        """Keeps the times, jumps and retunes of a recording whose samples this one repeats."""
        if recording.metadata and recording.captures:
            tuning = self._document["captures"][0]
            captures = [
                fields | {"core:sample_start": start}
                for start, fields in in_order(recording.metadata)
            ]
            for capture in captures:
                capture.pop("core:header_bytes", None)
            if not captures[0]["core:sample_start"]:
                tuning = tuning | captures.pop(0)
            self._document["captures"] = [tuning, *captures]
            self._read_tunings()

    def _read_tunings(self) -> None:
        captures = read_captures(self._document)[0]
        tuned = [c for c in captures if c.frequency_hz is not None]
        self._tunings = [(0, 0.0), *((c.start, c.frequency_hz or 0.0) for c in tuned)]

    def annotate(self, start: int, count: int, generator: str, label: str, **own: Any) -> None:
        """Marks these samples and the interlace's band. `own` are fields of our extension."""
        annotations = self._document["annotations"]
        if len(annotations) >= MAX_ANNOTATIONS:
            self.left_out += 1
            return
        subcarriers, link = self._link.codebook.subcarriers, self._link
        tuning = bisect.bisect_right(self._tunings, max(start, 0), key=lambda pair: pair[0]) - 1
        centre_hz = self._tunings[tuning][1]
        annotations.append(
            {
                "core:sample_start": self._first + max(start, 0),
                "core:sample_count": count + min(start, 0),
                "core:freq_lower_edge": centre_hz + (subcarriers.min() - 0.5) * link.spacing_hz,
                "core:freq_upper_edge": centre_hz + (subcarriers.max() + 0.5) * link.spacing_hz,
                "core:generator": generator,
                "core:label": label,
            }
            | {f"golaycs:{key}": value for key, value in own.items() if value is not None}
        )

    def encode(self, sample_count: int) -> bytes:
        """The document as JSON, with an annotation a line and none of ours past the end."""
        annotations, end = self._document["annotations"], self._first + sample_count
        for annotation in annotations:
            if str(annotation.get("core:generator")).startswith("gr-golaycs"):
                room = end - annotation["core:sample_start"]
                annotation["core:sample_count"] = max(min(annotation["core:sample_count"], room), 0)
        lines = [json.dumps(a) for a in sorted(annotations, key=_start)]
        head = {key: value for key, value in self._document.items() if key != "annotations"}
        text = json.dumps(head, indent=2).removesuffix("\n}")
        return (
            text + ',\n  "annotations": [\n    ' + ",\n    ".join(lines) + "\n  ]\n}\n"
        ).encode()


def _start(annotation: dict[str, Any]) -> float:
    start = annotation.get("core:sample_start")
    return start if isinstance(start, int | float) else 0


def beside(
    recording: Recording, rate_hz: float, link: Link, users: Sequence[int], generator: str
) -> tuple[Metadata, PendingFile]:
    """The metadata next to an existing recording, less what `generator` put there before."""
    if recording.pipe or (recording.metadata and not recording.metadata_path):
        raise InputError("annotate", "cannot write into a pipe or an archive; use --record")
    if recording.format.name not in SIGMF_FORMATS:
        raise InputError("annotate", "SigMF cannot describe 24-bit samples; use --record")
    path, document = recording.metadata_path, recording.metadata
    if path is None:
        path = os.path.splitext(recording.path)[0] + META
        if existing := find_file(path):
            earlier = read_pair(existing)
            if not os.path.samefile(earlier.path, recording.path):
                raise InputError(existing, "describes another recording; use --record")
            path, document = existing, earlier.metadata
    if document is None:
        metadata = Metadata.new(recording.format, 1, rate_hz, link, users, None)
        fields, (start, size) = metadata._document["global"], recording.extents[0].tolist()
        fields["core:dataset"] = os.path.basename(recording.path)
        if start:
            metadata._document["captures"][0]["core:header_bytes"] = start
        if trailer := os.path.getsize(recording.path) - start - size:
            fields["core:trailing_bytes"] = trailer
    else:
        kept = [a for a in document["annotations"] if a.get("core:generator") != generator]
        metadata = Metadata(document | {"annotations": kept}, link, users)
    return metadata, PendingFile(path)
