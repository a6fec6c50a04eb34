"""Putting a preamble in front of control symbols, at the link's sample rate or any other."""

import math
from dataclasses import dataclass

import numpy as np

from ...support.checks import InputError, real
from ..dsp.fft import ChirpDft, Fft, phasor
from ..ofdm import DEFAULT_AMPLITUDE, Timing, check_amplitude, rise, unit_peak
from ..waveform.link import Link, check_rate
from .preamble import preamble_samples, preamble_word

DEFAULT_GAP_S = 1e-3  # after a burst
# A USRP B2xx switches its transmitter on with each burst. srsRAN waits 400 to 600 µs for it.
USRP_LEAD_IN_S = 500e-6


def check_gap(gap_s: object) -> float:
    return real("gap_s", gap_s, 0, 3600)


def check_lead_in(lead_in_s: object) -> float:
    """A block's buffer holds several bursts with their lead-in, which limits its length."""
    return real("lead_in_s", lead_in_s, 0, 0.1)


def burst_rate(link: Link, radio_rate_hz: float | None) -> float:
    """The rate of a burst block's samples: the link's own unless another is given."""
    if link.sync != "preamble":
        raise InputError("link", 'bursts need sync="preamble"')
    return check_rate(link, radio_rate_hz or link.rate_hz, "radio_rate_hz")


@dataclass(frozen=True)
class _Segment:
    """The preamble or a symbol: a periodic waveform, seen through a window."""

    first: int  # output sample
    times: np.ndarray  # of its output samples, in link samples from the start of a period
    window: np.ndarray


class Framer:
    """Makes bursts from symbol bodies (symbols without their prefix).

    At another rate, each symbol's own continuous waveform is sampled anew. Unlike a resampling
    filter, that neither rings at the symbol edges nor has a tail, so the peak does not grow.
    """

    def __init__(
        self, link: Link, amplitude: float = DEFAULT_AMPLITUDE, radio_rate_hz: float | None = None
    ) -> None:
        self.rate_hz = burst_rate(link, radio_rate_hz)
        self.amplitude = check_amplitude(amplitude)
        self.symbol_count = link.burst_symbols * link.codebook.symbols_per_value
        self._size = size = link.fft_size
        self._ratio = self.rate_hz / link.rate_hz
        self._is_plain = self._ratio == 1 and link.rolloff_samples < 2  # symbols are just copied
        timing = Timing(link)  # NR's prefix pattern starts anew in each burst
        edges = [0] + [
            preamble_samples(link) + timing.start(n) for n in range(self.symbol_count + 1)
        ]
        self._segments = [
            self._segment(start, end, link.rolloff_samples)
            for start, end in zip(edges, edges[1:], strict=False)
        ]
        self.length = self._segments[-1].first + len(self._segments[-1].times)
        # Where each value's prefix starts.
        self.starts = np.rint(np.array(edges[1:-1]) * self._ratio).astype(int)
        self.starts = self.starts[:: link.codebook.symbols_per_value]

        word = np.zeros(size, complex)
        word[link.grid.subcarriers(link.interlace)] = preamble_word(link, link.interlace)
        word *= np.sqrt(link.codebook.rb_count / link.rb_count) / unit_peak(link)
        self._periods = [np.floor(s.times).astype(int) % size for s in self._segments]
        if self._ratio != 1:
            self._prepare_resampling()
        self._word, self._inverse = word, Fft(size, inverse=True, rows=1)
        self._preamble = self._preamble_of(word)

    def tilt(self, delay: float) -> np.ndarray:
        """The factors that make a vector, with DC in the middle, this many output samples late."""
        subcarriers = np.arange(self._size) - self._size // 2
        return phasor(subcarriers * (-delay / self._ratio / self._size))

    def frame(self, bodies: list[np.ndarray], delay: float = 0.0) -> np.ndarray:
        """The burst for these bodies. Symbols that are missing at the end are DTX.

        The preamble gets the `tilt` of this `delay`, which the bodies should have.
        """
        preamble = self._preamble
        if delay:
            preamble = self._preamble_of(self._word * np.fft.ifftshift(self.tilt(delay)))
        burst = np.zeros(self.length, np.complex64)
        burst[: len(self._preamble)] = preamble * np.float32(self.amplitude)
        if self._is_plain and bodies:
            parts = [
                part
                for body, segment in zip(bodies, self._segments[1:], strict=False)
                for part in (body[2 * self._size - len(segment.times) :], body)
            ]
            np.concatenate(parts, out=burst[len(self._preamble) :][: sum(map(len, parts))])
            return burst
        for index, body in enumerate(bodies, 1):
            samples = self._sample(index, body)
            burst[self._segments[index].first :][: len(samples)] += samples
        return burst

    def _preamble_of(self, word: np.ndarray) -> np.ndarray:
        self._inverse.input[0] = word
        return self._sample(0, self._inverse.run(1)[0])

    def _segment(self, start: int, end: int, rolloff: int) -> _Segment:
        first, stop = (
            math.ceil(edge * self._ratio - 1e-6) for edge in (start, end + max(rolloff - 1, 0))
        )
        times = np.arange(first, stop) / self._ratio
        window = rise(times - start, rolloff) * (1 - rise(times - end, rolloff))
        return _Segment(first, times - end, window if rolloff > 1 else np.ones(1, np.float32))

    def _prepare_resampling(self) -> None:
        period = self._size * self._ratio
        count = min(self._size, int(period))
        self._subcarriers = np.arange(count) - count // 2
        self._fft = Fft(self._size, rows=1)
        self._dft = ChirpDft(count, len(self._segments[0].times), -period)
        self._phases = []
        for segment in self._segments:
            steps = np.arange(len(segment.times))
            before = phasor(self._subcarriers * segment.times[0] / self._size) / self._size
            after = phasor(self._subcarriers[0] * steps / period)
            chirps = before * self._dft.chirp[:count], after * self._dft.chirp[steps]
            self._phases.append([chirp.astype(np.complex64) for chirp in chirps])

    def _sample(self, index: int, body: np.ndarray) -> np.ndarray:
        window = self._segments[index].window
        if self._ratio == 1:
            return body.take(self._periods[index]) * window
        before, after = self._phases[index]
        self._fft.input[0] = body
        self._dft.input[0] = self._fft.run(1)[0].take(self._subcarriers) * before
        return self._dft.convolve(1)[0, : len(after)] * after * window
