"""Squared magnitudes, without the square root that makes `np.abs` slow."""

import numpy as np


def squared(values: np.ndarray) -> np.ndarray:
    return np.square(values.real) + np.square(values.imag)
