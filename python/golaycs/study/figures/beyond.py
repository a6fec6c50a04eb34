"""What the adaptive detector and the new sets gain over the paper."""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from ...phy.detection.detector import DETECTORS
from ...phy.waveform.link import Link
from ...phy.waveform.pair_tables import NAMED_SETS
from ..sets import search
from ..simulation.curve import Point, curve
from ..simulation.scenario import BATCH, Scenario
from .plots import draw_distribution, draw_rate, figure
from .report import Claim, Report, needed

# (channel, timing error in s, SNRs in dB). The first three are drawn.
_CASES = (
    ("flat", 0.0, range(-10, 3)),
    ("tdla30", 0.0, range(-11, -1)),
    ("iid", 0.0, range(-12, -4)),
    ("flat", 0.5e-6, range(-4, 2)),
    ("awgn", 0.0, range(-13, -6)),
    ("epa", 0.0, range(-7, -2)),
    ("tdlb100", 0.0, range(-8, -3)),
    ("tdlc300", 0.0, range(-8, -3)),
    ("eva", 0.0, range(-8, -3)),
    ("etu", 0.0, range(-8, -3)),
)
_INRS_DB = (-10, -5, 0, 5, 15)
_GREEDY_ORDERS = 200


def compare(report: Report) -> Iterator[Claim]:
    yield from _detectors(report)
    yield from _sets(report)


def _detectors(report: Report) -> Iterator[Claim]:
    drawn = {}
    for channel, timing_s, snrs_db in _CASES:
        scenario = Scenario(Link(), channel, timing_s=timing_s, seed=report.seed)
        curves = {
            name: report.curve(dataclasses.replace(scenario, detector=name), snrs_db, 4000)
            for name in DETECTORS
        }
        where = f"{channel}, up to ±{timing_s * 1e6:g} µs off" if timing_s else channel
        measured = f"{needed(curves['adaptive'])} against {needed(curves['paper'])}"
        yield Claim(f"SNR for 1 % missed in {where}: adaptive against paper", "", measured)
        drawn[where] = curves
    title = "Missed ACK: non-coherent, 2 antennas, 1 % DTX-to-ACK"
    with figure(report.path("adaptive"), title, 3) as panels:
        for axes, (where, curves) in zip(panels, drawn.items(), strict=False):
            for name, points in curves.items():
                draw_rate(axes, points, "ack_miss", label=name)
            axes.set_title(where, fontsize="medium")


def _sets(report: Report) -> Iterator[Claim]:
    rng = np.random.default_rng(report.seed)
    sizes = [len(search.greedy(0.715, rng)) for _ in range(_GREEDY_ORDERS)]
    found = f"{min(sizes)} to {max(sizes)}, median {np.median(sizes):g}"
    yield Claim(f"Pairs within 0.715 by the greedy procedure, {_GREEDY_ORDERS} orders", "30", found)
    with figure(report.path("sets"), "Sets of Golay pairs", 2) as (spread, false):
        for name, pairs in NAMED_SETS.items():
            correlations = search.set_correlations(pairs)
            draw_distribution(spread, correlations, label=name)
            worst = f"{len(pairs)} pairs, {correlations.max():.4f}"
            yield Claim(f"Worst cross-correlation: {name}", "", worst)
            rates = _beside_a_cell(report, name)
            false.plot(
                list(rates), [100 * r["dtx_to_ack"] for r in rates.values()], ".-", label=name
            )
            measured = ", ".join(
                f"{100 * rates[5][rate]:.2f} %" for rate in ("ack_miss", "dtx_to_ack")
            )
            yield Claim(
                f"Missed ACK and DTX-to-ACK beside a cell 5 dB stronger: {name}", "", measured
            )
        spread.set_xlabel("peak cross-correlation of two pairs")
        false.set(xlabel="the other cell's power over the noise (dB)", ylabel="DTX-to-ACK (%)")
        false.set_title("beside another cell, in tdla30", fontsize="medium")


def _beside_a_cell(report: Report, pair_set: str) -> dict[int, dict[str, float]]:
    """The rates at an SNR of 0 dB for each level of the other cell, averaged over our pairs."""
    report.progress(f"{pair_set} beside another cell")
    count = min(len(NAMED_SETS[pair_set]), -(-report.trials // BATCH))
    trials = {level: -(-report.trials * (4 if level == 5 else 1) // count) for level in _INRS_DB}
    errors = {level: np.zeros(3, int) for level in _INRS_DB}
    for pair, level in itertools.product(range(1, count + 1), _INRS_DB):
        link = Link(pair_set=pair_set, pair=pair)
        scenario = Scenario(link, "tdla30", inr_db=level, seed=report.seed + pair)
        errors[level] += curve(scenario, [0], trials[level])[0].errors
    return {
        level: Point(0, trials[level] * count, tuple(errors[level].tolist())).fields()
        for level in _INRS_DB
    }
