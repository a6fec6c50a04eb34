"""A codebook on an interlace: what every scheme boils down to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.checks import InputError
from .interlace import RB_SUBCARRIERS

NACK, ACK = 0, 1  # the values of one bit
DTX = 255  # the value that stands for silence


@dataclass(frozen=True, eq=False)
class Codebook:
    """The occupied subcarriers for every user and value. Users are orthogonal in each RB.

    An RB's row holds its 12 subcarriers of each OFDM symbol that the value takes, in turn.
    """

    subcarriers: np.ndarray  # (RB, 12), counted from DC
    words: np.ndarray  # (user, value, RB, 12 x symbols), of unit magnitude
    is_reference: np.ndarray | None = None  # (12 x symbols,), in schemes that have a reference
    data_symbols: int = 0  # QPSK symbols in a value; they share the RBs out in equal runs
    rb_order: np.ndarray | None = None  # the RBs in the order of those runs, if not ascending

    @property
    def user_count(self) -> int:
        return self.words.shape[0]

    @property
    def value_count(self) -> int:
        return self.words.shape[1]

    @property
    def rb_count(self) -> int:
        return self.words.shape[2]

    @property
    def symbols_per_value(self) -> int:
        return self.words.shape[3] // RB_SUBCARRIERS

    @cached_property
    def symbols(self) -> np.ndarray:
        """(user, value, OFDM symbol, occupied subcarrier): the words as they are sent."""
        split = self.words.reshape(*self.words.shape[:3], -1, RB_SUBCARRIERS)
        return split.swapaxes(2, 3).reshape(*self.words.shape[:2], self.symbols_per_value, -1)

    @cached_property
    def rb_groups(self) -> np.ndarray:
        """(RB,): 0 or 1. Within a group, each word is the first times one pattern in every RB."""
        ratios = self.words[0, :32, :, :RB_SUBCARRIERS] * self.words[0, 0, :, :RB_SUBCARRIERS].conj()
        return (np.abs(ratios - ratios[:, :1]).max(axis=(0, 2)) > 1e-3).astype(np.int64)

    def vectors(self, user: int, fft_size: int) -> np.ndarray:
        """(value, OFDM symbol, fft_size) with DC in the middle; a last row of zeros is DTX."""
        table = np.zeros((self.value_count + 1, self.symbols_per_value, fft_size), np.complex64)
        table[:-1, :, self.subcarriers.ravel() + fft_size // 2] = self.symbols[user]
        return table

    def occupied(self, vectors: np.ndarray) -> np.ndarray:
        """(n, RB, 12 x symbols) from (n x symbols, fft_size) vectors with DC in the middle."""
        taken = vectors.take(self.subcarriers.ravel() + vectors.shape[-1] // 2, axis=-1)
        return self.by_rb(taken)

    def by_rb(self, symbols: np.ndarray) -> np.ndarray:
        """(n, ..., RB, 12 x symbols) from (n x symbols, ..., occupied subcarrier)."""
        between = symbols.shape[1:-1]
        split = symbols.reshape(-1, self.symbols_per_value, *between, *self.subcarriers.shape)
        return np.moveaxis(split, 1, -2).reshape(-1, *between, *self.words.shape[2:])

    def leading_valid(self, values: np.ndarray) -> int:
        """How many of these bytes come before the first that is neither a value nor DTX."""
        wrong = (values >= self.value_count) & (values != DTX)
        return int(wrong.argmax()) if wrong.any() else len(values)

    def rows(self, values: np.ndarray) -> np.ndarray:
        """The row of `vectors` for each value."""
        if (valid := self.leading_valid(values)) < len(values):
            raise InputError(
                "value",
                f"must be 0 to {self.value_count - 1}, or {DTX} for DTX, not {values[valid]}",
            )
        return np.minimum(values, self.value_count)
