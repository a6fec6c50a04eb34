"""The paper's result figures and claims, an amplifier's figure, and NR format 0's test case."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...phy.waveform.link import Link
from ..metrics.amplifier import SMOOTHNESS, Amplified
from ..metrics.schemes import Family
from ..simulation.scenario import RATE_LABELS, Scenario
from .plots import draw_distribution, draw_rate, figure
from .report import Claim, Report, needed

# Scheme: (label, the paper's worst PAPR).
_WAVEFORMS = {
    "noncoherent": ("Golay, non-coherent", "3 dB"),
    "coherent": ("Golay, coherent", "3 dB"),
    "nr-pts-papr": ("NR, PTS for PAPR", "5.3 dB"),
    "nr-pts-cm": ("NR, PTS for CM", "5.7 dB"),
    "nr-cycling": ("NR, cycling", "5.9 dB"),
    "nr-cycling-coherent": ("NR, cycling, coherent", "6.4 dB"),
    "zc": ("Zadoff-Chu", "6 dB"),
    "nr-u": ("NR-U", ""),
}
_GOLAY = ("noncoherent", "coherent")
_ACLRS_DB = (30, 40)


def reproduce(report: Report) -> Iterator[Claim]:
    families = {scheme: Family(Link(scheme=scheme)) for scheme in _WAVEFORMS}
    yield from _envelopes(report, families)
    yield from _correlations(report, families)
    yield from _error_rates(report, "noncoherent", "nr-format0")
    yield from _error_rates(report, "coherent", "single-rb-coherent")
    yield from _amplifier(report, families)
    yield from _format0(report)


def _style(scheme: str) -> dict[str, Any]:
    return {
        "label": _WAVEFORMS[scheme][0],
        "color": f"C{list(_WAVEFORMS).index(scheme)}",
        "linestyle": "--" if scheme in ("coherent", "nr-cycling-coherent") else "-",
        "linewidth": 2.5 if scheme in _GOLAY else 1.3,
    }


def _envelopes(report: Report, families: dict[str, Family]) -> Iterator[Claim]:
    for name, measure, values in (
        ("papr", "Peak-to-average power ratio", {s: f.paprs_db for s, f in families.items()}),
        ("cm", "Cubic metric", {s: f.cubic_metrics_db for s, f in families.items()}),
    ):
        with figure(report.path(name), f"{measure} of every sequence") as (axes,):
            for scheme in families:
                draw_distribution(axes, values[scheme], **_style(scheme))
            axes.set_xlabel(f"{name.upper()} (dB)")
            axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    for scheme, (label, stated) in _WAVEFORMS.items():
        yield Claim(f"Worst PAPR: {label}", stated, f"{families[scheme].paprs_db.max():.2f} dB")
    worst_db = {scheme: family.cubic_metrics_db.max() for scheme, family in families.items()}
    ours_db = max(worst_db[scheme] for scheme in _GOLAY)
    gains_db = [worst_db[s] - ours_db for s in families if s not in (*_GOLAY, "nr-u")]
    yield Claim("Worst cubic metric: Golay", "", f"{ours_db:.2f} dB")
    gain = f"{min(gains_db):.2f} to {max(gains_db):.2f} dB"
    yield Claim("Cubic metric gained over the baselines", "0.8 to 1.8 dB", gain)


def _correlations(report: Report, families: dict[str, Family]) -> Iterator[Claim]:
    sets = (
        ("noncoherent", "Golay", "0.715"),
        ("nr-cycling", "NR", "0.8"),
        ("zc", "Zadoff-Chu", "0.95"),
    )
    with figure(report.path("xcorr"), "Peak cross-correlation of each two sequences") as (axes,):
        for scheme, label, stated in sets:
            values = families[scheme].correlations
            draw_distribution(axes, values, **_style(scheme) | {"label": label})
            yield Claim(f"Worst cross-correlation: {label}", stated, f"{values.max():.4f}")
        axes.set_xlabel("peak cross-correlation, in the worst RB")
    medians = ", ".join(f"{np.median(families[s].correlations):.2f}" for s, _, _ in sets)
    yield Claim("Median cross-correlation: Golay, NR, Zadoff-Chu", "Zadoff-Chu is lowest", medians)


def _error_rates(report: Report, scheme: str, single: str) -> Iterator[Claim]:
    curves = {}
    for label, name, channel, top_db in (
        ("interlace, independent RBs", scheme, "iid", -3),
        ("interlace, flat", scheme, "flat", 6),
        ("single RB, either channel", single, "flat", 6),
    ):
        scenario = Scenario(Link(scheme=name), channel, detector="paper", seed=report.seed)
        curves[label] = report.curve(scenario, range(-18, top_db + 1, 1 if channel == "iid" else 2))
    title = f"{_WAVEFORMS[scheme][0]}: the paper's detector, 2 antennas, 1 % DTX-to-ACK"
    with figure(report.path(f"errors-{scheme}"), title, 2) as panels:
        for axes, rate in zip(panels, ("ack_miss", "nack_to_ack"), strict=True):
            for label, points in curves.items():
                draw_rate(axes, points, rate, label=label)
            axes.set_title(RATE_LABELS[rate], fontsize="medium")
    iid, flat, one = map(needed, curves.values())
    subject = f"SNR for 1 % missed, {scheme}: interlace against single RB"
    yield Claim(f"{subject}, flat", "worse", f"{flat} against {one}")
    yield Claim(f"{subject}, independent", "much better", f"{iid} against {one}")


def _amplifier(report: Report, families: dict[str, Family]) -> Iterator[Claim]:
    report.progress("the amplifier")
    amplified = {s: Amplified(family.link, family.symbols) for s, family in families.items()}
    powers_db = {
        aclr_db: {s: a.operating_point(a.drive_for(aclr_db))[0] for s, a in amplified.items()}
        for aclr_db in _ACLRS_DB
    }
    shown_db = powers_db[_ACLRS_DB[0]]["noncoherent"]
    title = f"Through a saturating amplifier (Rapp model, p = {SMOOTHNESS})"
    with figure(report.path("amplifier"), title, 2) as (spectrum, leakage):
        for scheme, amplifier in amplified.items():
            drives_db = np.arange(-9, 3.1, 0.5)
            outputs_db, aclrs_db = zip(*map(amplifier.operating_point, drives_db), strict=True)
            leakage.plot(outputs_db, aclrs_db, **_style(scheme))
            power = amplifier.spectra(float(np.interp(shown_db, outputs_db, drives_db))).mean(
                axis=0
            )
            _draw_spectrum(spectrum, families[scheme].link, power, _style(scheme) | {"label": None})
        spectrum.set_title(f"all at {-shown_db:.1f} dB below saturation", fontsize="medium")
        leakage.set(xlim=(-8, -1), ylim=(20, 55), ylabel="ACLR of the worst sequence (dB)")
        leakage.set_xlabel("output power relative to saturation (dB)")
    for aclr_db, power_db in powers_db.items():
        gains_db = {s: power_db["noncoherent"] - p for s, p in power_db.items() if s not in _GOLAY}
        spread = f"{min(gains_db.values()):.1f} to {max(gains_db.values()):.1f} dB"
        measured = f"{gains_db['nr-u']:.1f} dB over NR-U; {spread} over all"
        yield Claim(f"More output power at an ACLR of {aclr_db} dB", "", measured)


def _draw_spectrum(axes: Any, link: Link, power: np.ndarray, style: dict[str, Any]) -> None:
    """In bins as wide as the comb's step, each of which holds one RB."""
    step = link.grid.step
    subcarriers = np.arange(-22 * step, 22 * step).reshape(-1, step)
    binned = power[subcarriers].sum(axis=1)
    centres_mhz = subcarriers.mean(axis=1) * link.spacing_hz / 1e6
    axes.plot(centres_mhz, 10 * np.log10(binned / binned.max()), **style)
    axes.set(xlabel="offset from the carrier (MHz)", ylim=(-60, 3))
    axes.set_ylabel(f"power per {step * link.spacing_hz / 1e6:g} MHz (dB)")


def _format0(report: Report) -> Iterator[Claim]:
    link = Link(scheme="nr-format0", rb_count=1)  # so the SNR is that of its own subcarriers
    for channel, stated in (
        ("tdlc300", "TS 38.104 requires 9.3 dB; srsRAN 7.3 dB"),
        ("flat", "srsRAN 7.0 dB"),
    ):
        scenario = Scenario(link, channel, detector="paper", dtx_to_ack=0.0042, seed=report.seed)
        points = report.curve(scenario, range(4, 11))
        rate = np.mean([point.fields()["dtx_to_ack"] for point in points])
        measured = f"{needed(points)} at {100 * rate:.2f} %"
        yield Claim(f"NR format 0 in {channel}: 1 % missed at 0.42 % DTX-to-ACK", stated, measured)
