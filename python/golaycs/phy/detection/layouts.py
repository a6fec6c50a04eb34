"""Telling a strong word in the other layout, which has ours on some of its RBs, from our own."""

import dataclasses

import numpy as np

from ...support.checks import InputError
from ..dsp.magnitudes import squared
from ..waveform.interlace import RB_SUBCARRIERS
from ..waveform.link import Link, unused_fields
from ..waveform.schemes import LAYOUTS

_EXPLAINS = 0.55  # of the energy; another cell's user gives a word at most half
_BETTER = 1.15


class OtherLayout:
    def __init__(self, link: Link) -> None:
        self._filters = []
        if "layout" not in unused_fields(link) and not link.codebook.wide:
            try:
                other = dataclasses.replace(link, layout=LAYOUTS[1 - LAYOUTS.index(link.layout)])
            except InputError:
                return
            for book in link.codebook, other.codebook:
                words = book.words[..., : 1 if book.symbols_per_value > 1 else None, :, :]
                words = words[..., :RB_SUBCARRIERS].reshape(-1, book.rb_count, RB_SUBCARRIERS)
                self._filters.append(words.conj().transpose(1, 2, 0).astype(np.complex64))

    def fits_better(self, received: np.ndarray) -> np.ndarray:
        """(n,), for finite `received` (n, antenna, subcarrier) that is not all zeros."""
        if not self._filters:
            return np.zeros(len(received), bool)
        rows = received.reshape(*received.shape[:2], len(self._filters[0]), -1)[
            ..., :RB_SUBCARRIERS
        ]
        rows = rows / np.abs(rows).max(axis=(1, 2, 3), keepdims=True, initial=1e-37)
        stacked = rows.transpose(2, 0, 1, 3).reshape(rows.shape[2], -1, RB_SUBCARRIERS)
        own, other = (
            squared(stacked @ filters)
            .sum(axis=0)
            .reshape(*rows.shape[:2], -1)
            .sum(axis=1)
            .max(axis=1)
            for filters in self._filters
        )
        total = RB_SUBCARRIERS * squared(rows).sum(axis=(1, 2, 3))
        return (other > _BETTER * own) & (other > _EXPLAINS * total)
