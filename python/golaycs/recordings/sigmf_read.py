"""Reading SigMF: a pair of files, or an archive, which is read in place."""

import dataclasses
import json
import os
import tarfile
import unicodedata
from typing import Any

from ..phy.bursts.preamble import BURST_FORMAT
from ..phy.detection.detector import MAX_ANTENNAS
from ..phy.waveform.link import Link
from ..phy.waveform.pair_tables import NAMED_SETS
from ..support.checks import InputError, shown, whole
from ..support.text import decode, read_text
from .recording import Recording
from .sample_formats import SIGMF_FORMATS
from .sigmf_captures import number, read_captures, read_extents
from .sigmf_supplied import declared_versions, supplied_keys

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
EXTENSION = {"name": "golaycs", "version": "1.1.0", "optional": True}
MAX_METADATA_BYTES = 64 << 20
_MAX_MEMBERS, _MAX_DEPTH = 1000, 64


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def find_file(path: str) -> str | None:
    """The file of this name, whatever its letter case and however its accents are encoded."""
    if os.path.exists(path):
        return path
    folder, name = os.path.split(path)
    try:
        entries = sorted(os.listdir(folder or "."))
    except OSError:
        return None
    return next((os.path.join(folder, e) for e in entries if _folded(e) == _folded(name)), None)


def read_pair(meta_path: str, data_path: str | None = None) -> Recording:
    """The recording that a metadata file describes."""
    metadata = _parse(meta_path, read_text(meta_path, MAX_METADATA_BYTES))
    dataset = metadata["global"].get("core:dataset")
    folder = os.path.dirname(meta_path)
    if dataset is not None:
        if not isinstance(dataset, str) or any(mark in dataset for mark in "/\\\0"):
            raise InputError(meta_path, f"core:dataset {shown(dataset)} is not in the same folder")
        wanted = os.path.join(folder, dataset)
        data_path = find_file(wanted)
        if data_path and os.path.dirname(os.path.realpath(data_path)) != os.path.realpath(folder):
            raise InputError(meta_path, f"core:dataset {shown(dataset)} is not in the same folder")
    else:
        wanted = meta_path[: -len(META)] + DATA
        data_path = data_path or find_file(wanted)
    if data_path is None or not os.path.isfile(data_path):
        raise InputError(meta_path, f"its samples are missing: there is no file {wanted!r}")
    recording = _describe(meta_path, metadata, data_path, 0, os.path.getsize(data_path))
    recording.metadata_path = meta_path
    return recording


def read_archive(path: str) -> Recording:
    """The one recording in an archive."""
    try:
        with tarfile.open(path, "r:") as archive:
            files = {}
            for count, member in enumerate(archive):
                if count == _MAX_MEMBERS:
                    raise InputError(path, f"holds more than the limit of {_MAX_MEMBERS} files")
                hidden = os.path.basename(member.name).startswith("._")  # macOS adds these
                if member.isreg() and not member.issparse() and not hidden:
                    files[_folded(os.path.normpath(member.name))] = member
            metas = [name for name in files if name.endswith(META)]
            if len(metas) != 1:
                raise InputError(path, f"must hold one recording, and holds {len(metas)}")
            if files[metas[0]].size > MAX_METADATA_BYTES:
                raise InputError(path, f"has more than {MAX_METADATA_BYTES >> 20} MiB of metadata")
            file = archive.extractfile(files[metas[0]])
            metadata = _parse(path, decode(file.read() if file else b""))
    except (tarfile.TarError, EOFError, MemoryError, OverflowError) as error:
        raise InputError(path, f"is not a whole, uncompressed tar archive ({error})") from None
    data = files.get(metas[0][: -len(META)] + DATA)
    if data is None:
        raise InputError(path, f"holds no {DATA} file")
    return _describe(path, metadata, path, data.offset_data, data.size)


def _parse(name: str, text: str) -> dict[str, Any]:
    try:
        metadata = json.loads(text.rstrip("\0\x1a"))
    except RecursionError:
        raise InputError(name, "the metadata is nested too deeply") from None
    except ValueError as error:
        raise InputError(name, f"the metadata is not valid JSON: {error}") from None
    if _depth(metadata) > _MAX_DEPTH:  # which could be read, but not written back
        raise InputError(name, "the metadata is nested too deeply")
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError(name, 'the metadata is not SigMF: it has no "global" object')
    for key in "captures", "annotations":
        entries = metadata.setdefault(key, [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError(name, f'the metadata\'s "{key}" must be a list of objects')
    return metadata


def _depth(document: Any) -> int:
    level, depth = [document], 0
    while level := [item for item in level if isinstance(item, dict | list)]:
        level = [v for item in level for v in (item.values() if isinstance(item, dict) else item)]
        depth += 1
    return depth


def _describe(name: str, metadata: dict[str, Any], path: str, start: int, size: int) -> Recording:
    fields = metadata["global"]
    try:
        datatype = str(fields.get("core:datatype")).strip().lower()
        if datatype.startswith("r") and "c" + datatype[1:] in SIGMF_FORMATS:
            raise InputError("core:datatype", f"is {datatype}: the samples are real, not complex")
        stored = SIGMF_FORMATS.get(datatype) or SIGMF_FORMATS.get(datatype.replace("8_le", "8"))
        if stored is None:
            raise InputError(
                "core:datatype", f"must be a complex SigMF type, not {shown(datatype)}"
            )
        channels = whole("core:num_channels", fields.get("core:num_channels", 1), 1, MAX_ANTENNAS)
        recording = Recording(name, path, stored, channels=channels, metadata=metadata)
        recording.rate_hz = number(fields, "core:sample_rate")
        if recording.rate_hz is not None and recording.rate_hz <= 0:
            raise InputError("core:sample_rate", f"must be above 0, not {recording.rate_hz:g}")
        recording.captures, notes = read_captures(metadata)
        recording.notes += [f"{name}: {text}" for text in notes]
        recording.extents = read_extents(metadata, recording.frame_bytes, start, size)
        _read_extension(fields, recording)
        recording.link_is_supplied = "golaycs:link" in supplied_keys(metadata)
    except InputError as error:
        raise InputError(name, f"{error.subject} {error.problem}") from None
    return recording


def check_versions(fields: dict[str, Any]) -> None:
    """Refuses metadata in which this release can neither read a link nor store one."""
    for version in declared_versions(fields):
        if str(version).lstrip("v").split(".")[0] != "1":
            raise InputError("golaycs", f"version {shown(version)} needs a newer release")
    if fields.get("golaycs:burst_format", BURST_FORMAT) != BURST_FORMAT:
        raise InputError("golaycs:burst_format", "is not 1, and needs a newer release")


def _read_extension(fields: dict[str, Any], recording: Recording) -> None:
    link = fields.get("golaycs:link")
    if link is None:
        return
    check_versions(fields)
    if not isinstance(link, dict):
        raise InputError("golaycs:link", "must be an object")
    if unknown := set(link) - {field.name for field in dataclasses.fields(Link)}:
        raise InputError("golaycs:link", f"has a field {shown(min(unknown))} that is not known")
    pair_set = link.get("pair_set", [])
    if not isinstance(pair_set, list) and str(pair_set) not in NAMED_SETS:  # never a file's name
        raise InputError("golaycs:link", f"has a pair_set {shown(pair_set)} that is not known")
    users = fields.get("golaycs:users", [])
    if not isinstance(users, list):
        raise InputError("golaycs:users", "must be a list")
    user_count = Link(**link).user_count
    recording.link_fields = link
    recording.users = [whole("golaycs:users", user, 0, user_count - 1) for user in users]
