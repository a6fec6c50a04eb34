"""A folder of figures, and the table of claims that goes with them."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from ..simulation.curve import Point, curve, needed_snr_db
from ..simulation.scenario import Scenario


@dataclass(frozen=True)
class Claim:
    claim: str
    stated: str  # by the source that the claim names, or else by the paper
    measured: str


@dataclass(frozen=True)
class Report:
    folder: str
    trials: int  # per point of a curve
    seed: int
    progress: Callable[[str], None]

    def path(self, name: str) -> str:
        return os.path.join(self.folder, f"{name}.png")

    def curve(
        self, scenario: Scenario, snrs_db: range, max_errors: int | None = None
    ) -> list[Point]:
        points = []
        for snr_db in snrs_db:
            self.progress(f"{scenario.link.scheme} in {scenario.channel} at {snr_db} dB")
            points += curve(scenario, [snr_db], self.trials, max_errors)
        return points


def needed(points: list[Point]) -> str:
    """The SNR for 1 % missed ACK."""
    snr_db = needed_snr_db(points)
    return "not reached" if snr_db is None else f"{snr_db:.1f} dB"


def as_markdown(claims: list[Claim]) -> str:
    rows = [f"| {c.claim} | {c.stated} | {c.measured} |\n" for c in claims]
    return "| Claim | Stated | Measured |\n|---|---|---|\n" + "".join(rows)
