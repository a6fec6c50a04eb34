"""Which pair, scheme, layout or size would fit strong symbols that the link's own words do not."""

import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..phy.detection.paper import correlate
from ..phy.dsp.magnitudes import squared
from ..phy.waveform.interlace import RB_SUBCARRIERS
from ..phy.waveform.link import SCHEMES, Link, unused_fields
from ..phy.waveform.pair_tables import NAMED_SETS
from ..phy.waveform.schemes import LAYOUTS
from ..support.checks import InputError, UnusedWarning

_FITS = 0.65  # a wrong link's best word explains at most half of a symbol
_BETTER = 0.05  # than an earlier variant
_ROUNDING = 100 * np.finfo(np.float32).eps  # a fit adds up about a hundred products
_ACTIVE = 0.5  # of the strongest user's share in a symbol
_FIELDS = ("scheme", "bits", "pair_set", "layout", "pair")
_SLOW = ("nr-pts-papr", "nr-pts-cm", "zc")  # their sequences take a search each


def _shares(link: Link, symbols: np.ndarray) -> np.ndarray:
    """(n, user, value): what each word explains of `symbols` (n, antenna, RB, 12 x symbols)."""
    width = min(symbols.shape[3], link.codebook.words.shape[3])
    words, symbols = link.codebook.words[..., :width], symbols[..., :width]
    rows = symbols / np.sqrt(squared(symbols).sum(axis=(1, 3), keepdims=True) + 1e-30)
    energies = (
        squared(correlate(rows, words.reshape(-1, *words.shape[2:]))).mean(axis=0).sum(axis=1)
    )
    return energies.reshape(len(rows), *words.shape[:2]) / width


def _fits(link: Link, symbols: np.ndarray) -> np.ndarray:
    """(n,): from 0 for noise to 1, by the users that explain most."""
    explained = np.cumsum(-np.sort(-_shares(link, symbols).max(axis=2)), axis=1)
    by_chance = np.arange(1, link.user_count + 1) / RB_SUBCARRIERS
    return ((explained - by_chance) / (1 - by_chance)).max(axis=1)


def _to_beat(fits: Any) -> Any:
    """A better link must explain half of what is left."""
    return np.maximum((1 + fits) / 2 + _ROUNDING, _FITS)


def is_explained(link: Link, symbols: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(n,): whether each of `symbols` is the word that a link of one user read it as."""
    words = link.codebook.words[0, values, None]
    energies = squared(symbols).sum(axis=(1, 3)) * words.shape[3]
    explained = squared((symbols * words.conj()).sum(axis=3)).sum(axis=1)
    return (explained / (energies + 1e-30)).mean(axis=1) > _FITS


def misfits(link: Link, symbols: np.ndarray) -> int:
    """How many of these strong symbols no words of the link explain."""
    return int(np.sum(_fits(link, symbols) < _FITS))


def _active(link: Link, symbols: np.ndarray) -> np.ndarray:
    """(n, user): who sent something."""
    shares = _shares(link, symbols).max(axis=2)
    return shares > _ACTIVE * shares.max(axis=1, keepdims=True)


def _variants(link: Link) -> Iterator[dict[str, Any]]:
    """The likeliest mistakes come first."""
    for scheme in dict.fromkeys([link.scheme, *SCHEMES]):
        if scheme in _SLOW and scheme != link.scheme or scheme == "two-symbol" != link.scheme:
            continue  # two-symbol's reference is a non-coherent word
        fields = {"scheme": scheme, "bits": SCHEMES[scheme].bits[-1]}
        if (bare := _changed(link, fields)) is None:
            continue
        unused = unused_fields(bare)
        layouts = [link.layout] if "layout" in unused else dict.fromkeys([link.layout, *LAYOUTS])
        sets = (
            [link.pair_set] if "pair_set" in unused else dict.fromkeys([link.pair_set, *NAMED_SETS])
        )
        for pair_set in sets:
            for layout in layouts:
                first = _changed(link, fields | {"pair_set": pair_set, "pair": 1}) or bare
                for pair in [1] if "pair" in unused else range(1, min(first.pair_count, 96) + 1):
                    yield fields | {"pair_set": pair_set, "layout": layout, "pair": pair}


def _changed(link: Link, fields: dict[str, Any]) -> Link | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnusedWarning)
        try:
            return dataclasses.replace(link, **fields)
        except InputError:
            return None


def _largest(link: Link) -> Link:
    return _changed(link, {"bits": SCHEMES[link.scheme].bits[-1]}) or link


def _holds(link: Link, largest: Link, symbols: np.ndarray) -> bool:
    """Whether no symbol is a word of the scheme's largest size and not of this link."""
    return link == largest or not (_fits(largest, symbols) > _to_beat(_fits(link, symbols))).any()


def _sized(largest: Link, given: Link, symbols: np.ndarray) -> Link:
    """The size that takes the fewest users; then the given one, and then the smallest."""
    links = [_changed(largest, {"bits": bits}) for bits in SCHEMES[largest.scheme].bits]
    holding = [link for link in links if link and _holds(link, largest, symbols)]
    if given.scheme == largest.scheme:
        holding.sort(key=lambda link: link.bits != given.bits)
    link = min(holding, key=lambda link: _active(link, symbols).any(axis=0).sum())
    # Where each word keeps its value in the largest size, that also reads the words not yet seen.
    words = link.codebook.words
    is_nested = np.array_equal(words, largest.codebook.words[:, : words.shape[1]])
    return largest if is_nested else link


def _best_variant(link: Link, symbols: np.ndarray) -> Link | None:
    least, best, best_score = _to_beat(_fits(link, symbols).mean()), None, -np.inf
    for fields in _variants(link):
        other = _changed(link, fields)
        is_possible = other and other.codebook.rb_count == symbols.shape[2]
        if other and is_possible and (fit := _fits(other, symbols).mean()) > least:
            # One word of one scheme may be the sum of several users' words in another.
            score = fit - 2 * _BETTER * (_active(other, symbols).sum(axis=1).mean() - 1)
            if score > best_score + _BETTER:
                best, best_score = other, score
            if score > 0.9:
                break
    return best


def better_fields(
    link: Link, users: Sequence[int], symbols: np.ndarray, any_link: bool = True
) -> list[dict[str, Any]]:
    """The link's fields, and "user", to change so that `symbols` fit far better.

    There may be two ways, or none. Without `any_link`, only more bits are tried, which is quick.
    """
    best = _best_variant(link, symbols) if any_link else None
    if best is None and _holds(link, _largest(link), symbols):
        return []
    found = [_sized(best or _largest(link), link, symbols)]
    # Each value of the two-symbol scheme starts with the same non-coherent word.
    shares = _shares(found[0], symbols).reshape(len(symbols), -1)
    is_steady = (np.ptp(shares, axis=0) < _ACTIVE * shares.max()).all()
    if is_steady and found[0].scheme == "noncoherent" and link.scheme != "two-symbol":
        other = _changed(found[0], {"scheme": "two-symbol", "bits": None})
        found += [other] if other and _fits(other, symbols).mean() > _FITS else []
    return [_differences(link, users, other, symbols) for other in found]


def _differences(
    link: Link, users: Sequence[int], other: Link, symbols: np.ndarray
) -> dict[str, Any]:
    names = [name for name in _FIELDS if name not in unused_fields(other)]
    fields = {n: getattr(other, n) for n in names if getattr(other, n) != getattr(link, n)}
    active = np.flatnonzero(_active(other, symbols).any(axis=0)).tolist()
    if max(users) >= other.user_count or not set(users) & set(active):
        fields["user"] = ",".join(map(str, active))
    return fields
