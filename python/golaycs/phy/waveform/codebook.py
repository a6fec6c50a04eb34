"""A codebook on an interlace: what every scheme boils down to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...support.checks import InputError
from .interlace import RB_SUBCARRIERS

NACK, ACK = 0, 1  # the values of one bit
DTX, WIDE_DTX = 255, -1  # the value that stands for silence, in a byte and in an int16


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
    wide: bool = False  # whether its values travel as int16

    @property
    def value_type(self) -> Any:
        return np.int16 if self.wide else np.uint8

    @property
    def dtx(self) -> int:
        return WIDE_DTX if self.wide else DTX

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
        """(OFDM symbol, RB): 0 or 1. In a group, each word is the first times one pattern."""
        words = self.symbols[0, :32].reshape(-1, self.symbols_per_value, *self.subcarriers.shape)
        ratios = words * words[0].conj()
        return (np.abs(ratios - ratios[:, :, :1]).max(axis=(0, 3)) > 1e-3).astype(np.int64)

    def vectors(self, user: int, fft_size: int, rows: np.ndarray | None = None) -> np.ndarray:
        """(row, OFDM symbol, fft_size) with DC in the middle. The last of all the rows is DTX."""
        rows = np.arange(self.value_count + 1) if rows is None else rows
        table = np.zeros((len(rows), self.symbols_per_value, fft_size), np.complex64)
        symbols = self.symbols[user].take(rows, axis=0, mode="clip")
        symbols[rows == self.value_count] = 0
        table[..., self.subcarriers.ravel() + fft_size // 2] = symbols
        return table

    def by_rb(self, symbols: np.ndarray) -> np.ndarray:
        """(n, ..., RB, 12 x symbols) from (n x symbols, ..., occupied subcarrier)."""
        between = symbols.shape[1:-1]
        split = symbols.reshape(-1, self.symbols_per_value, *between, *self.subcarriers.shape)
        order = 0, *range(2, split.ndim - 1), 1, -1
        return split.transpose(order).reshape(-1, *between, *self.words.shape[2:])

    def leading_valid(self, values: np.ndarray) -> int:
        """How many of these come before the first that is neither a value nor DTX."""
        wrong = ((values >= self.value_count) | (values < 0)) & (values != self.dtx)
        return int(wrong.argmax()) if wrong.any() else len(values)

    def rows(self, values: np.ndarray) -> np.ndarray:
        """The row of `vectors` for each value."""
        if (valid := self.leading_valid(values)) < len(values):
            raise InputError(
                "value",
                f"must be 0 to {self.value_count - 1}, or {self.dtx} for DTX, not {values[valid]}",
            )
        return np.where(values == self.dtx, self.value_count, values.astype(np.int64))
