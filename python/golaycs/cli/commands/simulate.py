"""Missed ACK, NACK-to-ACK and DTX-to-ACK against SNR, with 95 % confidence intervals."""

import time
from typing import Any

from ...phy.channel.fading import CHANNELS
from ...phy.detection.detector import REVISION
from ...study.simulation.cluster import MAX_WORKERS, open_runner
from ...study.simulation.curve import Point, advance, needed_snr_db
from ...study.simulation.results import ResultFile
from ...study.simulation.scenario import RATE_LABELS, Scenario, check_level
from ...support.checks import InputError, whole
from ..console import Console, counted, note
from ..options.channel import add_channel_options, interferers
from ..options.link import add_detector_options, add_link_options, link_for, one_user
from ..options.sweeps import check_outputs, decibel_list
from ..parser import Options, Parser, decibels, hertz, integer, option_for, seconds

_SAVE_EVERY_S = 1.0
_BARE_TRIALS, _BURST_TRIALS = 20000, 2000


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("--snr", type=decibel_list, default="-12:4:2", help="A,B,C or FROM:TO:STEP, in dB")
    add("--channel", default="tdla30", help=f"{', '.join(CHANNELS)} (default tdla30)")
    add("--antennas", metavar="N", type=integer, default=2, help="1 to 8 (default 2)")
    add("--trials", metavar="N", type=integer, help="per SNR (default 20000, or 2000 bursts)")
    add("--bursts", action="store_true", help="send real bursts, at unknown times and offsets")
    add("--max-errors", metavar="N", type=integer, help="stop a point at this many missed ACKs")
    add("--seed", metavar="N", type=integer, default=0)
    add("--csv", metavar="FILE", help="save the results, and resume from them")
    add("--plot", metavar="FILE", help="draw them as .png, .pdf or .svg")
    add("--workers", metavar="N", type=integer, help="run on this many local Dask workers")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add = parser.add_argument_group("impairments").add_argument
    add("--users", metavar="N", type=integer, default=1, help="on the air; --user is measured")
    add("--others", metavar="DB", type=decibels, help="the other users' SNR (default: the same)")
    add("--timing", metavar="SECONDS", type=seconds, default=0.0, help="arrival, up to ± this")
    add("--cfo", metavar="HZ", type=hertz, help="frequency offset; the largest for --bursts")
    add("--inr", metavar="DB", type=decibels, help="another cell's user, relative to the noise")
    add_channel_options(add)
    add_link_options(parser)
    add_detector_options(parser)


def run(options: Options, console: Console) -> None:
    link, rate_hz = link_for(options)
    _note_unused(options, link.rate_hz != rate_hz)
    if options.trials is None:
        options.trials = _BURST_TRIALS if options.bursts else _BARE_TRIALS
    scenario = Scenario(
        link=link,
        bursts=options.bursts,
        interferers=interferers(options),
        antenna_gains_db=options.antenna_gains,
        user=one_user(options),
        others_db=options.others,
        timing_s=options.timing,
        cfo_hz=options.cfo,
        inr_db=options.inr,
        doppler_hz=options.doppler,
        **{
            name: getattr(options, name)
            for name in ("channel", "antennas", "users", "detector", "dtx_to_ack", "seed")
        },
    )
    _check(options)
    file = ResultFile(options.csv, scenario, options.max_errors) if options.csv else None
    points = file.load() if file else {}
    if done := [points[snr_db].trials for snr_db in options.snr if snr_db in points]:
        if max(done) > options.trials:
            raise InputError("trials", f"must be at least the {max(done)} that {options.csv} holds")
        note(f"resuming from {sum(done)} trials in {options.csv}")
    for snr_db in options.snr:
        if file and (older := file.older_revisions(snr_db)):
            point = points[snr_db]
            grows = point.trials < options.trials and not point.has_enough(options.max_errors, 1)
            action = (
                f"revision {REVISION}'s trials are added to it" if grows else "it stays as it is"
            )
            note(f"{snr_db:g} dB was run with detector revision {older}; {action}")
    (note if console.as_json else lambda text: console.text(f"{text}\n"))(_heading(scenario))

    saved = time.monotonic()
    try:
        with open_runner(options.workers, options.scheduler) as runner:
            for index, snr_db in enumerate(options.snr, 1):
                start = points.get(snr_db, Point(snr_db, rates=scenario.rates))
                for point in advance(scenario, start, options.trials, options.max_errors, runner):
                    points[snr_db] = point
                    where = f"{snr_db:g} dB, point {index} of {len(options.snr)}"
                    console.status(f"{where}: {point.trials} trials, {point.errors[0]} missed")
                    if file and time.monotonic() - saved > _SAVE_EVERY_S:
                        file.save(points.values())
                        saved = time.monotonic()
                _print(console, points[snr_db], options.trials)
    finally:
        if file and points:
            file.save(points.values())
    asked = [points[snr_db] for snr_db in options.snr]
    note(_summary(asked))
    if options.plot:
        _plot(options.plot, scenario, asked)


def _check(options: Options) -> None:
    for snr_db in options.snr:
        check_level("snr_db", snr_db)
    for name, most in ("trials", 10**12), ("max_errors", 10**12), ("workers", MAX_WORKERS):
        if getattr(options, name) is not None:
            whole(name, getattr(options, name), 1, most)
    if options.workers and options.scheduler:
        raise InputError("workers", "cannot go with --scheduler, whose cluster has its own")
    check_outputs(options.csv, options.plot)


def _note_unused(options: Options, at_other_rate: bool) -> None:
    for name in () if options.bursts else ("sync", "burst_symbols", "prefix", "rolloff_samples"):
        if getattr(options, name) not in (None, "none"):
            note(f"{option_for(name)}: has no effect without --bursts")
    if at_other_rate:
        note("--rate: has no effect unless it is a multiple of the spacing")


def _heading(scenario: Scenario) -> str:
    link = scenario.link
    kind = (
        f"bursts of {counted(link.burst_symbols, 'value')}" if scenario.bursts else "bare symbols"
    )
    antennas = counted(scenario.antennas, "antenna")
    moving = f" with {scenario.doppler_hz:g} Hz of Doppler" if scenario.doppler_hz else ""
    return f"{kind}; {link.scheme}, {scenario.channel}{moving}, {antennas}, {scenario.detector}"


def _print(console: Console, point: Point, trials: int) -> None:
    stop = "errors" if point.trials < trials else "trials"
    row: dict[str, Any] = point.fields() | {"stopped_by": stop}
    if not console.as_json:
        row["stop"] = stop
        for name in point.rates:  # with the longer side of its interval
            reach = max(row[f"{name}_high"] - row[name], row[name] - row[f"{name}_low"])
            row[name] = f"{row[name]:.2e} ±{reach:.0e}"
    columns = {"snr_db": ">6.2f", "trials": ">9d", **dict.fromkeys(point.rates, "<15s")}
    console.rows([row], columns | {"stop": "<6s"})


def _summary(points: list[Point]) -> str:
    middle, low, high = (needed_snr_db(points, end) for end in ("", "_low", "_high"))
    what = RATE_LABELS[points[0].rates[0]]
    if middle is None:
        return f"{what} does not pass through 1 % between these SNRs"
    bounds = "" if low is None or high is None else f" ({low:.2f} to {high:.2f})"
    return f"1 % {what} needs {middle:.2f} dB{bounds}"


def _plot(path: str, scenario: Scenario, points: list[Point]) -> None:
    from ...study.figures.plots import draw_rate, figure

    with figure(path, _heading(scenario)) as (axes,):
        for rate in scenario.rates:
            draw_rate(axes, points, rate, label=RATE_LABELS[rate])
