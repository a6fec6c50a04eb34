"""What the adaptive detector knows of a link: its own words, other cells' sequences, and rivals."""

import contextlib
import dataclasses
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....support.checks import InputError
from ...jit.kernels import contiguous
from ...waveform import golay, pair_sets
from ...waveform.baselines import BASELINES, SEQUENCE_COUNT, nr_sequence
from ...waveform.interlace import RB_SUBCARRIERS
from ...waveform.link import Link, unused_fields
from ...waveform.schemes import LAYOUTS, WIDE_BITS
from .constants import CUT_PARTS, MAX_CELLS, OFFSETS, SLOPE


class Model(NamedTuple):
    """A link's codebook and its neighbours, all divided by its first word. Each has unit norm."""

    kinds: np.ndarray  # (RB,): those of one kind carry the same sequence, such as c or d
    first_word: np.ndarray  # (RB, 12 x symbols)
    words: np.ndarray  # (user, value, RB, 12 x symbols)
    atoms: np.ndarray  # (user, atom, 12): the patterns that a user can put on an RB of one symbol
    spans: np.ndarray  # (user, dimension, 12): an orthonormal basis of them
    cells: np.ndarray  # (cell, kind, 12): the sequences of other cells
    rivals: np.ndarray  # (word, RB, 12 x symbols): signals that are easily taken for our words


@lru_cache(maxsize=8)
def model_of(link: Link) -> Model:
    book = link.codebook
    first = book.words[0, 0]
    words, rivals = (
        each * first.conj() / np.linalg.norm(each, axis=-1, keepdims=True)
        for each in (book.words, np.concatenate([_siblings(link), _cut_words(link)]))
    )
    if book.wide:  # it has one user, and another cell's pair may be one of its words
        patterns = words[0].swapaxes(0, 1).reshape(book.rb_count, -1)
        alike = np.isclose(np.abs(patterns @ patterns.conj().T), book.value_count)
        kinds = np.unique(alike.argmax(axis=1), return_inverse=True)[1]
        atoms = spans = np.zeros((1, 0, RB_SUBCARRIERS))
        cells = np.zeros((0, kinds.max() + 1, RB_SUBCARRIERS))
    else:
        atoms = words[:, :, 0, :RB_SUBCARRIERS] * math.sqrt(book.symbols_per_value)
        atoms = atoms[:, :1] if book.symbols_per_value > 1 else atoms  # the first is a reference
        spans = np.linalg.svd(atoms)[2][:, : np.linalg.matrix_rank(atoms[0])]
        own, *others = _sequences(link)
        kinds = np.abs(first[:, :RB_SUBCARRIERS] @ own.conj().T).argmax(axis=1)
        cells = np.reshape(others[:MAX_CELLS], (-1, *own.shape)) * own.conj()
        cells /= math.sqrt(RB_SUBCARRIERS)
    tables = map(contiguous, (first, words, atoms, spans, cells, rivals))
    return Model(contiguous(kinds, np.int64), *tables)


def _siblings(link: Link) -> np.ndarray:
    """The words of the larger sizes, or of the other layout, which has ours on some of its RBs."""
    book = link.codebook
    if link.scheme == "multibit":
        return dataclasses.replace(link, bits=WIDE_BITS[-1]).codebook.words[0, book.value_count :]
    if not book.wide and "layout" not in unused_fields(link):
        with contextlib.suppress(InputError):  # which says that the grid allows only one
            other = dataclasses.replace(link, layout=LAYOUTS[1 - LAYOUTS.index(link.layout)])
            return other.codebook.words.reshape(-1, *book.words.shape[2:])
    return book.words[0, :0]


def _cut_words(link: Link) -> np.ndarray:
    """What lost samples leave: a word at any shift, in only the first part of the FFT's window."""
    words = link.codebook.words
    if link.codebook.wide or link.codebook.symbols_per_value > 1:  # too many, and seldom alike
        return words[0, :0]
    words = words.reshape(-1, *words.shape[2:])
    apart = np.subtract.outer(OFFSETS, OFFSETS)
    windows = [np.sinc(apart * part) * np.exp(1j * np.pi * apart * part) for part in CUT_PARTS]
    return np.concatenate([words * np.exp(SLOPE * late) @ w for w in windows for late in (0, 0.5)])


def _sequences(link: Link) -> list[np.ndarray]:
    """Each cell's (kind, 12), ours first. There is only ours where cells have no short sequence."""
    if link.scheme in ("noncoherent", "two-symbol"):
        pairs = pair_sets.pairs_of(link.pair_set)
        cells = [np.array([golay.parse(text) for text in pair]) for pair in pairs]
    elif link.scheme in BASELINES and link.scheme != "zc":
        cells = [nr_sequence(pair + 1)[None] for pair in range(SEQUENCE_COUNT)]
    elif link.scheme == "coherent":  # its RBs differ in the phase between reference and data
        first = link.codebook.words[0, 0]
        return [first[np.unique(np.round(first[:, 1] / first[:, 0]), return_index=True)[1]]]
    else:
        return [np.ones((1, RB_SUBCARRIERS), complex)]
    return [cells.pop(link.pair - 1), *cells]
