"""Compiles the signal processing for this machine, so that no later run has to wait for it."""

from ...phy.bursts.acquisition import Acquirer
from ...phy.detection.detector import Detector
from ...phy.ofdm import Demodulator, Modulator
from ...phy.waveform.link import Link
from ..console import Console, counted
from ..parser import Options, Parser

# Whatever owns a kernel compiles it when it is made, for every link alike.
OWNERS = Modulator, Demodulator, Detector, Acquirer


def add_options(parser: Parser) -> None:
    pass


def run(options: Options, console: Console) -> None:
    for owner in OWNERS:
        owner(Link())
