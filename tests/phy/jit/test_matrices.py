"""The kernels' products, against NumPy's."""

import os

import numpy as np
import pytest
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.jit.kernels import kernel
from gnuradio.golaycs.phy.jit.lanes import load, total
from gnuradio.golaycs.phy.jit.matrices import energy_of, inner, multiply, products, scale, widened


@kernel
def product(a, b, out):
    multiply(a, b, out)


@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize("shape", [(1, 1, 1), (20, 12, 12), (3, 7, 50)])
def test_product_matches_numpy(shape, imaginary):
    rng = np.random.default_rng(0)
    a, b = (rng.normal(size=s) + imaginary * rng.normal(size=s) for s in (shape[:2], shape[1:]))
    wide = widened(b)
    out = np.empty((len(a), wide.shape[1]), wide.dtype)
    product(a.astype(wide.dtype), wide, out)
    np.testing.assert_allclose(out[:, : shape[2]], a @ b, atol=1e-5)
    assert not out[:, shape[2] :].any()


@kernel
def on_rows(a, b, out):
    products(a, b, out[0])
    scale(a, 3.0, out[1])
    return inner(a, b), energy_of(a)


@pytest.mark.parametrize("length", [1, 11, 12, 37])
def test_rows_of_any_length_match_numpy(length):
    a, b = gaussian(np.random.default_rng(0), 2, length)
    out = np.empty((2, length), np.complex64)
    np.testing.assert_allclose(on_rows(a, b, out), [np.vdot(b, a), np.vdot(a, a)], rtol=1e-5)
    np.testing.assert_allclose(out, [a * b.conj(), 3 * a], rtol=1e-5)


@kernel
def sum_from(row, first):
    return total(load(row, first))


@pytest.mark.bounds
@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="needs bounds checks")
def test_bounds_checks_reach_into_lanes():
    row = np.ones(26, np.complex64)
    assert sum_from(row, 14) == 12
    for array, first in (row, 15), (row, -1), (row[::2], 0):
        with pytest.raises(IndexError):
            sum_from(array, first)
