"""A simulation's CSV file, which it also resumes from. docs/simulation.md has the format."""

import dataclasses
import math
import zlib
from collections.abc import Iterable

from ...measure.table import number, read_rows, write_rows
from ...phy.channel.interferers import parse_interferers, spell
from ...phy.detection.detector import REVISION
from ...support.checks import InputError, shown
from ...support.text import normalised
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
        points = read_rows(self.path, "results", self._point, lambda text: normalised(text).lower())
        return {point.snr_db: point for point in points}

    def save(self, points: Iterable[Point]) -> None:
        rows = [
            p.fields()
            | {"format": FORMAT, "detector_revision": self._revisions(p)}
            | self._settings
            for p in sorted(points, key=lambda p: p.snr_db)
        ]
        write_rows(self.path, rows)

    def _revisions(self, point: Point) -> str:
        trials, revisions = self._stored.get(point.snr_db, (0, ""))
        if point.trials == trials:
            return revisions
        return "+".join(sorted({*revisions.split("+"), str(REVISION)} - {""}, key=int))

    def _point(self, row: dict[str, str]) -> Point:
        version = number(row["format"])
        if version not in _IMPLIED:
            raise InputError(self.path, f"has format {version:g}; a later release can read it")
        row = _IMPLIED[version] | row
        for name, wanted in self._settings.items():
            cell = row.get(name, "")
            if isinstance(wanted, int | float):
                same = bool(cell) and math.isclose(number(cell), wanted, rel_tol=1e-13)
            else:
                same = cell == (wanted or "")
            if not same:
                problem = f"holds results for {name} {shown(cell)}; choose another name"
                raise InputError(self.path, problem)
        trials, *errors = (
            int(number(row[name]))
            for name in ("trials", *(f"{rate}_count" for rate in self._rates))
        )
        if not (trials and 0 <= min(errors) <= max(errors) <= trials):
            raise ValueError
        snr_db = number(row["snr_db"])
        revisions = (str(int(number(each))) for each in row["detector_revision"].split("+"))
        self._stored[snr_db] = trials, "+".join(revisions)
        return Point(snr_db, trials, tuple(errors), self._rates)
