"""PAPR, cubic metric and spectrum of a recording."""

from typing import Any

import numpy as np

from ...phy.dsp.envelope import Envelope, cubic_metric_db
from ...phy.dsp.fft import ChirpDft, phasor
from ...phy.ofdm import Demodulator
from ...phy.receiver import Heard, Receiver
from ...phy.waveform.link import MAX_BURST_SYMBOLS, Link
from .spectrum import Spectrum

CHUNK = 1 << 16  # the most samples in one call
_MIN_SNR = 3.0  # below it, a symbol's envelope is the noise's


class Survey:
    """Measures the envelope of each control symbol it finds, with all that the band holds.

    In a recording without any, it measures the samples that are not zero.
    """

    def __init__(self, link: Link, rate_hz: float) -> None:
        self._link, self._period = link, rate_hz / link.spacing_hz
        self._spectrum = Spectrum(rate_hz)
        radio_rate_hz = None if link.sync == "none" else rate_hz
        self._receiver = Receiver(link, range(link.user_count), radio_rate_hz=radio_rate_hz)
        size = int(self._period + 1e-6)
        self._subcarriers = np.arange(size) - size // 2
        self._envelope = Envelope(self._subcarriers)
        self._demodulator = Demodulator(link)
        self._dft = ChirpDft(round(self._period), size, self._period)
        self._recent = np.zeros(CHUNK + 4 * (MAX_BURST_SYMBOLS + 4) * size, np.complex64)
        self._first = -len(self._recent)  # its place in the recording
        self._symbols = 0
        self._worst = np.full(2, -np.inf)
        self._peak, self._sums = 0.0, np.zeros(3)  # of the powers 0, 1 and 3 of the power

    def add(self, samples: np.ndarray) -> None:
        samples = np.where(np.abs(samples) < 1e12, samples, 0)
        self._spectrum.add(samples)
        power = np.square(np.abs(samples[samples != 0]), dtype=float)
        self._peak = power.max(initial=self._peak)
        self._sums += len(power), power.sum(), power**2 @ power
        self._recent = np.append(self._recent[len(samples) :], samples)
        self._first += len(samples)
        for heard in self._receiver.push([samples]):
            book, decisions = self._link.codebook, heard.decisions
            sent = np.any((decisions.values != book.dtx) & (decisions.snr > _MIN_SNR), axis=0)
            vectors = self._burst(heard, heard.burst.cfo_hz) if heard.burst else self._bare(heard)
            for vector in vectors[np.repeat(sent, book.symbols_per_value)]:
                self._symbols += 1
                measures = self._envelope.papr_db(vector), self._envelope.cubic_metric_db(vector)
                self._worst = np.maximum(self._worst, measures)

    def finish(self) -> dict[str, Any] | None:
        """None if all samples were zero."""
        count, first, third = self._sums
        if not count:
            return None
        papr_db, cm_db = self._worst
        if not self._symbols:
            papr_db = 10 * np.log10(self._peak * count / first)
            cm_db = cubic_metric_db(third * count**2 / first**3)
        measures = {"papr_db": float(papr_db), "cm_db": float(cm_db), "xcorr": None}
        return measures | self._spectrum.finish() | {"symbols": self._symbols}

    def _bare(self, heard: Heard) -> np.ndarray:
        symbols = len(heard.samples) * self._link.codebook.symbols_per_value
        length = self._demodulator.timing.length(self._demodulator.symbol, symbols)
        return self._demodulator.demodulate(self._recent[heard.samples[0] - self._first :][:length])

    def _burst(self, heard: Heard, cfo_hz: float) -> np.ndarray:
        link, scale = self._link, self._period / self._link.fft_size
        steps = np.arange(link.codebook.symbols_per_value) * link.symbol_samples
        # Within the prefix, and early enough to end before the burst is reported.
        steps = (steps + (link.prefix_samples + link.rolloff_samples) / 2) * scale
        # A period that is no whole number of samples leaves a seam, which shifted windows blur.
        is_whole = abs(self._period - round(self._period)) < 1e-6
        windows = (
            1 if is_whole else int((link.prefix_samples - link.rolloff_samples) * scale / 3) + 1
        )
        times = np.add.outer(heard.samples - self._first, steps).ravel()
        early = max(round(times[-1]) + round(self._period) + 1 - len(self._recent), 0)
        shifts, offset = range(early, early + windows), cfo_hz / link.spacing_hz
        vectors = [np.mean([self._spectrum_at(t, n, offset) for n in shifts], 0) for t in times]
        before_body = (link.prefix_samples - link.rolloff_samples) / 2 / link.fft_size
        return np.array(vectors, np.complex64) * phasor(self._subcarriers * before_body)

    def _spectrum_at(self, time: float, early: int, offset: float) -> np.ndarray:
        """All subcarriers of the period from `time` on, taken `early`, less the `offset`."""
        dft, period, start = self._dft, self._period, round(time) - early
        steps = np.arange(round(period))
        mixer = phasor(-(offset * (start + steps) + self._subcarriers[0] * steps) / period)
        dft.input[0] = self._recent[start + steps] * mixer * dft.chirp[steps]
        spectrum = dft.convolve(1)[0] * dft.chirp[: len(self._subcarriers)]
        return spectrum * phasor(self._subcarriers * (time - start) / period)
