"""Bursts as a radio would hear them, built from docs/bursts.md and not from the framer."""

import numpy as np
from gnuradio.golaycs.phy.bursts.acquisition import Acquirer
from gnuradio.golaycs.phy.bursts.preamble import preamble_word
from gnuradio.golaycs.phy.channel.fading import Fading, gaussian
from gnuradio.golaycs.phy.channel.paths import OnSubcarriers
from gnuradio.golaycs.phy.detection.detector import Detector


class Air:
    """Samples the continuous waveform of bursts with the receiver's clock. Noise has power 1."""

    def __init__(self, seed, rate_hz=30.72e6, antennas=1):
        self.rng = np.random.default_rng(seed)
        self.rate_hz, self.antennas = rate_hz, antennas
        self.pieces, self.sent = [], []
        self.time = 0.0  # in samples

    def wait(self, samples):
        self.time += samples

    def burst(self, link, snr_db, users=(0,), channel="awgn", cfo_hz=0, ppm=0, values=None):
        """Adds a burst, and notes (first value's sample, values by user) in `sent`."""
        rng, book = self.rng, link.codebook
        shape = (len(users), link.burst_symbols)
        values = rng.integers(book.value_count, size=shape) if values is None else np.array(values)
        words = np.zeros((1 + shape[1] * book.symbols_per_value, self.antennas, 120), complex)
        fading = Fading(link, channel)
        response = OnSubcarriers(fading, book.subcarriers).response
        for user, row in zip(users, values, strict=True):
            symbols = [preamble_word(link, link.interlace).ravel()]
            for value in row:
                symbols += list(book.symbols[user, value % book.value_count] * (value != book.dtx))
            words += np.array(symbols)[:, None] * response(fading.draw(rng, self.antennas))
        period = self.rate_hz / link.spacing_hz * (1 + ppm * 1e-6)
        words *= np.sqrt(10 ** (snr_db / 10) / period) * np.exp(2j * np.pi * rng.random())
        symbol = period * link.symbol_samples / link.fft_size
        self.sent.append((self.time + 4 * symbol, values))
        for index, word in enumerate(words):
            end = self.time + (symbol if index else 4 * symbol)
            times = np.arange(np.ceil(self.time), np.ceil(end))
            samples = _synthesise(word, book.subcarriers, (times - end) / period)
            samples *= np.exp(2j * np.pi * cfo_hz / self.rate_hz * times)
            self.pieces.append((int(times[0]), samples))
            self.time = end

    def samples(self, noise=1.0):
        """(antenna, sample)."""
        length = max([int(np.ceil(self.time))] + [at + s.shape[1] for at, s in self.pieces])
        out = gaussian(self.rng, self.antennas, length, power=noise)
        for start, samples in self.pieces:
            out[:, start : start + samples.shape[1]] += samples
        return out


def _synthesise(word, subcarriers, times):
    """Σ word·exp(2πi·subcarrier·time), by Horner's rule within and between the RBs."""
    turn = np.exp(2j * np.pi * times)
    within = np.cumprod([np.ones_like(turn)] + [turn] * 11, axis=0)
    rbs = word.reshape(len(word), -1, 12) @ within
    step = turn ** int(subcarriers[1, 0] - subcarriers[0, 0])
    total = 0
    for rb in rbs.swapaxes(0, 1)[::-1]:
        total = total * step + rb
    return total * np.exp(2j * np.pi * subcarriers[0, 0] * times)


def eight_bits(samples, dc=0.0):
    """Adds DC (relative to the rms), and rounds as a converter set 14 dB below full scale."""
    rms = np.sqrt(np.mean(np.abs(samples) ** 2))
    scaled = ((samples / rms + dc) * 25).astype(np.complex64).view(np.float32)
    return (np.clip(np.rint(scaled), -128, 127) / 128).view(np.complex64)


def receive(link, samples, users=(0,), rate_hz=None, detector="adaptive"):
    """(burst, values by user) for each burst found."""
    decider = Detector(link, users, len(samples), detector=detector)
    bursts = Acquirer(link, len(samples), radio_rate_hz=rate_hz).push(list(samples))
    return [
        (b, decider.decide(link.codebook.by_rb(b.symbols), b.channel[None]).values) for b in bursts
    ]


def score(sent, found, tolerance=60):
    """(bursts read correctly, bursts reported that were not sent or were reported before)."""
    waiting, right, extra = list(sent), 0, 0
    for burst, values in found:
        near = [n for n, (at, _) in enumerate(waiting) if abs(at - burst.samples[0]) < tolerance]
        if near:
            right += np.array_equal(waiting.pop(near[0])[1], values)
        else:
            extra += 1
    return right, extra
