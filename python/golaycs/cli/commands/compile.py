"""Compiles the signal processing for this machine, so that no later run has to wait for it."""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from ...phy.bursts.acquisition import Acquirer
from ...phy.detection.detector import Detector
from ...phy.jit.kernels import announce_compiling
from ...phy.ofdm import Demapper, Demodulator, Mapper, Modulator
from ...phy.waveform.link import Link
from ..console import Console
from ..parser import Options, Parser

# Whatever owns a kernel compiles it when it is made, for every link alike. The slowest are first.
OWNERS: dict[str, Callable[[], object]] = {
    "bursts": lambda: Acquirer(Link()),
    "detector": lambda: Detector(Link()),
    "wide detector": lambda: Detector(Link(scheme="multibit")),
    "ofdm": lambda: (Mapper(Link(), 0), Modulator(Link()), Demodulator(Link()), Demapper(Link())),
}


def add_options(parser: Parser) -> None:
    pass


def run(options: Options, console: Console) -> None:
    compile_ahead()


def compile_ahead() -> None:
    """In several processes, since Numba compiles on one core."""
    announce_compiling()  # once, for the forked processes too
    count = min(len(OWNERS), os.cpu_count() or 1)
    with ProcessPoolExecutor(count, multiprocessing.get_context("fork")) as pool:
        list(pool.map(make, OWNERS))


def make(name: str) -> None:
    OWNERS[name]()
