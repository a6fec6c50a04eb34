"""All that knows Numba: kernels, their cache, vector lanes and small matrices."""
