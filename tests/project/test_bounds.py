"""Kernels check no bounds, so the tests marked `bounds` run once more with checking on."""

import sys

import pytest
from command import ROOT, execute
from supervision import LIMIT_S


@pytest.mark.limit_s(5 * LIMIT_S)
def test_kernels_stay_within_their_arrays():
    # Without optimisation they compile faster, and these tests are short.
    env = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}
    command = [sys.executable, "-m", "pytest", "-q", "-m", "bounds", "-p", "no:cacheprovider"]
    execute(command, env=env, limit_s=4 * LIMIT_S, cwd=ROOT)
