"""What `rx` suggests when it finds no burst, or bursts that fit no word."""

import math

import numpy as np

from ...phy.bursts.acquisition import Burst
from ...phy.dsp.magnitudes import squared
from ...phy.receiving.lookout import Sighting, look_around
from ...phy.receiving.mismatch import better_fields
from ...phy.receiving.reports import Report
from ...phy.waveform.interlace import RB_SUBCARRIERS
from ..parser import Options, option_for
from .input import Input
from .monitor import STRIDE, Monitor

_CLIPPING = 1e-3
_WEAK_DBFS = -45
_PIECE_SAMPLES = 1 << 20
_BLOCK_SAMPLES = 128 * STRIDE  # whose level is compared
_STRONG_DB = 2.0
_KEPT_SYMBOLS = 8


class _Pieces:
    """The start of a stream, and what came from its loudest part on."""

    def __init__(self) -> None:
        self._kept: list[list[np.ndarray]] = [[], []]
        self._room, self._loudest = [_PIECE_SAMPLES, 0], 0.0

    def add(self, inputs: list[np.ndarray]) -> None:
        count = min(map(len, inputs))
        with np.errstate(all="ignore"):
            powers = np.nan_to_num(squared(inputs[0][:count:STRIDE]), posinf=0)
        step, start = _BLOCK_SAMPLES // STRIDE, [0, 0]
        levels = np.add.reduceat(powers, np.arange(0, len(powers), step)) if count else np.zeros(1)
        if levels.max() > 1.5 * self._loudest:
            self._loudest, self._kept[1], self._room[1] = levels.max(), [], _PIECE_SAMPLES // 2
            start[1] = max(int(levels.argmax()) * _BLOCK_SAMPLES - _PIECE_SAMPLES // 8, 0)
        for n, first in enumerate(start):
            if length := min(self._room[n], count - first):
                self._kept[n].append(np.array([port[first : first + length] for port in inputs]))
                self._room[n] -= length

    def arrays(self) -> list[np.ndarray]:
        return [np.hstack(parts) for parts in map(list, self._kept) if parts]


class Adviser:
    """It is shown the samples and the symbols, and asked at the end or now and then."""

    def __init__(self, options: Options, source: Input, monitor: Monitor) -> None:
        self._options, self._source, self._monitor = options, source, monitor
        self._pieces = _Pieces()
        self._symbols: list[np.ndarray] = []  # strong ones, each (antenna, RB, 12)
        self._silent = self._reported = 0

    def add_samples(self, inputs: list[np.ndarray]) -> None:
        if not self._monitor.bursts and self._source.link.sync == "preamble":
            self._pieces.add(inputs)

    def add_bursts(self, bursts: list[Burst]) -> None:
        for burst in bursts:
            if burst.snr_db > _STRONG_DB and len(self._symbols) < _KEPT_SYMBOLS:
                received = self._source.link.codebook.by_rb(burst.symbols)
                self.add_symbols(received, RB_SUBCARRIERS * squared(burst.channel).sum() / 2)

    def add_symbols(self, received: np.ndarray, least_energy: float = 0.0) -> None:
        for symbol in received[: 4 * _KEPT_SYMBOLS * (len(self._symbols) < _KEPT_SYMBOLS)]:
            if least_energy < squared(symbol[..., :RB_SUBCARRIERS]).sum() < math.inf:
                self._symbols.append(symbol[..., :RB_SUBCARRIERS].copy())

    def add_reports(self, reports: list[Report]) -> None:
        for _, values in reports:
            self._reported += len(values)
            self._silent += values.count(self._source.link.dtx)

    def advice(self, overflows: int) -> str | None:
        """What to try, if anything. Each call judges what came since the one before."""
        pieces, self._pieces = self._pieces, _Pieces()
        if self._source.link.sync == "none" or self._monitor.bursts:
            return self._for_misfit()
        if self._monitor.level_dbfs == -math.inf:
            return "no burst: the samples are all zero"
        if text := self._for_elsewhere(pieces.arrays()):
            return text
        if self._options.radio:
            is_on_rx2 = self._options.radio == "usrp" and self._options.port is None
            return _for_radio(self._monitor, overflows) + "; a USRP listens on RX2" * is_on_rx2
        return "no burst; check --rate and --format, or try --sync none for bare symbols"

    def _for_misfit(self) -> str | None:
        symbols, self._symbols = self._symbols[:_KEPT_SYMBOLS], []
        mostly_silent = 2 * self._silent > self._reported
        self._silent = self._reported = 0
        if (
            symbols
            and mostly_silent
            and (fields := better_fields(self._source.link, np.array(symbols)))
        ):
            changes = " ".join(f"{option_for(name)} {value}" for name, value in fields.items())
            return f"strong symbols fit no word of this link, and read DTX; {changes} would fit"
        return None

    def _for_elsewhere(self, pieces: list[np.ndarray]) -> str | None:
        options, link = self._options, self._source.link
        given = Sighting(link.interlace, self._source.rate_hz, options.offset, options.swap_iq)
        seen = look_around(link, given, pieces) if pieces else None
        if seen is None:
            return None
        if seen.swap_iq != given.swap_iq:
            how = "with" if seen.swap_iq else "without"
            return f"no burst, but I and Q seem swapped; try {how} --swap-iq"
        if seen.interlace != given.interlace:
            return f"no burst here, but there are some on --interlace {seen.interlace}"
        if seen.rate_hz != given.rate_hz:
            return f"no burst at this rate, but there are some at --rate {seen.rate_hz / 1e6:g}M"
        return f"no burst here, but there are some at --offset {seen.offset_hz / 1e6:g}M"


def _for_radio(monitor: Monitor, overflows: int) -> str:
    if monitor.clipping > _CLIPPING:
        return "no burst, and the input clips; try a lower --gain, or add an attenuator"
    if overflows:
        return "no burst, and samples are being lost; try a lower --rate or another USB port"
    if monitor.level_dbfs < _WEAK_DBFS:
        return (
            "no burst, and the input is very weak; raise the sender's --gain and this one's, "
            "and check the cable and which connector it is on (--port)"
        )
    return (
        "no burst; check that tx runs with --repeat and the same --freq, and the connector "
        "(--port); then try a higher --gain at the sender"
    )
