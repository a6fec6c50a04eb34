"""Comparing what was sent with what was read."""

import numpy as np

from ..measure.rhythm import Beat, Rhythm
from ..measure.tally import COUNTS, compare
from ..phy.waveform.link import Link, check_link
from ..support.checks import InputError
from .runtime.base import Block, Ports, log, optional
from .runtime.messages import BURST, from_dict

_NAMES = (*COUNTS, "lost_bursts")
_NAMES_WITHOUT_GAP = _NAMES[:4]
_WAITING_VALUES = 1 << 22  # sent while no burst is found; more would stall their source


class error_counter(Block):
    """Values in: sent, read. The optional float outputs are the running `counts`, in order.

    The values are bytes, or int16 if the `link` has 3 to 11 bits. Given a framer's `gap_s` and
    `radio_rate_hz` too, it knows when each burst is due. Bursts that `burst_sync` misses then
    count as lost, once a later one arrives. One that comes at another time counts as false.
    """

    def __init__(
        self,
        link: Link | None = None,
        gap_s: float | None = None,
        radio_rate_hz: float | None = None,
    ) -> None:
        self._rhythm = None
        if gap_s is not None:
            self._rhythm = Rhythm(check_link(link), gap_s, radio_rate_hz)
        elif radio_rate_hz is not None:
            raise InputError("radio_rate_hz", "needs gap_s as well")
        link = check_link(link or Link())
        self._dtx, self._type = link.dtx, link.codebook.value_type
        self._burst_values = link.burst_symbols
        super().__init__(
            [self._type] * 2,
            optional([], [np.float32] * len(_NAMES)),
            input_items=_WAITING_VALUES if self._rhythm else 0,
        )
        self._totals = np.zeros(len(_NAMES), np.int64)
        self._reset = False
        self._warned, self._breaks = False, 0
        self._restart()

    def counts(self) -> dict[str, int]:
        """Values `sent` and the `errors` among them; `silent` symbols and their `false_alarms`.

        With `gap_s` also `lost_bursts`, and the values `lost` in them, which are no errors.
        """
        names = _NAMES if self._rhythm else _NAMES_WITHOUT_GAP
        return dict(zip(names, (self._totals * (not self._reset)).tolist(), strict=False))

    def reset(self) -> None:
        self._reset = True

    def _restart(self) -> None:
        self._lost = 0  # sent values still to pass over
        self._stray = 0  # read values still to pass over
        self._placed = -1  # the offset of the last burst whose place is known
        self._samples: list[int] = []  # of the latest bursts, where there is no rhythm to follow
        self._has_rhythm = True  # until the bursts show that the gap is wrong
        if self._rhythm:
            self._rhythm.restart()

    def _work(self, inputs: Ports, outputs: Ports) -> int:
        if self._reset:
            self._totals, self._reset = np.zeros_like(self._totals), False
        sent, read = inputs
        room = min(map(len, [read, *outputs]))
        first, used, done = self.nitems_read(1), 0, 0
        bursts = {t.offset - first: t.value for t in self.get_tags_in_window(1, 0, room, BURST)}
        for end in [*sorted(bursts.keys() - {0}), room]:
            if done in bursts and first + done > self._placed:
                self._placed = first + done
                self._place(from_dict(bursts[done])["sample"])
            used += self._pass_lost(sent[used:])
            if self._stray:
                count = min(self._stray, end - done)
                self._stray -= count
                due = np.full(count, self._dtx, self._type)
            else:
                due = sent[used : used + end - done]
                used += len(due)
            self._compare(due, read[done : done + len(due)], [port[done:] for port in outputs])
            done += len(due)
            if done < end:
                break
        self.consume(0, used)
        self.consume(1, done)
        return done

    def _place(self, sample: int) -> None:
        if not self._rhythm:
            self._samples = [*self._samples[-2:], sample]
        elif self._has_rhythm:
            self._follow(self._rhythm, sample)
        if len(self._samples) == 3 and not self._warned:
            shorter, longer = sorted(np.diff(self._samples))
            if longer > 1.5 * shorter:
                self._warned = True
                log.warning(
                    "error_counter: a burst seems lost before sample %d, which shifts all later "
                    "values. Give it the framer's link and gap_s, to count lost bursts as lost",
                    sample,
                )

    def _follow(self, rhythm: Rhythm, sample: int) -> None:
        beat, missed, since_stray = rhythm.follow(sample)
        self._stray = self._burst_values * (beat is Beat.STRAY)
        self._lost = missed * self._burst_values
        self._totals[_NAMES.index("lost_bursts")] += missed
        if beat is Beat.RESUMED:
            self._breaks += 1
            if self._breaks.bit_count() == 1:
                log.warning(
                    "the bursts' timing broke before sample %d (%d so far), as after an overflow "
                    "or a pause. Unless each holds the same values, later ones may compare wrongly",
                    sample - since_stray,
                    self._breaks,
                )
        elif beat is Beat.NO_RHYTHM:
            self._has_rhythm = False
            log.warning(
                "gap_s is %.6g, but the last gap between two bursts was %.6g s. Lost bursts are no "
                "longer counted. Give the counter the framer's link, gap and radio rate",
                (rhythm.period - rhythm.length) / rhythm.rate_hz,
                (since_stray - rhythm.length) / rhythm.rate_hz,
            )

    def _pass_lost(self, sent: np.ndarray) -> int:
        lost = sent[: self._lost]
        self._totals[:-1] += compare(lost, self._dtx, self._dtx, is_lost=True).sum(axis=1)
        self._lost -= len(lost)
        return len(lost)

    def _compare(self, sent: np.ndarray, read: np.ndarray, outputs: Ports) -> None:
        events = np.zeros((len(_NAMES), len(sent)), bool)
        events[:-1] = compare(sent, read, self._dtx)
        for port, total, row in zip(outputs, self._totals, events, strict=False):
            port[: len(row)] = total + np.cumsum(row)
        self._totals += events.sum(axis=1)
