"""What `rx` saves: the samples for --record, and the decisions as SigMF annotations."""

import os

from ..blocks.receiver import Report
from ..phy.waveform.codebook import DTX
from ..recordings import sigmf_write
from ..recordings.writer import Writer
from ..support.checks import InputError
from ..support.files import PendingFile
from .console import note
from .parser import Options
from .rx_input import Input
from .rx_output import measures
from .values import spell

_GENERATOR = "gr-golaycs rx"


class Saver:
    """Nothing appears on the disk before `commit`."""

    def __init__(self, options: Options, source: Input) -> None:
        self._source = source
        self._before, self._length = source.extent()
        self._documents: list[sigmf_write.Metadata] = []
        self.writer = _recorder(options, source) if options.record is not None else None
        if self.writer and self.writer.metadata:
            self._documents.append(self.writer.metadata)
        if self.writer and (timed := next((r for r in source.recordings if r.captures), None)):
            if self.writer.metadata:
                self.writer.metadata.copy_captures(timed)
            elif timed.breaks:
                note(f"{self.writer.name} cannot mark the jumps and retunes; SigMF can")
        self._sidecar: PendingFile | None = None
        if options.annotate:
            settings = source.recordings[0], source.rate_hz, source.link, source.users, _GENERATOR
            document, self._sidecar = sigmf_write.beside(*settings)
            self._documents.append(document)

    def add(self, reports: list[Report]) -> None:
        for document in self._documents:
            for fields, values in reports:
                document.annotate(
                    fields["sample"] - self._before,
                    self._length,
                    _GENERATOR,
                    f"user {fields['user']} read {spell(values)}",
                    user=fields["user"],
                    values=[None if value == DTX else value for value in values],
                    **measures(fields),
                )

    def commit(self) -> None:
        if self.writer:
            self.writer.commit()
        if self._sidecar:
            sample_count = self._source.recordings[0].sample_count or 0
            self._sidecar.file.write(self._documents[-1].encode(sample_count))
            self._sidecar.commit()
            note(f"annotations saved in {self._sidecar.name}")
        if any(document.left_out for document in self._documents):
            note(f"only the first {sigmf_write.MAX_ANNOTATIONS} annotations were saved")


def _recorder(options: Options, source: Input) -> Writer:
    stem = os.path.splitext(os.path.realpath(options.record))[0]
    for recording in source.recordings:
        same_stem = os.path.splitext(os.path.realpath(recording.path))[0] == stem
        if same_stem and (recording.metadata or os.path.exists(options.record)):
            raise InputError("record", "would overwrite the recording that is being read")
    return Writer(
        options.record,
        source.link,
        source.rate_hz,
        channels=len(source.ports),
        users=source.users,
        frequency_hz=source.frequency_hz,
    )
