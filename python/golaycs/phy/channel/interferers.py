"""What else is in a shared band. Levels are in dB over the noise, per subcarrier."""

import dataclasses
import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ...support.checks import InputError, real, shown
from ..dsp.fft import phasor
from ..ofdm import Modulator, unit_peak
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link, unused_fields
from .fading import Fading, gaussian
from .paths import OnSubcarriers

KINDS = ("rb", "tone", "wideband", "cell")
OFF = "off"  # an antenna's gain, where it gives zeros

Levels = tuple[tuple[str, float], ...]


def parse_interferers(link: Link, text: object) -> Levels:
    """(kind, level in dB) from a list such as "rb=30,tone=20"."""
    if not isinstance(text, str):
        raise InputError("interferers", f'must be text such as "rb=30", not {shown(text)}')
    levels = []
    for part in filter(None, (part.strip() for part in text.lower().split(","))):
        match = re.fullmatch(r"(\w+)\s*[=:]\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*(?:db)?", part)
        if not match or match[1] not in KINDS:
            raise InputError(
                "interferers", f"must be KIND=DB, for a kind of {', '.join(KINDS)}; not {part!r}"
            )
        levels.append((match[1], real("interferers", float(match[2]), -100, 100)))
    if sum(kind == "rb" for kind, _ in levels) > link.codebook.rb_count:
        raise InputError("interferers", f"can fill at most {link.codebook.rb_count} RBs")
    return tuple(levels)


def spell(levels: Levels) -> str:
    return ",".join(f"{kind}={level_db:g}" for kind, level_db in levels)


def antenna_gains(gains_db: object, antennas: int) -> np.ndarray:
    """Amplitudes from a gain in dB, or OFF, for each antenna. None at all means equal ones."""
    many = isinstance(gains_db, Iterable) and not isinstance(gains_db, str)
    listed = list(gains_db) if many else [gains_db]  # type: ignore[call-overload]
    if len(listed) not in (0, antennas):
        raise InputError("antenna_gains_db", f"must list one gain for each of {antennas} antennas")
    gains = [0 if g == OFF else 10 ** (real("antenna_gains_db", g, -100, 100) / 20) for g in listed]
    return np.array(gains or [1] * antennas, np.float32)


@lru_cache(maxsize=2)
def _all_cells(link: Link) -> np.ndarray:
    """(pair, word, OFDM symbol, occupied subcarrier) of the link's set."""
    pairs = range(1, link.pair_count + 1)
    cells = np.array([dataclasses.replace(link, pair=p).codebook.symbols for p in pairs])
    return cells.reshape(len(pairs), -1, *cells.shape[3:]).astype(np.complex64)


@lru_cache(maxsize=2)
def _other_cells(link: Link) -> np.ndarray:
    """(word, OFDM symbol, occupied subcarrier) of the set's other pairs, or of the only one."""
    cells = link.codebook.symbols.astype(np.complex64)
    if "pair" not in unused_fields(link) and link.pair_count > 1:
        cells = np.delete(_all_cells(dataclasses.replace(link, pair=1)), link.pair - 1, axis=0)
    return cells.reshape(-1, *cells.shape[2:])


class Interferers:
    """Each but a tone is one transmitter, which reaches the antennas through its own fading."""

    def __init__(self, link: Link, levels: Levels, channel: str, subcarriers: np.ndarray) -> None:
        self._link, self._levels = link, levels
        self._subcarriers = subcarriers.ravel()
        self._fading = Fading(link, channel)
        self._channel = OnSubcarriers(self._fading, subcarriers)
        self._occupied = np.searchsorted(self._subcarriers, link.codebook.subcarriers)

    def draw(self, rng: np.random.Generator, count: int, antennas: int) -> np.ndarray:
        """(value, OFDM symbol, antenna, subcarrier), beside noise of power 1."""
        book, size = self._link.codebook, len(self._subcarriers)
        shape = count, book.symbols_per_value
        total = np.zeros((*shape, antennas, size), np.complex64)
        hops = iter(np.argsort(rng.random((book.rb_count, *shape)), axis=0))  # no RB twice
        for kind, level_db in self._levels:
            gain = np.float32(10 ** (level_db / 20))
            if kind == "tone":
                total += gain * self._tone(rng, count, antennas)
                continue
            sent = np.zeros((*shape, size), np.complex64)
            if kind == "rb":
                noise = gaussian(rng, *shape, RB_SUBCARRIERS)
                np.put_along_axis(sent, self._occupied[next(hops)], noise, axis=2)
            elif kind == "wideband":
                sent = gaussian(rng, *shape, size)
            else:
                sent[..., self._occupied.ravel()] = self._cell(rng, count)
            gains = gain * self._fading.draw(rng, 1, count, antennas)
            total += self._channel.apply(sent, self._channel.response(gains))
        return total

    def _cell(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Any user and value of any other pair, up to half a prefix early or late."""
        link, words = self._link, _other_cells(self._link)
        delays = rng.uniform(-0.5, 0.5, count) * link.prefix_samples / link.fft_size
        tilt = phasor(-np.outer(delays, link.codebook.subcarriers.ravel()))
        return words[rng.integers(len(words), size=count)] * tilt[:, None]

    def _tone(self, rng: np.random.Generator, count: int, antennas: int) -> np.ndarray:
        """A tone between two subcarriers spreads over all of them, as a sinc."""
        link, frequency = self._link, tone_subcarriers(self._link, rng, count)
        apart = frequency[:, None] - self._subcarriers
        spread = (np.sinc(apart) * phasor(apart / 2)).astype(np.complex64)
        starts = np.arange(link.codebook.symbols_per_value) * link.symbol_samples / link.fft_size
        turns = np.outer(frequency, starts)[:, :, None] + rng.random((count, 1, antennas))
        return phasor(turns)[..., None] * spread[:, None, None]


def tone_subcarriers(link: Link, rng: np.random.Generator, count: int) -> np.ndarray:
    """Frequencies anywhere within the occupied RBs, in subcarriers."""
    return rng.choice(link.codebook.subcarriers.ravel(), count) + rng.uniform(-0.5, 0.5, count)


class InterferenceStream:
    """The same as samples. It changes where the values of a bare stream do; a tone is steady."""

    def __init__(
        self,
        link: Link,
        levels: Levels,
        channel: str,
        antennas: int,
        rng: np.random.Generator,
        rate_hz: float,
    ) -> None:
        size = int(np.ceil(rate_hz / link.spacing_hz - 1e-6))
        self._link = link = dataclasses.replace(
            link, rate_hz=size * link.spacing_hz, rolloff_samples=0
        )
        self._rng, self._gain = rng, size**-0.5
        tones = 10 ** (np.array([level for kind, level in levels if kind == "tone"]) / 20)
        self._tones = tones * phasor(rng.random((antennas, len(tones))))
        self._rate_hz = rate_hz
        self.move_tones()
        others = tuple(level for level in levels if level[0] != "tone")
        self._interferers = Interferers(link, others, channel, np.arange(size) - size // 2)
        self._modulators = [
            Modulator(link, unit_peak(link)) for _ in range(antennas * bool(others))
        ]
        self._rest = np.zeros((antennas, 0), np.complex64)

    def move_tones(self) -> None:
        subcarriers = tone_subcarriers(self._link, self._rng, self._tones.shape[1])
        self._frequencies = subcarriers * self._link.spacing_hz / self._rate_hz

    def take(self, count: int) -> np.ndarray:
        """The next (antenna, sample), beside noise of power 1 per sample."""
        antennas = len(self._rest)
        samples = self._tones @ phasor(np.outer(self._frequencies, np.arange(count)))
        self._tones = self._tones * np.exp(2j * np.pi * self._frequencies * count)
        if self._modulators:
            pieces = [self._rest]
            while sum(piece.shape[1] for piece in pieces) < count:
                vectors = self._interferers.draw(self._rng, 8, antennas)
                by_antenna = vectors.reshape(-1, *vectors.shape[2:]).swapaxes(0, 1)
                pairs = zip(self._modulators, by_antenna, strict=True)
                pieces.append(np.array([modulator.modulate(v) for modulator, v in pairs]))
            made = np.hstack(pieces)
            samples, self._rest = samples + made[:, :count], made[:, count:]
        return (self._gain * samples).astype(np.complex64)
