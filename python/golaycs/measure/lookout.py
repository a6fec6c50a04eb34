"""Looking for a link elsewhere in the band, when it is not where it was said to be."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..phy.bursts.acquisition import Acquirer
from ..phy.bursts.preamble import PAIRS
from ..phy.dsp.magnitudes import squared
from ..phy.waveform.link import Link, max_cfo_limit_hz
from ..support.checks import InputError
from .level import STRIDE

USUAL_RATES_HZ = (30.72e6, 18e6, 20e6, 25e6, 19.2e6, 23.04e6, 61.44e6, 40e6, 50e6, 2.4e6, 9e6)
_PIECE_SAMPLES = 1 << 20
_BLOCK_SAMPLES = 128 * STRIDE  # whose level is compared


@dataclass(frozen=True)
class Sighting:
    """Settings at which there are bursts."""

    interlace: int
    rate_hz: float
    offset_hz: float = 0.0
    swap_iq: bool = False


class Pieces:
    """The start of a stream, and what came from its loudest part on."""

    def __init__(self) -> None:
        self._kept: list[list[np.ndarray]] = [[], []]
        self._room, self._loudest = [_PIECE_SAMPLES, 0], 0.0

    def add(self, inputs: list[np.ndarray]) -> None:
        count = len(inputs[0])
        with np.errstate(all="ignore"):
            powers = np.nan_to_num(squared(inputs[0][::STRIDE]), posinf=0)
        powers, step, start = powers.astype(float), _BLOCK_SAMPLES // STRIDE, [0, 0]
        levels = np.add.reduceat(powers, np.arange(0, len(powers), step)) if count else np.zeros(1)
        if levels.max() > 1.5 * self._loudest:
            self._loudest, self._kept[1], self._room[1] = levels.max(), [], _PIECE_SAMPLES // 2
            start[1] = max(int(levels.argmax()) * _BLOCK_SAMPLES - _PIECE_SAMPLES // 8, 0)
        for n, first in enumerate(start):
            if length := min(self._room[n], count - first):
                self._kept[n].append(np.array([port[first : first + length] for port in inputs]))
                self._room[n] -= length

    def arrays(self) -> list[np.ndarray]:
        return [np.hstack(parts) for parts in map(list, self._kept) if parts]


def look_around(link: Link, given: Sighting, pieces: list[np.ndarray]) -> Sighting | None:
    """Tries one mistake at a time on some pieces (antenna, sample) of the stream."""
    for guess, max_cfo_hz in _guesses(link, given):
        try:
            other = replace(link, interlace=guess.interlace, burst_symbols=1)
            settings = max_cfo_hz, guess.rate_hz, guess.offset_hz, guess.swap_iq
            acquirer = Acquirer(other, len(pieces[0]), *settings)
        except InputError:  # the rate does not hold it
            continue
        offsets_hz = []
        for piece in pieces:
            acquirer.gap()
            offsets_hz += [burst.cfo_hz for burst in acquirer.push(list(piece))]
        if offsets_hz:
            moved_hz = float(np.median(offsets_hz)) if max_cfo_hz else 0.0
            return replace(guess, offset_hz=round(guess.offset_hz + moved_hz, -3))
    return None


def _guesses(link: Link, given: Sighting) -> Iterator[tuple[Sighting, float | None]]:
    """Each with the offset to search around it, if that is not the default."""
    yield replace(given, swap_iq=not given.swap_iq), None
    for interlace in range(min(link.grid.interlace_count, 2 * len(PAIRS))):
        if interlace != given.interlace:
            yield replace(given, interlace=interlace), None
    reach_hz = max_cfo_limit_hz(link)
    steps = int(given.rate_hz / (4 * max(reach_hz, link.spacing_hz)) + 0.5)
    for step in sorted(range(-steps, steps + 1), key=abs)[:65]:
        offset_hz = min(max(2 * step * reach_hz, -given.rate_hz / 2), given.rate_hz / 2)
        yield replace(given, offset_hz=offset_hz), reach_hz
    for rate_hz in USUAL_RATES_HZ:
        if rate_hz != given.rate_hz:
            yield replace(given, rate_hz=rate_hz), None
