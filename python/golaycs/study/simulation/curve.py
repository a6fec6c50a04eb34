"""Error rates against SNR, with their confidence intervals."""

import functools
import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from .scenario import BATCH, RATES, Scenario
from .trials import count_errors

CHUNK = 20 * BATCH  # bare trials in a task, and between two looks at the number of errors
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
    """Runs tasks in this process, each when its result is asked for."""

    window = 1  # how many tasks to have under way

    def submit(self, *arguments: Any) -> Callable[[], Any]:
        """Starts `count_errors`. Calling what it returns waits for the result."""
        return lambda: _count_in_threads(*arguments)


def _count_in_threads(scenario: Scenario, snr_db: float, first: int, stop: int) -> Any:
    """Bare trials spend their time outside Python's lock. Bursts share buffers, and take one."""
    edges = [first, *range(first // BATCH * BATCH + BATCH, stop, BATCH), stop]
    count = functools.partial(count_errors, scenario, snr_db)
    if scenario.bursts or len(edges) == 2:
        return count(first, stop)
    count(0, 0)  # makes the detector, once
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS)) as pool:
        return sum(pool.map(count, edges, edges[1:]))


def advance(
    scenario: Scenario, point: Point, trials: int, max_errors: int | None, runner: Runner
) -> Iterator[Point]:
    """Yields the point after each chunk. Chunks count in order, so the runner changes nothing."""
    pending: deque[tuple[int, Callable[[], Any]]] = deque()
    first, chunk = point.trials, BATCH if scenario.bursts else CHUNK
    while point.trials < trials and not point.has_enough(max_errors, chunk):
        while first < trials and len(pending) < runner.window:
            stop = min((first // chunk + 1) * chunk, trials)
            pending.append((stop, runner.submit(scenario, point.snr_db, first, stop)))
            first = stop
        stop, result = pending.popleft()
        point = Point(point.snr_db, stop, tuple((result() + point.errors).tolist()), scenario.rates)
        yield point


def curve(
    scenario: Scenario, snrs_db: Sequence[float], trials: int, max_errors: int | None = None
) -> list[Point]:
    return [[*advance(scenario, Point(s), trials, max_errors, Runner())][-1] for s in snrs_db]
