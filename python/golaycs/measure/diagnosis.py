"""What to suggest when a receiver finds no burst, or bursts that are clipped or fit no word."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..phy.bursts.model import CONFIRMED, CUT, MISFIT, OUTCOMES
from ..phy.receiver import Heard
from ..phy.reports import Report
from ..phy.waveform.link import Link
from .level import CLIPS, Meter
from .lookout import Pieces, Sighting, look_around
from .mismatch import better_fields, misfits
from .monitor import Monitor
from .rhythm import extent
from .strong_symbols import StrongSymbols

_MEMORY = 1e7  # samples, over which the level is taken
_WEAK_DBFS = -45
_TOLD_SHARE = 0.05  # of the bursts that were read
_UNREAD = "samples were lost in their bursts, or another signal overlaps them"
_REASONS = {
    CUT: "their ends do not continue the rest (samples were lost, or another signal began)",
    MISFIT: "a signal of similar strength overlaps them (another sender, an echo or distortion)",
}


class Diagnosis:
    """It is shown what a receiver takes and gives, and keeps a `meter` and a `monitor` of that.

    It passes its sentences to `say`. They name settings as Python does, between backticks.
    `radio` is the kind of radio that the samples come from, and `port` its connector, if chosen.
    """

    def __init__(
        self,
        link: Link,
        users: Sequence[int],
        antennas: int,
        say: Callable[[str], None],
        *,
        rate_hz: float,
        offset_hz: float = 0.0,
        swap_iq: bool = False,
        radio: str | None = None,
        port: str | None = None,
    ) -> None:
        self._link, self._users, self._say = link, users, say
        self._given = Sighting(link.interlace, rate_hz, offset_hz, swap_iq)
        self._radio, self._is_on_rx2 = radio, radio == "usrp" and port is None
        self.meter, self.monitor = Meter(antennas, bool(radio), _MEMORY), Monitor(link)
        self._extent, self._has_warned = extent(link, rate_hz), False
        self._pieces, self._symbols = Pieces(), StrongSymbols(link)
        # These counts are those of the last advice.
        self._outcomes, self._silent, self._values = [0] * len(OUTCOMES), 0, 0

    def add_samples(self, inputs: list[np.ndarray]) -> None:
        """Takes the next samples, equally many for each antenna, before the receiver does."""
        self.meter.add_samples(inputs)
        if not self.monitor.bursts and self._link.sync == "preamble":
            self._pieces.add(inputs)

    def add(self, found: list[Heard], reports: list[Report]) -> None:
        """Takes what the receiver gave, and the `reports_of` all that."""
        self.monitor.add(reports)
        for heard in found:
            self._symbols.add(heard)
        if reports and not self._has_warned:
            before, length = self._extent
            starts = [fields["sample"] - before for fields, _ in reports[:: len(self._users)]]
            self._warn(self.meter.add_bursts(starts, length))

    def advise(
        self, overflows: int, outcomes: Sequence[int], likelier_format: str | None = None
    ) -> None:
        """Judges what came since the last call. `outcomes` are the acquirer's, if there is one."""
        new = [now - before for now, before in zip(outcomes, self._outcomes, strict=False)]
        self._outcomes = list(outcomes)
        refusal = _for_refused(new) if new else None
        pieces, self._pieces = self._pieces, Pieces()
        self._warn(self.meter.judge())
        if likelier_format:
            text = f"the samples seem to be of another type; try `sample_format` {likelier_format}"
        elif self._link.sync == "none" or self.monitor.bursts:
            text = "; ".join(filter(None, (refusal, self._for_misfit())))
        elif self.meter.level_dbfs == -math.inf:
            text = "no burst: the samples are all zero"
        else:
            text = self._for_elsewhere(pieces.arrays()) or self._for_nowhere(refusal, overflows)
        if text:
            self._say(text)

    def _warn(self, clipped: float) -> None:
        if clipped and not self._has_warned:
            self._has_warned = True
            self._say(
                f"warning: {clipped:.0%} of I and Q in the bursts are clipped, which can make "
                "silent users read ACK far more often than `dtx_to_ack` says; lower the "
                f"{'`gain_db`' if self._radio else 'gain or the amplitude of the recording'}"
            )

    def _for_misfit(self) -> str | None:
        link, monitor = self._link, self.monitor
        strong, self._symbols = self._symbols, StrongSymbols(link)
        mostly_silent = 2 * (monitor.silent - self._silent) > monitor.values - self._values
        self._silent, self._values = monitor.silent, monitor.values
        symbols = np.array(strong.unread + strong.read)
        if not len(symbols):
            return None
        ways = ", or else ".join(
            " ".join(f"`{name}` {value}" for name, value in fields.items())
            for fields in better_fields(link, self._users, symbols, mostly_silent)
        )
        if ways:
            return f"strong symbols fit no word of this link; try {ways}"
        if link.sync == "preamble" and strong.unread and misfits(link, np.array(strong.unread)):
            return f"strong symbols fit no word of this link, and read DTX: {_UNREAD}"
        return None

    def _for_elsewhere(self, pieces: list[np.ndarray]) -> str | None:
        given = self._given
        seen = look_around(self._link, given, pieces) if pieces else None
        if seen is None:
            return None
        if seen.swap_iq != given.swap_iq:
            how = "with" if seen.swap_iq else "without"
            return f"no burst, but I and Q seem swapped; try {how} `swap_iq`"
        if seen.interlace != given.interlace:
            return f"no burst here, but there are some on `interlace` {seen.interlace}"
        if seen.rate_hz != given.rate_hz:
            return f"no burst at this rate, but there are some at `rate_hz` {seen.rate_hz / 1e6:g}M"
        return f"no burst here, but there are some at `offset_hz` {seen.offset_hz / 1e6:g}M"

    def _for_nowhere(self, refusal: str | None, overflows: int) -> str:
        if refusal and not (self._radio and self.meter.clipping > CLIPS):
            return f"no burst: {refusal}"
        if self._radio:
            return _for_radio(self.meter, overflows) + "; a USRP listens on RX2" * self._is_on_rx2
        return "no burst; check `rate_hz` and `sample_format`, or try `sync` none for bare symbols"


def _for_refused(outcomes: list[int]) -> str | None:
    """A neighbour's data is refused now and then too, so a few beside many bursts are not told."""
    outcome = max(_REASONS, key=outcomes.__getitem__)
    if outcomes[outcome] <= _TOLD_SHARE * outcomes[CONFIRMED]:
        return None
    return f"preambles were found but refused, because {_REASONS[outcome]}"


def _for_radio(meter: Meter, overflows: int) -> str:
    if meter.clipping > CLIPS:
        return "no burst, and the input clips; try a lower `gain_db`, or add an attenuator"
    if overflows:
        return "no burst, and samples are being lost; try a lower `rate_hz` or another USB port"
    if meter.level_dbfs < _WEAK_DBFS:
        return (
            "no burst, and the input is very weak; raise the sender's `gain_db` and this one's, "
            "and check the cable and which connector it is on (`port`)"
        )
    return (
        "no burst; check that tx runs with --repeat and the same `frequency_hz`, and the connector "
        "(`port`); then try a higher `gain_db` at the sender"
    )
