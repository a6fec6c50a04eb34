"""Writing SigMF metadata, with the link in our extension. docs/recordings.md specifies it."""

import bisect
import dataclasses
import json
from collections.abc import Sequence
from typing import Any

from ..phy.bursts.preamble import BURST_FORMAT
from ..phy.waveform.link import Link
from .recording import Recording
from .sample_formats import SampleFormat
from .sigmf_captures import first_index, in_order, read_captures, spell_captures
from .sigmf_read import EXTENSION
from .sigmf_supplied import RECORDER, SUPPLIED, declared_versions

MAX_ANNOTATIONS = 100_000  # which keeps the metadata within what we read back


def new_document(stored: SampleFormat, channels: int, frequency_hz: float | None) -> dict[str, Any]:
    fields = {
        "core:datatype": stored.name,
        "core:num_channels": channels,
        "core:version": "1.2.0",
        "core:recorder": RECORDER,
        "core:extensions": [EXTENSION],
    }
    capture = {"core:sample_start": 0} | ({"core:frequency": frequency_hz} if frequency_hz else {})
    return {"global": fields, "captures": [capture], "annotations": []}


def link_fields(link: Link, users: Sequence[int]) -> dict[str, Any]:
    fields = {"golaycs:link": dataclasses.asdict(link), "golaycs:burst_format": BURST_FORMAT}
    return fields | ({"golaycs:users": list(users)} if users else {})


def declare(fields: dict[str, Any]) -> None:
    """Declares this version of our extension, unless a later one is declared."""
    if all(version == "1.0.0" for version in declared_versions(fields)):
        declared = fields.get("core:extensions")
        fields["core:extensions"] = [
            entry
            for entry in (declared if isinstance(declared, list) else [])
            if not (isinstance(entry, dict) and entry.get("name") == EXTENSION["name"])
        ] + [EXTENSION]


class Metadata:
    """A SigMF document to which annotations are added, marked as `supplied` or not."""

    def __init__(self, document: dict[str, Any], link: Link, supplied: bool = False) -> None:
        self._document, self._link = document, link
        self._mark = {SUPPLIED: True} if supplied else {}
        self._first = first_index(document)
        self._earlier = {_identity(annotation) for annotation in document["annotations"]}
        self._added: list[dict[str, Any]] = []
        self.left_out = 0
        self._read_tunings()

    def copy_captures(self, recording: Recording) -> None:
        """Keeps the times, jumps and retunes of a recording whose samples this one repeats."""
        if recording.captures:
            tuning = self._document["captures"][0]
            stated = (
                in_order(recording.metadata)
                if recording.metadata
                else spell_captures(recording.captures).items()
            )
            captures = [fields | {"core:sample_start": start} for start, fields in stated]
            for capture in captures:
                capture.pop("core:header_bytes", None)
            if not captures[0]["core:sample_start"]:
                tuning = tuning | captures.pop(0)
            self._document["captures"] = [tuning, *captures]
            self._read_tunings()

    def _read_tunings(self) -> None:
        captures = read_captures(self._document)[0]
        tunings = [(c.start, c.frequency_hz) for c in captures if c.frequency_hz is not None]
        self._tunings = [(0, 0.0), *tunings]

    def annotate(self, start: int, count: int, generator: str, label: str, **own: Any) -> None:
        """Marks these samples and the interlace's band. `own` are fields of our extension."""
        if len(self._document["annotations"]) + len(self._added) >= MAX_ANNOTATIONS:
            self.left_out += 1
            return
        subcarriers, link = self._link.codebook.subcarriers, self._link
        tuning = bisect.bisect_right(self._tunings, max(start, 0), key=lambda pair: pair[0]) - 1
        centre_hz = self._tunings[tuning][1]
        self._added.append(
            {
                "core:sample_start": self._first + max(start, 0),
                "core:sample_count": count + min(start, 0),
                "core:freq_lower_edge": centre_hz + (subcarriers.min() - 0.5) * link.spacing_hz,
                "core:freq_upper_edge": centre_hz + (subcarriers.max() + 0.5) * link.spacing_hz,
                "core:generator": generator,
                "core:label": label,
            }
            | {f"golaycs:{key}": value for key, value in own.items() if value is not None}
            | self._mark
        )

    def encode(self, sample_count: int) -> bytes:
        """The document as JSON, an annotation a line. None is added twice, or past the end."""
        annotations, end = list(self._document["annotations"]), self._first + sample_count
        for added in self._added:
            count = min(added["core:sample_count"], end - added["core:sample_start"])
            if _identity(added) not in self._earlier and added["core:sample_start"] < end:
                annotations.append(added | {"core:sample_count": max(count, 0)})
        lines = [json.dumps(a) for a in sorted(annotations, key=_start)]
        head = {key: value for key, value in self._document.items() if key != "annotations"}
        text = json.dumps(head, indent=2).removesuffix("\n}")
        return (
            text + ',\n  "annotations": [\n    ' + ",\n    ".join(lines) + "\n  ]\n}\n"
        ).encode()


def _start(annotation: dict[str, Any]) -> float:
    start = annotation.get("core:sample_start")
    return start if isinstance(start, int | float) else 0


def _identity(annotation: dict[str, Any]) -> str:
    return str([annotation.get(f"core:{key}") for key in ("sample_start", "generator", "label")])
