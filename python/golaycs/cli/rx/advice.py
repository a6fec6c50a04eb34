"""What `rx` suggests when it finds no burst, or bursts that are clipped or fit no word."""

import math

import numpy as np

from ...phy.bursts.acquisition import Burst
from ...phy.bursts.model import CONFIRMED, CUT, MISFIT, OUTCOMES
from ...phy.dsp.magnitudes import squared
from ...phy.receiving.clipping import RADIO_FULL_SCALE, STRIDE, ClipMeter
from ...phy.receiving.lookout import Sighting, look_around
from ...phy.receiving.mismatch import better_fields, is_explained, misfits
from ...phy.reports import Report
from ...phy.waveform.interlace import RB_SUBCARRIERS
from ...phy.waveform.schemes import WIDE_BITS
from ..console import note
from ..parser import Options, option_for
from .input import Input
from .monitor import Monitor

_CLIPPING = 1e-3
_WEAK_DBFS = -45
_PIECE_SAMPLES = 1 << 20
_BLOCK_SAMPLES = 128 * STRIDE  # whose level is compared
_STRONG_DB = 2.0
_KEPT_SYMBOLS = 16
_TOLD_SHARE = 0.05  # of the bursts that were read
_UNREAD = "samples were lost in their bursts, or another signal overlaps them"
_REASONS = {
    CUT: "their ends do not continue the rest (samples were lost, or another signal began)",
    MISFIT: "a signal of similar strength overlaps them (another sender, an echo or distortion)",
}


class _Pieces:
    """The start of a stream, and what came from its loudest part on."""

    def __init__(self) -> None:
        self._kept: list[list[np.ndarray]] = [[], []]
        self._room, self._loudest = [_PIECE_SAMPLES, 0], 0.0

    def add(self, inputs: list[np.ndarray]) -> None:
        count = min(map(len, inputs))
        with np.errstate(all="ignore"):
            powers = np.nan_to_num(squared(inputs[0][:count:STRIDE]), posinf=0)
        powers, step, start = powers.astype(float), _BLOCK_SAMPLES // STRIDE, [0, 0]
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
        # Strong symbols, each (antenna, RB, 12 x symbols): the first read, and the first unread.
        self._symbols: list[np.ndarray] = []
        self._unread: list[np.ndarray] = []
        self._bursts: list[Burst] = []  # those about to be reported
        self._bare, self._loudest = np.empty(0), 0.0  # likewise, and the most energy so far
        self._silent = self._reported = 0
        # A word of a larger size may be read as a wrong one, and not as DTX.
        self._may_misread = source.link.bits in WIDE_BITS[:-1] and source.link.codebook.wide
        self._outcomes = [0] * len(OUTCOMES)
        self._extent = source.extent()
        full_scale = RADIO_FULL_SCALE if source.radio else math.inf
        self._meter: ClipMeter | None = ClipMeter(len(source.ports), full_scale)

    def add_samples(self, first: int, inputs: list[np.ndarray]) -> None:
        if not self._monitor.bursts and self._source.link.sync == "preamble":
            self._pieces.add(inputs)
        if self._meter:
            self._meter.add_samples(first, inputs)

    def add_bursts(self, bursts: list[Burst]) -> None:
        self._bursts = bursts

    def add_symbols(self, received: np.ndarray) -> None:
        self._bare = received

    def add_reports(self, reports: list[Report]) -> None:
        link, silent = self._source.link, self._silent
        for _, values in reports:
            self._reported += len(values)
            self._silent += values.count(link.dtx)
        firsts = reports[:: len(self._source.users)]
        may_be_unread = self._silent > silent or self._may_misread
        if (
            link.sync == "none"
            or len(self._symbols) + len(self._unread) < _KEPT_SYMBOLS
            or (may_be_unread and len(self._unread) < _KEPT_SYMBOLS)
        ):
            with np.errstate(all="ignore"):
                self._keep(np.concatenate([values for _, values in firsts]))
        if meter := self._meter:
            before, length = self._extent
            self._warn(meter.add_bursts([f["sample"] - before for f, _ in firsts], length))

    def _keep(self, values: np.ndarray) -> None:
        link, bursts = self._source.link, self._bursts
        received = (
            link.codebook.by_rb(np.concatenate([b.symbols for b in bursts]))
            if bursts
            else self._bare
        )
        energies = np.nan_to_num(
            squared(received[..., :RB_SUBCARRIERS]).sum(axis=(1, 2, 3)), posinf=0
        )
        if bursts:
            levels = [squared(b.channel).sum() if b.snr_db > _STRONG_DB else np.inf for b in bursts]
            is_strong = energies > RB_SUBCARRIERS * np.repeat(levels, link.burst_symbols) / 2
        else:  # no preamble tells the strong ones from noise
            if energies.max() > 2 * self._loudest:
                self._symbols, self._unread, self._loudest = [], [], float(energies.max())
            is_strong = energies > self._loudest / 2
        is_read = values != link.dtx
        if self._may_misread:
            is_read &= is_explained(link, received, values)
        for kept, chosen in (self._symbols, is_read), (self._unread, ~is_read):
            kept += list(received[np.flatnonzero(is_strong & chosen)[: _KEPT_SYMBOLS - len(kept)]])

    def _warn(self, clipped: float) -> None:
        if clipped:
            self._meter = None  # once is enough
            note(
                f"warning: {clipped:.0%} of I and Q in the bursts are clipped, which can make "
                "silent users read ACK far more often than --dtx-to-ack says; lower the "
                f"{'--gain' if self._source.radio else 'gain or the amplitude of the recording'}"
            )

    def advice(self, overflows: int, outcomes: list[int]) -> str | None:
        """What to say, if anything. Each call judges what came since the one before."""
        new = [now - before for now, before in zip(outcomes, self._outcomes, strict=False)]
        self._outcomes = outcomes
        refusal = _for_refused(new) if new else None
        pieces, self._pieces = self._pieces, _Pieces()
        if meter := self._meter:
            self._warn(meter.judge())
        likelier = next(
            (r.likelier_format for r in self._source.recordings if r.likelier_format), None
        )
        if likelier:
            return f"the samples seem to be of another type; try --format {likelier}"
        if self._source.link.sync == "none" or self._monitor.bursts:
            return "; ".join(filter(None, (refusal, self._for_misfit()))) or None
        if self._monitor.level_dbfs == -math.inf:
            return "no burst: the samples are all zero"
        if text := self._for_elsewhere(pieces.arrays()):
            return text
        if refusal and not (self._options.radio and self._monitor.clipping > _CLIPPING):
            return f"no burst: {refusal}"
        if self._options.radio:
            is_on_rx2 = self._options.radio == "usrp" and self._options.port is None
            return _for_radio(self._monitor, overflows) + "; a USRP listens on RX2" * is_on_rx2
        return "no burst; check --rate and --format, or try --sync none for bare symbols"

    def _for_misfit(self) -> str | None:
        link, symbols = self._source.link, np.array(self._unread + self._symbols)
        unread = symbols[: len(self._unread)]
        mostly_silent = 2 * self._silent > self._reported
        self._symbols, self._unread, self._loudest = [], [], 0.0
        self._silent = self._reported = 0
        if not len(symbols):
            return None
        ways = ", or else ".join(
            " ".join(f"{option_for(name)} {value}" for name, value in fields.items())
            for fields in better_fields(link, self._source.users, symbols, mostly_silent)
        )
        if ways:
            return f"strong symbols fit no word of this link; try {ways}"
        if link.sync == "preamble" and len(unread) and misfits(link, unread):
            return f"strong symbols fit no word of this link, and read DTX: {_UNREAD}"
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


def _for_refused(outcomes: list[int]) -> str | None:
    """A neighbour's data is refused now and then too, so a few beside many bursts are not told."""
    outcome = max(_REASONS, key=outcomes.__getitem__)
    if outcomes[outcome] <= _TOLD_SHARE * outcomes[CONFIRMED]:
        return None
    return f"preambles were found but refused, because {_REASONS[outcome]}"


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
