"""The first stage of acquisition: where might a preamble be?

The preamble repeats with the FFT's period, so in consecutive FFT frames each of its subcarriers
turns by the same angle, whatever the channel and the timing. Summing that product over the
interlace's comb alone keeps the 12 dB that a plain delay-and-correlate detector gives away. Each
RB of each pair of frames has equal weight, so neither the level nor a narrow or short interferer
matters.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..dsp.fft import Fft, fast_size, is_fast
from ..dsp.magnitudes import squared
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link
from .history import History

FRAMES = 4  # in a candidate; the preamble lasts 4.28
# Noise passes e^-8 of the frames per independent frequency: a few dozen candidates a second.
_THRESHOLD = 8.0
_MIN_SHARE = 0.1  # of the sum, in its first pair of frames and in its last
_BIN_STEP = 2
_STEADY_FRAMES = 6  # what passes for longer than this is no preamble


@dataclass(frozen=True)
class Candidate:
    start: int  # the first of its frames
    fraction: float  # the likeliest frequency offset, modulo one subcarrier
    run: int  # how many of the frames just before it started a candidate too
    sums: np.ndarray  # (frequency,): the products summed over the comb
    power: np.ndarray  # their squares, or 0 where they did not pass


class Scanner:
    """Proposes candidates, in a fixed grid of frames so that cuts in the stream do not matter."""

    def __init__(self, link: Link, period: float, antennas: int, reach: int) -> None:
        self.hop = round(period)
        size = next(n for n in range(self.hop, 0, -1) if is_fast(n))
        if size < self.hop and fast_size(int(0.95 * period)) <= self.hop:
            size = fast_size(int(0.95 * period))  # the frame is cut short anyway
        self._fft = Fft(size, tuned=True)
        scale = size / period
        subcarriers = link.grid.subcarriers(link.interlace)
        width = round(RB_SUBCARRIERS * scale)
        lows = np.arange(0, round(2 * reach * scale) + 1, _BIN_STEP)
        columns = np.arange(lows[-1] + width)
        self._bins = np.add.outer(np.rint((subcarriers[:, 0] - reach) * scale), columns)
        self._bins = self._bins.astype(int).ravel() % size
        boxes = ((columns[:, None] >= lows) & (columns[:, None] < lows + width)).astype(np.float32)
        self._power_boxes = np.repeat(boxes, 2, axis=0)  # on interleaved real and imaginary parts
        self._product_boxes = np.kron(boxes, np.eye(2, dtype=np.float32))
        # Undoes the turn that a hop unequal to the period adds, and scales noise to unit power.
        turns = subcarriers.mean(axis=1) * (self.hop - period) / period
        gain = np.sqrt(width * antennas / (link.rb_count * (FRAMES - 1)))
        self._weights = (gain * np.exp(-2j * np.pi * turns)).astype(np.complex64)
        self._spectrum = np.zeros((antennas, 1, len(self._bins)), np.complex64)
        self._pairs = np.zeros((FRAMES - 2, len(lows)), np.complex64)
        self._next = self._last = self._run = 0
        self._steady = np.zeros(len(lows), np.complex64)
        self._run_start = self._run_end = -1

    def scan(self, history: History) -> list[Candidate]:
        """The candidates that end in frames not seen before."""
        count = history.end // self.hop - self._next
        if count <= 0:
            return []
        frames = history.view(self._next * self.hop, count * self.hop)
        pairs = np.concatenate([self._pairs, self._coherence(frames.reshape(-1, count, self.hop))])
        self._pairs = pairs[count:]
        first = self._next - (FRAMES - 1)
        self._next += count

        sums = pairs[:-2] + pairs[1:-1] + pairs[2:]
        power = squared(sums)
        rows = np.flatnonzero(power.max(axis=1) > _THRESHOLD)
        if not len(rows):
            return []
        sums, power = sums[rows], power[rows]
        ends = np.minimum((pairs[rows] * sums.conj()).real, (pairs[rows + 2] * sums.conj()).real)
        power *= (ends > _MIN_SHARE * power) & (power > _THRESHOLD)
        candidates = []
        for row, its_sums, its_power, best in zip(
            rows.tolist(), sums, power, power.argmax(axis=1).tolist(), strict=True
        ):
            if its_power[best]:
                frame, fraction = first + row, cmath.phase(its_sums[best]) / (2 * math.pi)
                self._run = self._run + 1 if frame == self._last + 1 else 0
                self._last = frame
                candidates.append(
                    Candidate(frame * self.hop, fraction, self._run, its_sums, its_power)
                )
        return candidates

    def other_fractions(self, candidate: Candidate) -> Iterator[float]:
        """Frequency offsets to try if the likeliest fails, as where neighbours send too."""
        turns, power = np.angle(candidate.sums) / (2 * np.pi), candidate.power
        best = int(power.argmax())
        for _ in range(2):
            power = power * (np.abs((turns - turns[best] + 0.5) % 1 - 0.5) > 0.08)
            power[max(0, best - 3) : best + 4] = 0
            best = int(power.argmax())
            if not power[best]:
                return
            yield float(turns[best])

    def _coherence(self, frames: np.ndarray) -> np.ndarray:
        """(frame, frequency): how each of (antenna, frame, sample) repeats the one before."""
        antennas, count, _ = frames.shape
        fft, rbs = self._fft, len(self._weights)
        spectra = np.empty((antennas, count + 1, len(self._bins)), np.complex64)
        spectra[:, :1] = self._spectrum
        for antenna in range(antennas):
            for start in range(0, count, fft.rows):
                part = frames[antenna, start : start + fft.rows, : fft.size]
                fft.transform(part, fft.output[: len(part)])
                out = spectra[antenna, start + 1 : start + 1 + len(part)]
                fft.output[: len(part)].take(self._bins, axis=1, out=out, mode="clip")
        self._spectrum = spectra[:, -1:].copy()

        squares = np.square(spectra[0].view(np.float32))
        products = spectra[0, 1:] * spectra[0, :-1].conj()
        for more in spectra[1:]:
            squares += np.square(more.view(np.float32))
            products += more[1:] * more[:-1].conj()
        power = squares.reshape((count + 1) * rbs, -1) @ self._power_boxes
        inverse = (1 / np.sqrt(power + np.float32(1e-30))).reshape(count + 1, rbs, -1)
        sums = products.view(np.float32).reshape(count * rbs, -1) @ self._product_boxes
        sums = sums.view(np.complex64).reshape(count, rbs, -1)
        sums *= inverse[1:] * inverse[:-1]
        return self._weights @ sums

    def is_steady(self, candidate: Candidate) -> bool:
        """Whether this is more of a lasting tone, which would else cost time in every frame.

        Call it in order, for the candidates that no burst has explained.
        """
        frame, sums = candidate.start // self.hop, candidate.sums
        if frame > self._run_end + 2:
            self._run_start = frame
        self._run_end = frame
        if frame - self._run_start < _STEADY_FRAMES:
            self._steady = sums
            return False
        change = sums - self._steady
        self._steady = self._steady + change / 8
        return bool(np.abs(change).max() ** 2 < _THRESHOLD)
