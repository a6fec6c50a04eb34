"""A simulation's CSV file, which it also resumes from. docs/simulation.md has the format."""

import csv
import dataclasses
import io
import math
import os
import zlib
from collections.abc import Iterable

from ...phy.channel.interferers import parse_interferers, spell
from ...phy.detection.detector import REVISION
from ...support.checks import InputError, shown
from ...support.files import write_whole
from ...support.text import normalised, read_text
from .curve import Point
from .scenario import Scenario

FORMAT = 3
# What a file of each format means by the columns that it lacks.
_IMPLIED: dict[float, dict[str, str]] = {
    1: {"doppler_hz": "0", "bursts": "0", "detector_revision": "1"},
    2: {"doppler_hz": "0"},
    FORMAT: {},
}
_FOR_BURSTS = ("burst_symbols", "prefix", "rolloff_samples")  # they play no part in bare trials
_MAX_BYTES = 16 << 20


class ResultFile:
    """A row per SNR, which repeats the settings so that files can be joined for plotting."""

    def __init__(self, path: str, scenario: Scenario, max_errors: int | None) -> None:
        self.path = path
        fields = dataclasses.asdict(scenario)
        link = fields.pop("link")
        fields["target_dtx_to_ack"] = fields.pop("dtx_to_ack")
        if not isinstance(link["pair_set"], str):
            link["pair_set"] = f"crc{zlib.crc32(str(link['pair_set']).encode()):08x}"
        del link["sync"]
        link |= {} if scenario.bursts else dict.fromkeys(_FOR_BURSTS)
        # Spaces keep a list in one cell, whatever a spreadsheet takes for the delimiter.
        levels = parse_interferers(scenario.link, scenario.interferers)
        fields["interferers"] = spell(levels).replace(",", " ")
        gains = (
            gain if isinstance(gain, str) else f"{gain:g}" for gain in scenario.antenna_gains_db
        )
        fields["antenna_gains_db"] = " ".join(f"a{n}={gain}" for n, gain in enumerate(gains))
        self._settings = {
            "bursts": int(fields.pop("bursts")),
            **link,
            **fields,
            "max_errors": max_errors,
        }
        self._rates = scenario.rates
        self._stored: dict[float, tuple[int, str]] = {}  # each point's trials and revisions

    def older_revisions(self, snr_db: float) -> str:
        """Those of the detector that made a stored point, if they are not just today's."""
        revisions = self._stored.get(snr_db, (0, str(REVISION)))[1]
        return "" if revisions == str(REVISION) else revisions

    def load(self) -> dict[float, Point]:
        """The points so far. A file of other settings is refused, so that it is not lost."""
        if not os.path.isfile(self.path) or not os.path.getsize(self.path):
            return {}
        lines = normalised(read_text(self.path, _MAX_BYTES)).lower().splitlines()
        lines = [line for line in lines if line.strip(",;\t ") and not line.startswith("sep=")]
        try:
            delimiter = max(",;\t", key=lines[0].count)
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            names, *cells = ([cell.strip() for cell in row] for row in rows)
            points = [self._point(dict(zip(names, row, strict=False))) for row in cells]
        except InputError:
            raise
        except (LookupError, ValueError, OverflowError, csv.Error):
            points = []
        if not points:
            raise InputError(self.path, "holds something else than results; choose another name")
        return {point.snr_db: point for point in points}

    def save(self, points: Iterable[Point]) -> None:
        rows = [
            p.fields()
            | {"format": FORMAT, "detector_revision": self._revisions(p)}
            | self._settings
            for p in sorted(points, key=lambda p: p.snr_db)
        ]
        text = io.StringIO()
        writer = csv.DictWriter(text, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        write_whole(self.path, text.getvalue().encode())

    def _revisions(self, point: Point) -> str:
        trials, revisions = self._stored.get(point.snr_db, (0, ""))
        if point.trials == trials:
            return revisions
        return "+".join(sorted({*revisions.split("+"), str(REVISION)} - {""}, key=int))

    def _point(self, row: dict[str, str]) -> Point:
        version = _number(row["format"])
        if version not in _IMPLIED:
            raise InputError(self.path, f"has format {version:g}; a later release can read it")
        row = _IMPLIED[version] | row
        for name, wanted in self._settings.items():
            if isinstance(wanted, int | float):
                same = bool(row.get(name)) and math.isclose(
                    _number(row[name]), wanted, rel_tol=1e-13
                )
            else:
                same = row.get(name, "") == (wanted or "")
            if not same:
                raise InputError(
                    self.path,
                    f"holds results for {name} {shown(row.get(name, ''))}; choose another name",
                )
        trials, *errors = (
            int(_number(row[name]))
            for name in ("trials", *(f"{rate}_count" for rate in self._rates))
        )
        if not (trials and 0 <= min(errors) <= max(errors) <= trials):
            raise ValueError
        snr_db = _number(row["snr_db"])
        revisions = (str(int(_number(each))) for each in row["detector_revision"].split("+"))
        self._stored[snr_db] = trials, "+".join(revisions)
        return Point(snr_db, trials, tuple(errors), self._rates)


def _number(text: str) -> float:
    number = float(text.replace(",", "."))
    if not math.isfinite(number):
        raise ValueError
    return number
