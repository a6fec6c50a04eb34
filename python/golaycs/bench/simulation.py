"""The speed of the two simulators."""

import math
import time

from ..phy.waveform.link import Link
from ..study.simulation.curve import curve
from ..study.simulation.scenario import BATCH, Scenario

_SNR_DB = -5.0  # near 1 % missed, where curves spend their trials


def simulating(trials: float, bursts: bool) -> dict[str, float]:
    """About so many trials with the defaults of `simulate`, without its start-up."""
    scenario = Scenario(Link(), "tdla30", bursts=bursts)
    curve(scenario, [_SNR_DB], 1)
    began_s, cpu_s = time.perf_counter(), time.process_time()
    (point,) = curve(scenario, [_SNR_DB], math.ceil(trials / BATCH) * BATCH)
    return {
        "trials_per_s": point.trials / (time.perf_counter() - began_s),
        "trial_cpu_us": 1e6 * (time.process_time() - cpu_s) / point.trials,
        "read": 1 - point.errors[0] / point.trials,
    }
