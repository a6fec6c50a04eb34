"""Squared magnitudes, without the square root that makes `np.abs` slow."""

import numpy as np


def squared(values: np.ndarray) -> np.ndarray:
    return np.square(values.real) + np.square(values.imag)


def energies(rows: np.ndarray) -> np.ndarray:
    """Of complex64, summed over the last axis."""
    parts = rows.view(np.float32)
    return np.einsum("...i,...i->...", parts, parts)
