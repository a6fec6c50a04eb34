"""What `rx` saves: the samples for --record, and the decisions as SigMF annotations."""

import os

from ...measure.rhythm import extent
from ...phy.reports import Report, measures
from ...recordings import sigmf_write
from ...recordings.sidecar import Sidecar
from ...recordings.sigmf_supplied import RX
from ...recordings.writer import Writer
from ...support.checks import InputError
from ..console import note
from ..options.values import nullable, spell
from .input import Input


class Saver:
    """Nothing appears on the disk before `commit`."""

    def __init__(self, source: Input, record: str | None, annotate: bool) -> None:
        self._source = source
        self._before, self._length = extent(source.link, source.rate_hz)
        self._documents: list[sigmf_write.Metadata] = []
        self._replaces = record is not None and os.path.exists(record)
        self.writer = _recorder(record, source) if record is not None else None
        if self.writer and self.writer.metadata:
            self._documents.append(self.writer.metadata)
        if self.writer and (timed := next((r for r in source.recordings if r.captures), None)):
            if self.writer.metadata:
                self.writer.metadata.copy_captures(timed)
            elif timed.breaks:
                note(f"{self.writer.name} cannot mark the jumps and retunes; SigMF can")
        self._sidecar: Sidecar | None = None
        if annotate:
            self._sidecar = Sidecar(source.recordings[0], source.rate_hz, source.link, source.users)
            self._documents.append(self._sidecar.metadata)

    def add(self, reports: list[Report]) -> None:
        for document in self._documents:
            for fields, values in reports:
                document.annotate(
                    fields["sample"] - self._before,
                    self._length,
                    RX,
                    f"user {fields['user']} read {spell(self._source.link, values)}",
                    user=fields["user"],
                    values=nullable(self._source.link, values),
                    **measures(fields),
                )

    def rescue(self) -> None:
        """Keeps what was recorded of a run that was cut short.

        A part of a file, which can be read again, does not replace an earlier recording.
        """
        writer = self.writer
        if writer is None or writer.is_direct:
            return
        if not writer.sample_count or (self._replaces and not self._source.is_live):
            writer.discard()
        else:
            note(writer.rescue())
            self._note_left_out()

    def commit(self, found: bool) -> None:
        """Unless the link was `found`, no annotation states it."""
        try:
            if self.writer:
                self.writer.commit()
        except (OSError, KeyboardInterrupt):
            self.rescue()
            raise
        if self._sidecar:
            path, saved = self._sidecar.path, self._sidecar.save(found)
            if found:
                note(f"annotations saved in {path}")
            elif saved:
                note(f"nothing was found, so {path} holds no rate or link")
            else:
                note(f"nothing was found, so {path} was not written")
        self._note_left_out()

    def _note_left_out(self) -> None:
        if any(document.left_out for document in self._documents):
            note(f"only the first {sigmf_write.MAX_ANNOTATIONS} annotations were saved")


def _recorder(record: str, source: Input) -> Writer:
    stem = os.path.splitext(os.path.realpath(record))[0]
    for recording in source.recordings:
        same_stem = os.path.splitext(os.path.realpath(recording.path))[0] == stem
        if same_stem and (recording.metadata or os.path.exists(record)):
            raise InputError("record", "would overwrite the recording that is being read")
    return Writer(
        record,
        source.link,
        source.rate_hz,
        channels=len(source.ports),
        users=source.users,
        frequency_hz=source.frequency_hz,
    )
