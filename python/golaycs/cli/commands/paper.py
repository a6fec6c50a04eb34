"""Draws the paper's figures, and sets its claims beside our measurements."""

import dataclasses
import os

from ...study.figures import beyond, paper
from ...study.figures.report import Report, as_markdown
from ...support.checks import InputError, whole
from ...support.files import check_writable, write_whole
from ...support.threads import use_one_blas_thread
from ..console import Console, note, wrapped
from ..parser import Options, Parser, integer


def add_options(parser: Parser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", required=True, help="the folder for the figures and the table")
    add("--beyond", action="store_true", help="instead: the adaptive detector and the new sets")
    add("--trials", metavar="N", type=integer, default=100_000, help="per point (default 100k)")
    add("--seed", metavar="N", type=integer, default=0)


def run(options: Options, console: Console) -> None:
    use_one_blas_thread()
    trials, seed = whole("trials", options.trials, 1, 10**12), whole("seed", options.seed, 0, 2**52)
    try:
        os.makedirs(options.out, exist_ok=True)
    except OSError as error:
        raise InputError("out", f"cannot make the folder {options.out}: {error.strerror}") from None
    table = os.path.join(options.out, "beyond.md" if options.beyond else "claims.md")
    check_writable(table)
    report, claims = Report(options.out, trials, seed, console.status), []
    for claim in (beyond.compare if options.beyond else paper.reproduce)(report):
        claims.append(claim)
        if console.as_json:
            console.rows([dataclasses.asdict(claim)], {})
        else:
            stated = f" (stated: {claim.stated})" if claim.stated else ""
            console.text(wrapped(f"{claim.claim}: {claim.measured}{stated}") + "\n")
    write_whole(table, as_markdown(claims).encode())
    note(f"the figures and {os.path.basename(table)} are in {options.out}")
