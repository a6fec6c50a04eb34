"""What `rx` saves: the samples for --record, and the decisions as SigMF annotations."""

import math
import os

from ...phy.reports import Report, measures
from ...phy.waveform.link import Link
from ...recordings import sigmf_write
from ...recordings.sidecar import Sidecar
from ...recordings.sigmf_supplied import RX
from ...recordings.writer import Writer
from ...support.checks import InputError
from ..console import note
from ..options.values import nullable, spell
from ..parser import Options
from .input import Input


class _Evidence:
    """Whether a run found the link. Bare symbols have no preamble, and noise gives values too."""

    def __init__(self, link: Link, dtx_to_ack: float) -> None:
        self._chance = dtx_to_ack * (1 if link.codebook.wide else 2)
        self._dtx = link.dtx
        self._has_preamble = link.sync == "preamble"
        self._decisions = self._values = 0
        self._sure = False

    def add(self, reports: list[Report]) -> None:
        snrs_db = [fields["snr_db"] for fields, values in reports if values[0] != self._dtx]
        self._decisions += len(reports)
        self._values += len(snrs_db)
        self._sure |= bool(reports) if self._has_preamble else max(snrs_db, default=-1) > 0

    @property
    def found(self) -> bool:
        """A burst, a value above the noise, or 4 deviations more values than false alarms give."""
        expected = self._chance * self._decisions
        return self._sure or self._values > expected + 4 * math.sqrt(expected) + 1


class Saver:
    """Nothing appears on the disk before `commit`."""

    def __init__(self, options: Options, source: Input) -> None:
        self._source = source
        self._before, self._length = source.extent()
        self._documents: list[sigmf_write.Metadata] = []
        self._replaces = options.record is not None and os.path.exists(options.record)
        self.writer = _recorder(options, source) if options.record is not None else None
        if self.writer and self.writer.metadata:
            self._documents.append(self.writer.metadata)
        if self.writer and (timed := next((r for r in source.recordings if r.captures), None)):
            if self.writer.metadata:
                self.writer.metadata.copy_captures(timed)
            elif timed.breaks:
                note(f"{self.writer.name} cannot mark the jumps and retunes; SigMF can")
        if (options.annotate or self.writer) and (options.offset or options.swap_iq):
            note("the metadata holds no --offset or --swap-iq, so give them again when you read it")
        self._sidecar: Sidecar | None = None
        self._evidence = _Evidence(source.link, options.dtx_to_ack)
        if options.annotate:
            self._sidecar = Sidecar(source.recordings[0], source.rate_hz, source.link, source.users)
            self._documents.append(self._sidecar.metadata)

    def add(self, reports: list[Report]) -> None:
        if self._sidecar:
            self._evidence.add(reports)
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

    def commit(self) -> None:
        try:
            if self.writer:
                self.writer.commit()
        except (OSError, KeyboardInterrupt):
            self.rescue()
            raise
        if self._sidecar:
            found, path = self._evidence.found, self._sidecar.path
            saved = self._sidecar.save(found)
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
