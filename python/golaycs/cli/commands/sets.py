"""Searches all Golay pairs of length 12 for a set with a low peak cross-correlation."""

import numpy as np

from ...phy.waveform.pair_sets import as_csv
from ...study.sets import search
from ...study.sets.bound import size_bound
from ...study.sets.enumeration import EQUIVALENTS, golay_pairs, symmetries
from ...support.checks import real, whole
from ...support.files import check_writable, write_whole
from ...support.threads import use_one_blas_thread
from ..console import Console, counted, note
from ..parser import Options, Parser, fraction, integer, seconds


def add_options(parser: Parser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--size", metavar="K", type=integer, help="this many pairs (default 30)")
    add("--max-xcorr", metavar="B", type=fraction, help="as many pairs as keep this limit")
    add = parser.add_argument
    add("--greedy", action="store_true", help="use the paper's procedure instead of the search")
    add("--seed", metavar="N", type=integer, default=0)
    add("--steps", metavar="N", type=integer, default=search.DEFAULT_STEPS, help="to search")
    add("--prove", metavar="SECONDS", type=seconds, help="let an exact solver try for this long")
    add("--csv", metavar="FILE", help="save the set, for --pair-set")


def run(options: Options, console: Console) -> None:
    use_one_blas_thread()
    seed, count = whole("seed", options.seed, 0, 2**53), len(golay_pairs())
    size = whole("size", 30 if options.size is None else options.size, 2, count)
    limit = None if options.max_xcorr is None else real("max_xcorr", options.max_xcorr, 0, 1)
    tabu = search.Search(seed, whole("steps", options.steps, 1, 10**12))
    if options.prove is not None:
        real("prove", options.prove, 1, 1e7)
    if options.csv:
        check_writable(options.csv)
    note(f"{count * EQUIVALENTS} Golay pairs; {count} without common phases and the ramp i^n")

    rng = np.random.default_rng(seed)
    if limit is None:
        members = search.greedy_of_size(size, rng) if options.greedy else tabu.lowest(size)
    else:
        members = search.greedy(limit, rng) if options.greedy else tabu.largest(limit)
    pairs, xcorr = search.spelled(members), search.peak(members)
    if options.csv:
        write_whole(options.csv, as_csv(pairs).encode())
    optimal, verdict = (
        _prove(options.prove, len(pairs), xcorr, limit) if options.prove else (None, "")
    )
    if console.as_json:
        row = {"pairs": pairs, "xcorr": xcorr, "enumerated": count * EQUIVALENTS}
        console.rows([row | {"proved_best": optimal}], {})
        return
    rows = [{"pair": n, "c": c, "d": d} for n, (c, d) in enumerate(pairs, 1)]
    console.rows(rows, {"pair": ">4d", "c": "<12s", "d": "<12s"})
    console.text(
        f"{counted(len(pairs), 'pair')} with a peak cross-correlation of {xcorr:.4f}{verdict}\n"
    )


def _prove(time_s: float, size: int, xcorr: float, limit: float | None) -> tuple[bool, str]:
    """Whether no set is larger within `limit`; or, without one, as large with less than `xcorr`."""
    note(f"found {size} pairs at {xcorr:.4f}; the solver now has {time_s:g} s")
    matrix = search.correlations()
    if limit is None:
        target, conflicts, where = size - 1, matrix >= xcorr, f"below {xcorr:.4f}"
    else:
        target, conflicts, where = size, matrix > limit, f"within {limit:g}"
    bound = size_bound(conflicts, target, time_s, symmetries())
    verdict = "proved best" if bound == target else "not proved best"
    return bound == target, f"\n{verdict}: no set {where} has more than {counted(bound, 'pair')}"
