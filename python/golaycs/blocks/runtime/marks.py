"""The tag with which our senders say what they send, and the checks that receivers make with it.

It lies on the first item after each start, and so also shows that a stream starts with a symbol.
"""

import zlib
from typing import Any

import numpy as np
import pmt

from ...phy.alignment import MIN_SYMBOLS, misalignment
from ...phy.ofdm import Timing
from ...phy.waveform.link import Link, unused_fields
from ...support.checks import InputError
from .base import MARK, Block, log

Description = dict[str, str]

_GRID = ("interlace", "rb_count", "null_subcarriers", "gap_subcarriers")
_CODEBOOK = ("scheme", "bits", "pair", "pair_set", "layout")
_CHECKED_SYMBOLS = 64
_CHECK_EVERY_SYMBOLS = 1 << 16


def describe_vectors(link: Link) -> Description:
    """What a mapper and a detector must agree on."""
    unused = unused_fields(link)
    fields = {name: str(getattr(link, name)) for name in _CODEBOOK + _GRID if name not in unused}
    if "pair_set" in fields and not isinstance(link.pair_set, str):
        fields["pair_set"] = f"list {zlib.crc32(fields['pair_set'].encode()):08x}"
    return fields


def describe_samples(link: Link, sync: str, rate_hz: float | None = None) -> Description:
    """What a modulator and a demodulator must agree on. `sync` is that of the stream itself."""
    fields = {"sync": sync, "rate_hz": f"{rate_hz or link.rate_hz:.10g}"}
    fields |= {"spacing_hz": f"{link.spacing_hz:.10g}", "prefix": link.prefix}
    return fields | ({"burst_symbols": str(link.burst_symbols)} if sync == "preamble" else {})


def describe(link: Link, sync: str, rate_hz: float | None = None) -> Description:
    """What a transmitter and a receiver must agree on."""
    return describe_samples(link, sync, rate_hz) | describe_vectors(link)


def read_marks(block: Block, port: int, count: int) -> list[tuple[int, Description]]:
    """(offset, description) for each mark on the next `count` items."""
    tags = block.get_tags_in_window(port, 0, count, MARK)
    return [(tag.offset, pmt.to_python(tag.value)) for tag in tags]


def require_mark(block: Block, found: Any) -> None:
    """After `unlock()`, only a mark shows that the items which GNU Radio discarded were whole."""
    if block.relocked and not found and block.nitems_read(0) == 0:
        raise InputError(
            "lock()",
            "discarded part of the stream, so the symbols' starts are unknown. Bare symbols "
            "survive it only from a mapper or transmitter in the same flowgraph; bursts always do",
        )


class SenderCheck:
    """Warns, once, if no sender in the flowgraph sends what this block is set to read."""

    def __init__(self, expected: Description) -> None:
        self._expected = expected
        self._settled = False

    def read(self, block: Block, count: int) -> list[tuple[int, Description]]:
        """Looks at the next `count` items, and returns their marks."""
        marks = read_marks(block, 0, count)
        if marks and not self._settled:
            self._settled = True
            if problem := self._problem([description for _, description in marks]):
                log.warning("%s: %s", block.name(), problem)
        return marks

    def _problem(self, senders: list[Description]) -> str | None:
        differing = {}
        for name, own in self._expected.items():
            sent = sorted({sender[name] for sender in senders if name in sender})
            if sent and own not in sent:
                differing[name] = f"{name} is {' or '.join(sent)} at the sender but {own} here"
        if "sync" in differing and self._expected["sync"] == "preamble":
            return (
                "its input is bare symbols, but it looks for bursts. Put a burst_framer after the "
                'modulator, or read them with an ofdm_demodulator or on a link with sync="none"'
            )
        if "sync" in differing:
            return (
                "its input is bursts, but it needs bare symbols. Connect it before the "
                'burst_framer, or read bursts with burst_sync on a link with sync="preamble"'
            )
        if differing:
            return f"the two ends disagree: {'; '.join(differing.values())}. Give both one Link"
        return None


class SymbolWatch:
    """Warns, once, if a block's bare symbols do not lie back to back from sample 0.

    A mark tells that exactly. Without one, the prefixes of a few symbols do, now and then.
    """

    def __init__(self, link: Link, expected: Description) -> None:
        self._link, self._timing = link, Timing(link)
        self._sender = SenderCheck(expected)
        self._settled = False
        self._collect_from(0)

    def read(self, block: Block, samples: np.ndarray, first: int) -> None:
        """Looks at the whole symbols that the block is about to consume, from number `first` on."""
        marks = self._sender.read(block, len(samples))
        require_mark(block, marks)
        if self._settled:
            return
        if marks:
            self._settled = True
            start = min(offset for offset, _ in marks)
            if start > self._link.prefix_samples // 2:
                self._warn(block, start)
            return
        if first == 0 or (not self._held and first >= self._first):
            self._collect_from(first)
        if first >= self._first:
            self._collect(block, samples)

    def _collect_from(self, symbol: int) -> None:
        self._first, self._checked = symbol, 0
        self._held: list[np.ndarray] = []

    def _collect(self, block: Block, samples: np.ndarray) -> None:
        room = self._timing.length(self._first, _CHECKED_SYMBOLS) - sum(map(len, self._held))
        self._held.append(samples[:room].copy())
        symbols = self._timing.fitting(self._first, sum(map(len, self._held)))
        # A short stream is judged too, but not anew for each symbol that it grows by.
        if symbols > max(MIN_SYMBOLS, 2 * self._checked) or symbols == _CHECKED_SYMBOLS:
            self._checked = symbols
            if late := misalignment(self._link, np.concatenate(self._held), self._first):
                self._settled = True
                self._warn(block, self._timing.start(self._first) + late)
        if symbols == _CHECKED_SYMBOLS:
            self._collect_from(min(4 * (self._first + symbols), self._first + _CHECK_EVERY_SYMBOLS))

    @staticmethod
    def _warn(block: Block, start: int) -> None:
        log.warning(
            "%s: bare symbols must lie back to back from sample 0, but one starts near sample %d, "
            "so values will be misread. Remove the delay with a Skip Head, or send bursts",
            block.name(),
            start,
        )
