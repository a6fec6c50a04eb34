"""The worst PAPR, cubic metric and cross-correlation of each scheme; or those of a recording."""

import argparse
from typing import Any

import numpy as np

from ...phy.waveform.link import SCHEMES
from ...recordings.recording import Reader
from ...study.metrics.schemes import Family
from ...study.metrics.survey import CHUNK, Survey
from ...support.checks import InputError
from ...support.threads import use_one_blas_thread
from ..console import Console, note
from ..options.link import add_link_options, link_for
from ..options.recordings import add_format_option, open_with_link
from ..parser import Options, Parser

_MEASURES = {
    "papr_db": ">7.4f",
    "cm_db": ">6.2f",
    "xcorr": ">6.4f",
    "bandwidth_hz": ">12.0f",
    "max_power_dbm": ">5.1f",
}


def add_options(parser: Parser) -> None:
    parser.add_argument("file", metavar="FILE", nargs="?", help="a recording to measure instead")
    add_format_option(parser)
    add_link_options(parser)


def run(options: Options, console: Console) -> None:
    use_one_blas_thread()
    if options.file is not None:
        _recording(options, console)
        return
    link_for(options)
    for scheme in [options.scheme] if options.scheme else SCHEMES:
        try:
            link, _ = link_for(
                argparse.Namespace(**vars(options) | {"scheme": scheme, "bits": None})
            )
        except InputError as error:
            note(f"{scheme} is left out: {error}")
            continue
        row = {"scheme": scheme} | Family(link).worst()
        console.rows([_rounded(row)], {"scheme": "<19s"} | _MEASURES)


def _recording(options: Options, console: Console) -> None:
    (recording,), link, rate_hz = open_with_link(options, [options.file])
    reader, surveys = Reader(recording), [Survey(link, rate_hz) for _ in range(recording.channels)]
    buffers, done = list(np.empty((recording.channels, CHUNK), np.complex64)), 0
    while not reader.ended:
        if count := reader.read(buffers):
            for survey, buffer in zip(surveys, buffers, strict=True):
                survey.add(buffer[:count])
            done += count
            console.status(f"{done / rate_hz:.2f} s measured")
    rows = [
        {"scheme": link.scheme if row["symbols"] else None, "antenna": antenna} | _rounded(row)
        for antenna, survey in enumerate(surveys)
        if (row := survey.finish())
    ]
    if not rows:
        raise InputError(recording.name, "holds only zeros")
    if not all(row["symbols"] for row in rows):
        note("no control symbol was found, so the samples were measured as they are")
    console.rows(rows, {"antenna": ">1d", "symbols": ">1d"} | _MEASURES)


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    return {
        key: round(value, 4) if isinstance(value, float) else value for key, value in row.items()
    }
