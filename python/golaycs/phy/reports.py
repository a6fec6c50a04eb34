"""What a receiver says about a burst, or about one bare value."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .bursts.acquisition import Burst
from .detection.detector import Decisions
from .receiver import Heard
from .waveform.link import Link

Fields = dict[str, Any]
# One user's values, and the fields that travel with them. `samples`, `confidences` and
# `interference` have an entry for each value; the last is None, or (level in dB, RBs).
Report = tuple[Fields, list[int]]


def interference_of(decisions: Decisions) -> list[tuple[float, list[int]] | None]:
    found: list[tuple[float, list[int]] | None] = [None] * len(decisions.interference)
    if np.count_nonzero(decisions.interference):
        levels_db = decisions.interference_db
        for n in np.flatnonzero(np.isfinite(levels_db)).tolist():
            found[n] = float(levels_db[n]), np.flatnonzero(decisions.interference[n]).tolist()
    return found


def burst_fields(burst: Burst, symbol: int) -> Fields:
    samples = burst.samples.tolist()
    return {
        "burst": burst.number,
        "symbol": symbol,
        "sample": samples[0],
        "samples": samples,
        "snr_db": burst.snr_db,
        "cfo_hz": burst.cfo_hz,
        "expected": burst.expected or None,
    }


def reports_of(heard: Heard, users: Sequence[int]) -> list[Report]:
    """For each user: one for a burst, or one for each bare value."""
    decisions, interference = heard.decisions, interference_of(heard.decisions)
    by_user = list(
        zip(users, decisions.values.tolist(), decisions.confidence.tolist(), strict=True)
    )
    if heard.burst:
        fields = burst_fields(heard.burst, heard.symbol) | {"interference": interference}
        return [(fields | {"user": u, "confidences": c}, values) for u, values, c in by_user]
    reports, snrs_db = [], decisions.snr_db.T.tolist()
    for n, sample in enumerate(heard.samples.tolist()):
        fields = {"symbol": heard.symbol + n, "sample": sample, "samples": [sample]}
        fields["interference"] = interference[n : n + 1]
        for (user, values, confidences), snr_db in zip(by_user, snrs_db[n], strict=True):
            own = {"user": user, "confidences": [confidences[n]], "snr_db": snr_db}
            reports.append((fields | own, [values[n]]))
    return reports


def summary(fields: Fields) -> Fields:
    """For all the values together: the least confidence, and the worst interference."""
    heard = [entry for entry in fields["interference"] if entry]
    return {
        "confidence": min(fields["confidences"]),
        "interference_db": max((level_db for level_db, _ in heard), default=None),
        "interference_rbs": sorted({rb for _, rbs in heard for rb in rbs}) or None,
    }


def measures(fields: Fields) -> Fields:
    cfo_hz = fields.get("cfo_hz")
    return {"snr_db": round(fields["snr_db"], 2), "cfo_hz": cfo_hz and round(cfo_hz, 1) + 0.0}


def rows(link: Link, rate_hz: float, reports: list[Report]) -> list[Fields]:
    """A row for each value and user, in the order of the values."""
    made = []
    for fields, values in reports:
        time_s, measured = fields.get("time_s"), measures(fields)
        for n, (value, sample) in enumerate(zip(values, fields["samples"], strict=True)):
            level_db, rbs = fields["interference"][n] or (None, [])
            later_s = (sample - fields["sample"]) / rate_hz
            made.append(
                {
                    "burst": fields.get("burst"),
                    "symbol": fields["symbol"] + n,
                    "sample": sample,
                    "user": fields["user"],
                    "value": None if value == link.dtx else value,
                    **measured,
                    "time_s": None if time_s is None else time_s + later_s,
                    "confidence": round(fields["confidences"][n], 4),
                    "interference_db": level_db and round(level_db, 1),
                    "interference_rbs": rbs,
                }
            )
    return sorted(made, key=lambda row: row["symbol"])
