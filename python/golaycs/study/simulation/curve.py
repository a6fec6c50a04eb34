"""Error rates against SNR, with their confidence intervals."""

import math
import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event
from typing import Any

from .scenario import BATCH, RATES, Scenario
from .trials import count_errors

CHUNK = 20 * BATCH  # bare trials between two looks at the number of errors, and in a Dask task
_MAX_THREADS = 4  # more would wait for the lock; Dask takes over from there
_Z = 1.959964  # for 95 % intervals


@dataclass(frozen=True)
class Point:
    snr_db: float
    trials: int = 0
    errors: tuple[int, ...] = (0, 0, 0)
    rates: tuple[str, ...] = RATES  # their names

    def has_enough(self, max_errors: int | None, chunk: int) -> bool:
        return max_errors is not None and self.errors[0] >= max_errors and self.trials % chunk == 0

    def fields(self) -> dict[str, Any]:
        fields = {"snr_db": self.snr_db, "trials": self.trials}
        for name, errors in zip(self.rates, self.errors, strict=True):
            low, high = interval(errors, self.trials)
            fields |= {name: errors / self.trials, f"{name}_count": errors}
            fields |= {f"{name}_low": low, f"{name}_high": high}
        return fields


def interval(errors: int, trials: int) -> tuple[float, float]:
    """Wilson's 95 % interval for a rate."""
    middle = errors + _Z**2 / 2
    half = _Z * math.sqrt(errors * (1 - errors / trials) + _Z**2 / 4)
    low, high = (float(f"{(middle + s * half) / (trials + _Z**2):.6g}") for s in (-1, 1))
    return low if errors else 0.0, high


def needed_snr_db(points: Sequence[Point], end: str = "") -> float | None:
    """Where the first rate, or its "_low" or "_high" `end`, falls through 1 %; else None."""
    rows = sorted((p.snr_db, p.fields()[p.rates[0] + end] or 0.5 / p.trials) for p in points)
    for (left_db, above), (right_db, below) in zip(rows, rows[1:], strict=False):
        if above > 0.01 >= below:
            return left_db + (right_db - left_db) * math.log(above / 0.01) / math.log(above / below)
    return None


class Runner:
    """Runs trials in this process, a batch to a thread. They spend their time outside the lock."""

    task_trials = BATCH  # at most

    def __init__(self) -> None:
        threads = min(os.cpu_count() or 1, _MAX_THREADS)
        self._pool, self._cancelled = ThreadPoolExecutor(threads), Event()
        self.window = threads + 1  # how many tasks to have under way

    def submit(self, scenario: Scenario, snr_db: float, first: int, stop: int) -> Future[Any]:
        """Starts `count_errors`."""
        count_errors(scenario, snr_db, 0, 0)  # makes what the threads share, once
        return self._pool.submit(count_errors, scenario, snr_db, first, stop, self._cancelled)

    def result(self, task: Future[Any]) -> Any:
        return task.result()

    def cancel(self) -> None:
        """Ends the tasks so far soon, since the process cannot end before its threads."""
        self._cancelled.set()
        self._cancelled = Event()


def advance(
    scenario: Scenario, point: Point, trials: int, max_errors: int | None, runner: Runner
) -> Iterator[Point]:
    """Yields the point after each chunk. Tasks count in order, so the runner changes nothing."""
    pending: deque[tuple[int, Future[Any]]] = deque()
    first, chunk = point.trials, BATCH if scenario.bursts else CHUNK
    step = min(chunk, runner.task_trials)
    try:
        while point.trials < trials and not point.has_enough(max_errors, chunk):
            while first < trials and len(pending) < runner.window:
                stop = min((first // step + 1) * step, trials)
                pending.append((stop, runner.submit(scenario, point.snr_db, first, stop)))
                first = stop
            stop, task = pending.popleft()
            errors = tuple((runner.result(task) + point.errors).tolist())
            point = Point(point.snr_db, stop, errors, scenario.rates)
            if stop % chunk == 0 or stop == trials:
                yield point
    finally:
        for _, task in pending:
            task.cancel()
        runner.cancel()


def curve(
    scenario: Scenario, snrs_db: Sequence[float], trials: int, max_errors: int | None = None
) -> list[Point]:
    return [[*advance(scenario, Point(s), trials, max_errors, Runner())][-1] for s in snrs_db]
