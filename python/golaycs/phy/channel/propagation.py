"""Fading, frequency offset and noise on streams of samples."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..dsp.fft import phasor
from ..ofdm import Demodulator, Modulator, unit_peak
from ..waveform.link import Link
from .fading import Fading, gaussian, noise_per_subcarrier
from .interferers import InterferenceStream, Levels
from .movement import MovingGains
from .paths import OnSamples, OnSubcarriers


def noise_per_sample(link: Link, snr_db: float, amplitude: float, rate_hz: float) -> float:
    """The noise power that gives this SNR per subcarrier beside a user at this amplitude."""
    subcarrier = (amplitude / unit_peak(link)) ** 2
    return noise_per_subcarrier(link, snr_db) * subcarrier * rate_hz / link.spacing_hz


class Route:
    """From one transmitter to all the antennas: the filters that its stream goes through.

    Without movement there is one for each antenna, which is drawn anew on request. With movement
    there is a fixed one for each path, and the antennas hear them through moving gains.
    """

    def __init__(
        self,
        fading: Fading,
        antennas: int,
        rng: np.random.Generator,
        rate_hz: float,
        doppler_hz: float = 0.0,
    ) -> None:
        self.fading, self._rng = fading, rng
        self._moving = doppler_hz and MovingGains(fading, rng, antennas, doppler_hz, rate_hz)
        self.filter_count = len(fading.delays_s) if doppler_hz else antennas

    def draw(self, times: int) -> np.ndarray:
        """(time, filter, path): the filters' gains."""
        if self._moving:
            return np.tile(np.eye(self.filter_count, dtype=np.complex64), (times, 1, 1))
        return self.fading.draw(self._rng, times, self.filter_count)

    def heard(self, filtered: np.ndarray) -> np.ndarray:
        """(antenna, sample) from (filter, sample)."""
        return self._moving.mix(filtered) if self._moving else filtered


class SymbolFading:
    """For bare symbols: new gains for each value, applied to its subcarriers."""

    def __init__(self, route: Route, channel: OnSubcarriers) -> None:
        self._route, self._channel, link = route, channel, route.fading.link
        self._demodulator = Demodulator(link)
        self._modulators = [Modulator(link) for _ in range(route.filter_count)]
        self._value = link.codebook.symbols_per_value, link.fft_size

    def apply(self, samples: np.ndarray, starts: list[int]) -> np.ndarray:
        """(antenna, sample) from whole values."""
        values = self._demodulator.demodulate(samples).reshape(-1, *self._value)
        response = self._channel.response(self._route.draw(len(values))[None])
        faded = self._channel.apply(values, response).reshape(-1, *response.shape[2:])
        filtered = [m.modulate(faded[:, n]) for n, m in enumerate(self._modulators)]
        return self._route.heard(np.array(filtered))


class BurstFading:
    """For bursts: new gains for each burst, applied to its samples, which come `lead` late."""

    def __init__(self, route: Route, channel: OnSamples) -> None:
        self._route, self._channel = route, channel
        self._tail = np.zeros((route.filter_count, channel.taps), np.complex64)
        self._filters = channel.filters(route.draw(1), channel.lead)

    def apply(self, samples: np.ndarray, starts: list[int]) -> np.ndarray:
        """(antenna, sample). `starts` are the indices at which bursts start."""
        channel, edges = self._channel, [0, *starts, len(samples)]
        out = np.pad(self._tail, [(0, 0), (0, len(samples))])
        for index, (first, end) in enumerate(itertools.pairwise(edges)):
            if index:
                self._filters = channel.filters(self._route.draw(1), channel.lead)
            sent = np.flatnonzero(samples[first:end])
            if len(sent):  # the silence between bursts needs no filter
                first, end = first + sent[0], first + sent[-1] + 1
                channel.add(out, samples[first:end], self._filters, first)
        self._tail = out[:, len(samples) :].copy()
        return self._route.heard(out[:, : len(samples)])


class Propagation:
    """From several transmitters, each through a channel of its own, to several antennas."""

    def __init__(
        self,
        link: Link,
        name: str,
        transmitters: int,
        seed: int,
        rate_hz: float,
        levels: Levels,
        gains: np.ndarray,
        doppler_hz: float = 0.0,
    ) -> None:
        """`levels` are the interferers', and `gains` the antennas'."""
        antennas, self._gains, fading = len(gains), gains, Fading(link, name)
        rngs = [np.random.default_rng([seed, n]) for n in range(antennas + transmitters + 1)]
        self._noise = rngs[:antennas]
        self._others = None
        if levels:
            self._others = InterferenceStream(link, levels, name, antennas, rngs[-1], rate_hz)
        senders = rngs[antennas:-1] if fading.fades else []
        self._routes = [Route(fading, antennas, rng, rate_hz, doppler_hz) for rng in senders]
        self._paths: list[SymbolFading | BurstFading] = []
        self._turns = 0.0
        if fading.fades:
            subcarriers = np.arange(link.fft_size) - link.fft_size // 2
            self._on_subcarriers = OnSubcarriers(fading, subcarriers)
            self._on_samples = OnSamples(fading, rate_hz)
            Demodulator(link), Modulator(link)  # compiles their kernels, before any stream runs

    def begin(self, bare: Sequence[bool]) -> None:
        """Call it when the streams start. `bare`: which hold bare symbols, and not bursts."""
        self._paths = [
            SymbolFading(route, self._on_subcarriers)
            if bare[n]
            else BurstFading(route, self._on_samples)
            for n, route in enumerate(self._routes)
        ]

    def apply(
        self, streams: list[np.ndarray], starts: list[list[int]], noise: float, cfo: float
    ) -> list[np.ndarray]:
        """Each antenna's samples. `noise` is per sample, and `cfo` in turns per sample."""
        if self._paths:
            streams = [path.apply(streams[n], starts[n]) for n, path in enumerate(self._paths)]
        count = streams[0].shape[-1]
        signal = np.broadcast_to(sum(streams[1:], streams[0]), (len(self._noise), count))
        if cfo or self._turns:
            signal = signal * phasor(self._turns + cfo * np.arange(count))
            self._turns = (self._turns + cfo * count) % 1
        if self._others:
            signal = signal + self._others.take(count) * np.float32(noise**0.5)
        heard = [
            row + gaussian(rng, count, power=noise)
            for row, rng in zip(signal, self._noise, strict=True)
        ]
        return [
            row if gain == 1 else row * gain for row, gain in zip(heard, self._gains, strict=True)
        ]
