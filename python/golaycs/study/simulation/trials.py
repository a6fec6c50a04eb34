"""Monte Carlo trials, in batches that can run anywhere."""

from concurrent.futures import CancelledError
from functools import lru_cache
from threading import Event

import numpy as np

from ...support.threads import use_one_blas_thread
from .bare_trials import BareTrials
from .burst_trials import BurstTrials
from .scenario import BATCH, Scenario


def count_errors(
    scenario: Scenario, snr_db: float, first: int, stop: int, cancelled: Event | None = None
) -> np.ndarray:
    """The errors of each of the scenario's rates, in trials `first` to `stop`.

    A trial's outcome depends only on the scenario, the SNR and its number.
    """
    use_one_blas_thread()
    trials, counts = _trials(scenario), np.zeros(3, np.int64)
    for start in range(first // BATCH * BATCH, stop, BATCH):
        seeds = [scenario.seed, round((snr_db + 1000) * 1e6), start // BATCH]
        for errors in trials.errors(snr_db, np.random.Generator(np.random.SFC64(seeds))):
            counts += errors[:, max(first - start, 0) : stop - start].sum(axis=1)
            start += errors.shape[1]
            if start >= stop:
                break
            if cancelled and cancelled.is_set():
                raise CancelledError
    return counts


@lru_cache(maxsize=8)
def _trials(scenario: Scenario) -> BareTrials | BurstTrials:
    return (BurstTrials if scenario.bursts else BareTrials)(scenario)
