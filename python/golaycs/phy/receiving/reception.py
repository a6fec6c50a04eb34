"""Samples in, reports out."""

from collections.abc import Callable, Sequence

import numpy as np

from ..bursts.acquisition import Burst
from ..detection.detector import Decisions, Detector
from ..dsp.fft import phasor
from ..ofdm import Demapper, Demodulator
from ..waveform.link import Link, check_offset
from .reports import Fields, Report, interference_of


def burst_fields(burst: Burst, number: int) -> Fields:
    samples = burst.samples.tolist()
    return {
        "burst": number,
        "symbol": number * len(samples),
        "sample": samples[0],
        "samples": samples,
        "snr_db": burst.snr_db,
        "cfo_hz": burst.cfo_hz,
        "expected": burst.expected or None,
    }


def _reports(decisions: Decisions, users: Sequence[int], groups: list[Fields]) -> list[Report]:
    """Each of the `groups` has an equal part of the decisions."""
    by_user = list(
        zip(users, decisions.values.tolist(), decisions.confidence.tolist(), strict=True)
    )
    heard, reports = interference_of(decisions), []
    each = len(heard) // len(groups)
    for n, fields in enumerate(groups):
        part = slice(n * each, (n + 1) * each)
        for user, values, confidences in by_user:
            own = {"user": user, "confidences": confidences[part], "interference": heard[part]}
            reports.append((fields | own, values[part]))
    return reports


def read_bursts(link: Link, detector: Detector, found: list[tuple[Burst, Fields]]) -> list[Report]:
    if not found:
        return []
    received = link.codebook.by_rb(np.concatenate([burst.symbols for burst, _ in found]))
    channels = np.array([burst.channel for burst, _ in found]).repeat(link.burst_symbols, axis=0)
    decisions = detector.decide(received, channels)
    return _reports(decisions, detector.users, [fields for _, fields in found])


class BareReception:
    """For symbols that lie back to back from sample 0. The arguments are an `Acquirer`'s."""

    def __init__(
        self, link: Link, detector: Detector, offset_hz: float = 0.0, swap_iq: bool = False
    ) -> None:
        self._book, self._detector, self._swap_iq = link.codebook, detector, swap_iq
        self._turn = -check_offset(offset_hz, link.rate_hz) / link.rate_hz  # per sample
        self._demodulators = [Demodulator(link) for _ in range(detector.antennas)]
        self._timing, self._demapper = self._demodulators[0].timing, Demapper(link)
        self.on_symbols: Callable[[np.ndarray], None] = lambda received: None

    @property
    def symbol(self) -> int:
        """The next one."""
        return self._demodulators[0].symbol

    def needed(self) -> int:
        """The samples of the next value."""
        return self._timing.length(self.symbol, self._book.symbols_per_value)

    def usable(self, samples: int) -> int:
        """How many of so many next samples make whole values."""
        each = self._book.symbols_per_value
        symbols = self._timing.fitting(self.symbol, samples) // each * each
        return self._timing.length(self.symbol, symbols)

    def read(self, streams: Sequence[np.ndarray]) -> list[Report]:
        """From whole values on each antenna."""
        first, each = self.symbol, self._book.symbols_per_value
        if not len(streams[0]):
            return []
        with np.errstate(all="ignore"):  # NaN and infinity go on to the detector, as DTX
            if self._swap_iq:
                streams = [stream.conj() * np.complex64(1j) for stream in streams]
            if self._turn:
                mixer = phasor(
                    self._turn * (self._timing.start(first) + np.arange(len(streams[0])))
                )
                streams = [stream * mixer for stream in streams]
            vectors = [d.demodulate(s) for d, s in zip(self._demodulators, streams, strict=True)]
        received = self._demapper.take(vectors)
        self.on_symbols(received)
        decisions = self._detector.decide(received)
        starts = self._timing.start(first + each * np.arange(len(received))).tolist()
        groups = [
            {"symbol": index, "sample": sample, "samples": [sample]}
            for index, sample in enumerate(starts, first // each)
        ]
        reports = _reports(decisions, self._detector.users, groups)
        for (fields, _), snr_db in zip(reports, decisions.snr_db.T.ravel().tolist(), strict=True):
            fields["snr_db"] = snr_db
        return reports
