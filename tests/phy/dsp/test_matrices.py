"""The kernels' matrix product, against NumPy's."""

import numpy as np
import pytest
from gnuradio.golaycs.phy.dsp.kernels import kernel
from gnuradio.golaycs.phy.dsp.matrices import multiply, widened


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
