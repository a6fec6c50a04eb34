"""Kernels check no bounds, so the tests marked `bounds` run once more with checking on."""

import sys

from command import ROOT, execute


def test_kernels_stay_within_their_arrays():
    # Without optimisation they compile faster, and these tests are short.
    env = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}
    command = [sys.executable, "-m", "pytest", "-q", "-m", "bounds", "-p", "no:cacheprovider"]
    execute(command, env=env, limit_s=340, cwd=ROOT)
