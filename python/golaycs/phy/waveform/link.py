"""What both ends of a link must agree on."""

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from ...support.checks import InputError, choice, real, shown, warn_unused, whole
from . import pair_sets
from .baselines import BASELINES, SEQUENCE_COUNT
from .codebook import Codebook
from .format2 import FORMAT2
from .interlace import MAX_RB_COUNT, Grid
from .multibit import MULTIBIT
from .pair_tables import PairSet
from .schemes import GOLAY_SCHEMES, LAYOUTS, Recipe

SCHEMES = GOLAY_SCHEMES | {"multibit": MULTIBIT} | BASELINES | {"nr-format2": FORMAT2}
SYNCS = ("preamble", "none")
PREFIXES = ("fixed", "nr")
DEFAULT_RATE_HZ = 30.72e6
MAX_FFT_SIZE = 65536
MAX_BURST_SYMBOLS = 14

# NR has no 15 kHz carrier 80 MHz wide.
PRESET_FIELDS = ("spacing_hz", "rb_count", "null_subcarriers")
PRESETS = {
    "15khz-20mhz": (15e3, 10, 108),
    "15khz-40mhz": (15e3, 20, 108),
    "30khz-20mhz": (30e3, 10, 48),
    "30khz-40mhz": (30e3, 20, 48),
    "30khz-80mhz": (30e3, 40, 48),
    "60khz-20mhz": (60e3, 12, 12),
    "60khz-40mhz": (60e3, 16, 24),
    "60khz-80mhz": (60e3, 20, 48),
    "narrow": (1875.0, 10, 108),  # the default link, eight times slower, for an RTL-SDR or a Pluto
}
_PRESET_RATES_HZ = {"narrow": 2.4e6}

_AUTO: Any = None  # replaced by a value that suits the other fields


@dataclass(frozen=True, kw_only=True)
class Link:
    """An immutable, validated description of the waveform. docs/waveform.md lists the fields.

    A link that cannot be built raises ValueError, which names the nearest that can.
    """

    scheme: str = "noncoherent"
    bits: int = _AUTO
    pair: int = 1
    pair_set: str | PairSet = "table1"
    layout: str = "halves"
    interlace: int = _AUTO
    rate_hz: float = _AUTO
    sync: str = "preamble"
    burst_symbols: int = 1
    spacing_hz: float = 15e3
    rb_count: int = 10
    null_subcarriers: int = 108
    gap_subcarriers: int = 0
    prefix: str = "fixed"
    rolloff_samples: int = 0

    def __post_init__(self) -> None:
        self._check_grid()
        self._check_scheme()
        self._check_rate()
        choice("sync", self.sync, SYNCS)
        self._whole("burst_symbols", 1, MAX_BURST_SYMBOLS)
        self._whole("rolloff_samples", 0, self.prefix_samples)
        choice("prefix", self.prefix, PREFIXES)
        if self.prefix == "nr" and self.spacing_hz not in (15e3, 30e3, 60e3, 120e3):
            raise InputError("prefix", "nr needs a spacing of 15, 30, 60 or 120 kHz")
        for name, when in unused_fields(self).items():
            if getattr(self, name) != getattr(Link, name):
                warn_unused(name, when, depth=2)

    @classmethod
    def preset(cls, name: str, **fields: Any) -> "Link":
        """The link for an NR spacing and bandwidth, such as "30khz-40mhz"; or "narrow"."""
        grid: dict[str, Any] = dict(
            zip(PRESET_FIELDS, PRESETS[choice("preset", name, PRESETS)], strict=True)
        )
        link = cls(**(grid | fields))
        rate_hz = _PRESET_RATES_HZ.get(name) if fields.get("rate_hz") is None else None
        if rate_hz and is_whole_fft(link, rate_hz) and link.grid.width * link.spacing_hz <= rate_hz:
            fields["rate_hz"] = rate_hz
            return cls(**(grid | fields))
        return link

    @property
    def fft_size(self) -> int:
        return round(self.rate_hz / self.spacing_hz)

    @property
    def prefix_samples(self) -> int:
        """The cyclic prefix, but for the longer ones in NR's slot pattern."""
        return round(9 * self.fft_size / 128)

    @property
    def symbol_samples(self) -> int:
        return self.fft_size + self.prefix_samples

    @property
    def user_count(self) -> int:
        return self.codebook.user_count

    @property
    def ack(self) -> int:
        """The value that acknowledges everything: all its bits are set."""
        return 2**self.bits - 1

    @property
    def dtx(self) -> int:
        """The value that stands for silence in this link's streams and PDUs."""
        return self.codebook.dtx

    @property
    def family(self) -> str:
        """Whose mapper and detector carry it: noncoherent, coherent, two-symbol or multibit."""
        return SCHEMES[self.scheme].family

    @property
    def pair_count(self) -> int:
        """How many pairs, or base sequences, `pair` chooses from."""
        is_golay = SCHEMES[self.scheme].complementary
        return len(pair_sets.pairs_of(self.pair_set)) if is_golay else SEQUENCE_COUNT

    @property
    def grid(self) -> Grid:
        """Internal."""
        return Grid(self.rb_count, self.null_subcarriers, self.gap_subcarriers)

    @cached_property
    def codebook(self) -> Codebook:
        """Internal."""
        pairs = pair_sets.pairs_of(self.pair_set)
        recipe = Recipe(self.grid, self.interlace, self.bits, self.layout, self.pair, pairs)
        return _built(self.scheme, recipe)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _whole(self, name: str, low: int, high: int) -> None:
        self._set(name, whole(name, getattr(self, name), low, high))

    def _check_grid(self) -> None:
        self._set("spacing_hz", real("spacing_hz", self.spacing_hz, 1, 1e6))
        self._whole("rb_count", 1, MAX_RB_COUNT)
        self._whole("null_subcarriers", 0, 4096)
        self._whole("gap_subcarriers", 0, 16384)
        if self.grid.width > MAX_FFT_SIZE:
            raise InputError(
                "null_subcarriers",
                f"makes the grid {self.grid.width} subcarriers wide; the limit is {MAX_FFT_SIZE}",
            )
        if self.interlace is None:
            self._set("interlace", self.grid.central_interlace())
        self._whole("interlace", 0, self.grid.interlace_count - 1)

    def _check_scheme(self) -> None:
        scheme = SCHEMES[choice("scheme", self.scheme, SCHEMES)]
        choice("layout", self.layout, LAYOUTS)
        if self.bits is None:
            self._set("bits", scheme.bits[0])
        self._whole("bits", scheme.bits[0], scheme.bits[-1])
        self._set("pair_set", pair_sets.resolve(self.pair_set))
        self._whole("pair", 1, self.pair_count)
        if not scheme.fits(self.grid, self.layout):
            counts = [
                count
                for count in range(1, MAX_RB_COUNT + 1)
                if scheme.fits(dataclasses.replace(self.grid, rb_count=count), self.layout)
            ]
            if not counts:
                raise InputError("gap_subcarriers", f"must be 0 for {self.scheme}")
            distance = min(abs(count - self.rb_count) for count in counts)
            nearest = " or ".join(str(n) for n in counts if abs(n - self.rb_count) == distance)
            raise InputError(
                "rb_count",
                f"{self.scheme} cannot be built on {self.rb_count} RBs"
                f"{' with a gap' if self.gap_subcarriers else ''}; the nearest is {nearest}",
            )

    def _check_rate(self) -> None:
        if self.rate_hz is None:
            size = 2 ** math.ceil(math.log2(max(self.grid.width, 128)))
            usual = DEFAULT_RATE_HZ / self.spacing_hz
            if usual.is_integer() and usual <= MAX_FFT_SIZE:
                size = max(size, int(usual))
            self._set("rate_hz", size * self.spacing_hz)
        self._set("rate_hz", check_rate(self, self.rate_hz))
        if not is_whole_fft(self, self.rate_hz):
            raise InputError(
                "rate_hz",
                f"must be a multiple of the spacing; the nearest is "
                f"{self.fft_size * self.spacing_hz:.10g} (bursts can go out at any rate)",
            )


@lru_cache(maxsize=16)
def _built(scheme: str, recipe: Recipe) -> Codebook:
    """Links that differ only in their rate or their bursts share a codebook."""
    return SCHEMES[scheme].build(recipe)


def unused_fields(link: Link) -> dict[str, str]:
    """The fields that this link ignores, each with the circumstance in which it does."""
    names: tuple[str, ...] = ()
    if link.scheme == "coherent":  # its pair has length 6, and spans all the RBs
        names = ("pair", "pair_set", "layout")
    elif link.scheme == "multibit":  # the value chooses the pair
        names = ("pair", "pair_set")
    elif link.scheme == "nr-format2":
        names = ("pair", "pair_set", "layout")
    elif link.scheme in BASELINES:
        names = ("pair_set", "layout")
    unused = dict.fromkeys(names, f"in the {link.scheme} scheme")
    return unused | ({"burst_symbols": "on bare symbols"} if link.sync == "none" else {})


def is_whole_fft(link: Link, rate_hz: float) -> bool:
    """Whether a symbol of the link lasts a whole number of samples at this rate."""
    size = rate_hz / link.spacing_hz
    return abs(size - round(size)) < 1e-6


def occupied_hz(link: Link) -> float:
    """The width of the narrowest band around DC that holds the link's interlace."""
    subcarriers = link.grid.subcarriers(link.interlace)
    return float(2 * max(-subcarriers.min(), subcarriers.max() + 1, 16) * link.spacing_hz)


def check_rate(link: Link, rate_hz: object, name: str = "rate_hz") -> float:
    """A sample rate that holds the link's interlace."""
    rate_hz = real(name, rate_hz, 1, MAX_FFT_SIZE * link.spacing_hz)
    if rate_hz < (lowest_hz := occupied_hz(link)):
        narrow = "; the preset narrow needs only 2.4" if 2.07e6 <= rate_hz < 1e7 < lowest_hz else ""
        raise InputError(
            name,
            f"{rate_hz / 1e6:g} MS/s is too narrow for the signal, "
            f"which needs at least {lowest_hz / 1e6:g} MS/s{narrow}",
        )
    return rate_hz


def max_cfo_limit_hz(link: Link) -> float:
    """Half-way to the next RB of the same interlace, the comb starts to match itself."""
    return (link.grid.step // 2 - 1) * link.spacing_hz


def check_offset(offset_hz: object, rate_hz: float) -> float:
    """By how much a link's centre lies above that of a stream at this rate."""
    return real("offset_hz", offset_hz, -rate_hz / 2, rate_hz / 2)


def check_link(link: object, family: str | None = None) -> Link:
    """A block's `link` parameter, whose scheme must belong to `family` if that is given."""
    if not isinstance(link, Link):
        raise InputError("link", f"must be a golaycs.Link, not {shown(link)}")
    if family not in (None, link.family):
        raise InputError(
            "link", f"scheme {link.scheme} needs the {link.family} mapper and detector"
        )
    return link


def check_user(link: Link, user: object) -> int:
    return whole("user", user, 0, link.user_count - 1)


def check_users(link: Link, users: object) -> tuple[int, ...]:
    """One user or several, each once."""
    listed = tuple(users) if isinstance(users, Iterable) else (users,)
    checked = tuple(check_user(link, user) for user in listed)
    if not checked or len(set(checked)) < len(checked):
        raise InputError("user", "must list at least one user, and each only once")
    return checked
