"""Which pair, scheme or layout would fit strong symbols that the link's own words do not."""

import dataclasses
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...support.checks import InputError, UnusedWarning
from ..dsp.magnitudes import squared
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import SCHEMES, Link, unused_fields
from ..waveform.pair_tables import NAMED_SETS
from ..waveform.schemes import LAYOUTS

_FITS = 0.65  # a wrong link's best word explains at most half of a symbol
_BETTER = 0.05  # than an earlier variant
_SLOW = ("nr-pts-papr", "nr-pts-cm", "zc")  # their sequences take a search each


def fit(link: Link, symbols: np.ndarray) -> float:
    """From 0 for noise to 1, for `symbols` (n, antenna, RB, 12), by the users that explain most."""
    words = link.codebook.words[..., :RB_SUBCARRIERS].astype(np.complex64)
    rows = symbols / np.sqrt(squared(symbols).sum(axis=(1, 3), keepdims=True) + 1e-30)
    filters = words.reshape(-1, *words.shape[2:]).conj().transpose(1, 2, 0)
    energies = squared(rows.transpose(2, 0, 1, 3) @ filters[:, None]).mean(axis=0).sum(axis=1)
    by_user = energies.reshape(len(rows), *words.shape[:2]).max(axis=2) / RB_SUBCARRIERS
    explained = np.cumsum(-np.sort(-by_user), axis=1)
    by_chance = np.arange(1, len(words) + 1) / RB_SUBCARRIERS
    return float(((explained - by_chance) / (1 - by_chance)).max(axis=1).mean())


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


def better_fields(link: Link, symbols: np.ndarray) -> dict[str, Any]:
    """The fields to change so that a link fits `symbols` (n, antenna, RB, 12) far better; or {}."""
    least = max((1 + fit(link, symbols)) / 2, _FITS)  # it must explain half of what is left
    best: dict[str, Any] = {}
    for fields in _variants(link):
        other = _changed(link, fields)
        is_possible = other and other.codebook.rb_count == symbols.shape[2]
        if other and is_possible and (score := fit(other, symbols)) > least:
            ignored = {"bits", *unused_fields(other)}
            best = {k: v for k, v in fields.items() if k not in ignored and v != getattr(link, k)}
            least = score + _BETTER
            if score > 0.9:
                break
    return best
