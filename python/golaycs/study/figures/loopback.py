"""The picture of `loopback --radio`: errors beside the simulated curve, and leakage."""

import contextlib
import itertools
from collections.abc import Callable
from typing import Any

from ...measure.table import Row
from ...phy.waveform.link import Link
from ..simulation.curve import Point, Runner, advance, interval
from ..simulation.scenario import Scenario
from .plots import SNR_LABEL, draw_rate, figure

_FIRST_SNR_DB, _LAST_SNR_DB = -14, 10  # no link is read below the one, or misses above the other
_TRIALS, _ENOUGH_ERRORS = 1000, 25  # at each SNR; they show rates down to about 0.5 %


def draw(
    path: str, link: Link, rows: list[Row], earlier: list[Row], status: Callable[[str], None]
) -> None:
    """The rows are as a CSV file has them. The leakage of its `earlier` runs is drawn too."""
    scenario = Scenario(
        link,
        "awgn",
        rows[0]["antennas"],
        rows[0]["users"][0],
        cfo_hz=0.0,
        detector=rows[0]["detector"],
        dtx_to_ack=rows[0]["dtx_to_ack"],
        bursts=True,
    )
    simulated = _simulate(scenario, status)
    title = f"{rows[0]['radio']} hearing itself at {rows[0]['frequency_hz'] / 1e6:g} MHz"
    with figure(path, title, 2) as (errors, leakage):
        draw_rate(errors, simulated, scenario.rates[0], label="simulated, white noise", color="C7")
        draw_errors(errors, rows, link.burst_symbols * len(rows[0]["users"]))
        errors.set_title(link.scheme, fontsize="medium")
        runs = [list(run) for _, run in itertools.groupby(earlier, lambda row: row["run"])]
        named = {f"{link.scheme}, receive gain {rows[0]['rx_gain_db']:g} dB": rows}
        for run in runs:
            named["{scheme}, receive gain {rx_gain_db:g} dB (run {run:g})".format_map(run[0])] = run
        draw_leakage(leakage, named)


def _simulate(scenario: Scenario, status: Callable[[str], None]) -> list[Point]:
    """Upwards until the errors end. Ctrl-C leaves the curve as far as it has come."""
    points = []
    with contextlib.suppress(KeyboardInterrupt):
        for snr_db in range(_FIRST_SNR_DB, _LAST_SNR_DB + 1):
            status(f"simulating the same link at {snr_db} dB")
            start = Point(snr_db, rates=scenario.rates)
            *_, point = advance(scenario, start, _TRIALS, _ENOUGH_ERRORS, Runner())
            points.append(point)
            if point.errors[0] < _TRIALS / 200:
                break
    return points


def draw_errors(axes: Any, rows: list[Row], burst_values: int) -> None:
    """The values of a burst are lost together, so the intervals count bursts."""
    heard = [row for row in rows if row["snr_db"] is not None]
    labelled = set()

    def mark(snr_db: float, rate: float, label: str, style: str, **bars: Any) -> None:
        axes.errorbar(snr_db, rate, fmt=style, label=None if label in labelled else label, **bars)
        labelled.add(label)

    for row in rows:
        rate = row["errors"] / row["sent"]
        low, high = interval(row["errors"] / burst_values, row["sent"] / burst_values)
        colour, flaw = "C0", ""
        if row["clipped"]:
            colour, flaw = "C1", ", clipping"
        elif row["overflows"] or row["late_packets"]:
            colour, flaw = "C4", ", computer too slow"
        if row["snr_db"] is not None and rate:
            bars = [[max(rate - low, 0)], [max(high - rate, 0)]]
            mark(row["snr_db"], rate, f"measured{flaw}", f"{colour}o", yerr=bars, capsize=3)
        elif row["snr_db"] is not None:
            mark(row["snr_db"], high, f"no error{flaw}: upper limit", f"{colour}v")
        elif heard:
            near = min(heard, key=lambda each: abs(each["tx_gain_db"] - row["tx_gain_db"]))
            snr_db = near["snr_db"] + row["tx_gain_db"] - near["tx_gain_db"]
            mark(snr_db, 1.0, "nothing heard (SNR from the gain)", "C3x")
    if heard:
        axes.set_yscale("log")  # which Matplotlib 3.10 refuses for empty axes
    else:
        _write(axes, "nothing was heard at any gain")
    axes.set(xlabel=f"measured {SNR_LABEL}", ylabel="errors, with 95 % interval")


def draw_leakage(axes: Any, runs: dict[str, list[Row]]) -> None:
    for label, rows in runs.items():
        # A receiver that clips adds leakage of its own, which says nothing of the amplifier.
        shown = [r for r in rows if r["leakage_db"] is not None and not r["clipped"]]
        if shown:
            levels, leakages = (
                [row[name] for row in shown] for name in ("level_dbfs", "leakage_db")
            )
            axes.plot(levels, leakages, ".-", label=label)
    if not axes.lines:
        _write(axes, "no leakage showed above the noise")
    axes.set(xlabel="received level (dBFS)", ylabel="leakage between the RBs (dB)")


def _write(axes: Any, text: str) -> None:
    axes.text(0.5, 0.5, text, color="C3", ha="center", transform=axes.transAxes)
