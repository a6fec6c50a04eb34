"""Fading, frequency offset and noise on streams of samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..dsp.fft import phasor
from ..ofdm import Demodulator, Modulator, unit_peak
from ..waveform.link import Link
from .fading import Fading, gaussian, noise_per_subcarrier
from .interferers import InterferenceStream, Levels
from .movement import MovingGains


def noise_per_sample(link: Link, snr_db: float, amplitude: float, rate_hz: float) -> float:
    """The noise power that gives this SNR per subcarrier beside a user at this amplitude."""
    subcarrier = (amplitude / unit_peak(link)) ** 2
    return noise_per_subcarrier(link, snr_db) * subcarrier * rate_hz / link.spacing_hz


class Route(NamedTuple):
    """From one transmitter to all the antennas."""

    link: Link
    name: str  # of the fading
    antennas: int
    rng: np.random.Generator
    rate_hz: float
    doppler_hz: float = 0.0


class _Responses:
    """The filters that a stream goes through, and how their outputs reach the antennas.

    Without movement there is one for each antenna, which is drawn anew on request. With movement
    there is a fixed one for each path, and the antennas hear them through moving gains.
    """

    def __init__(self, route: Route, subcarriers: np.ndarray) -> None:
        self._fading = Fading(route.link, route.name, subcarriers)
        self._rng, self.count, self._gains = route.rng, route.antennas, None
        if route.doppler_hz:
            self.count = len(self._fading.paths)
            shape = route.antennas, self.count
            self._gains = MovingGains(route.rng, *shape, route.doppler_hz, route.rate_hz)

    def draw(self, times: int) -> np.ndarray:
        """(time, filter, subcarrier)."""
        if self._gains:
            return np.broadcast_to(self._fading.paths, (times, *self._fading.paths.shape))
        return self._fading.draw(self._rng, times, self.count)

    def heard(self, filtered: np.ndarray) -> np.ndarray:
        """(antenna, sample) from (filter, sample)."""
        return self._gains.mix(filtered) if self._gains else filtered


class SymbolFading:
    """For bare symbols: a response for each value, applied to its subcarriers.

    That is exact while the channel is shorter than the prefix.
    """

    def __init__(self, route: Route) -> None:
        link = route.link
        self._responses = _Responses(route, np.arange(link.fft_size) - link.fft_size // 2)
        self._demodulator = Demodulator(link)
        self._modulators = [Modulator(link) for _ in range(self._responses.count)]
        self._every = link.codebook.symbols_per_value

    def apply(self, samples: np.ndarray, starts: list[int]) -> np.ndarray:
        """(antenna, sample) from whole values."""
        vectors = self._demodulator.demodulate(samples)
        responses = self._responses.draw(len(vectors) // self._every)
        faded = np.repeat(responses, self._every, axis=0) * vectors[:, None]
        filtered = [m.modulate(faded[:, n]) for n, m in enumerate(self._modulators)]
        return self._responses.heard(np.array(filtered))


class BurstFading:
    """For bursts: a response for each burst, as a filter that delays by `delay` samples."""

    def __init__(self, route: Route) -> None:
        period = route.rate_hz / route.link.spacing_hz
        size = 2 * max(round(period / 8), round(route.rate_hz * 8e-6), 16)
        self.delay = size // 4
        self._responses = _Responses(route, np.fft.fftfreq(size, 1 / period))
        # Flat over the delays that the profiles use, and tapered over their sinc tails.
        edge = np.minimum(np.arange(size), size - np.arange(size)) / self.delay
        self._taper = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
        self._tail = np.zeros((self._responses.count, size), np.complex64)
        self._redraw()

    def _redraw(self) -> None:
        response = np.fft.ifft(self._responses.draw(1)[0])
        self._taps = np.roll(response, self.delay, axis=1) * self._taper

    def apply(self, samples: np.ndarray, starts: list[int]) -> np.ndarray:
        """(antenna, sample). `starts` are the indices at which bursts start."""
        length = self._tail.shape[1]
        out = np.zeros((len(self._tail), len(samples) + length), np.complex64)
        out[:, :length] = self._tail
        for index, (first, end) in enumerate(
            zip([0, *starts], [*starts, len(samples)], strict=True)
        ):
            if index:
                self._redraw()
            sent = np.flatnonzero(samples[first:end])
            if len(sent):  # the silence between bursts needs no filter
                first, end = first + sent[0], first + sent[-1] + 1
                size = 1 << int(end - first + length).bit_length()
                spectrum = np.fft.fft(samples[first:end], size) * np.fft.fft(self._taps, size)
                out[:, first : end + length] += np.fft.ifft(spectrum)[:, : end - first + length]
        self._tail = out[:, len(samples) :].copy()
        return self._responses.heard(out[:, : len(samples)])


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
        antennas, self._gains = len(gains), gains
        rngs = [np.random.default_rng([seed, n]) for n in range(antennas + transmitters + 1)]
        self._noise = rngs[:antennas]
        self._routes = [
            Route(link, name, antennas, rng, rate_hz, doppler_hz) for rng in rngs[antennas:-1]
        ]
        self._others = None
        if levels:
            self._others = InterferenceStream(link, levels, name, antennas, rngs[-1], rate_hz)
        self._paths: list[SymbolFading | BurstFading] = []
        self._turns = 0.0
        if name != "awgn":
            Demodulator(link), Modulator(link)  # compiles their kernels, before any stream runs

    def begin(self, bare: Sequence[bool]) -> None:
        """Call it when the streams start. `bare`: which hold bare symbols, and not bursts."""
        self._paths = [
            (SymbolFading if is_bare else BurstFading)(route)
            for route, is_bare in zip(self._routes, bare, strict=True)
            if route.name != "awgn"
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
