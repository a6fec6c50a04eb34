"""Running several searches side by side, so that one NumPy call serves them all.

On arrays this small, a call costs more than its arithmetic. A search is a generator that reads as
if it ran alone, and yields each piece of array work as a `Step`.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")


class Step(NamedTuple):
    """`work` gets each argument stacked over the searches, and returns a result for each."""

    needed: int  # the length of stream that must be in first
    work: Callable[..., Iterable[Any]]
    arguments: tuple[Any, ...]
    kind: int = 0  # steps whose arguments differ in shape must differ in this


class Task(Generic[T]):
    def __init__(self, search: Generator[Step, Any, T | None]) -> None:
        self._search = search
        self.step: Step | None = None  # until it has ended
        self.result: T | None = None
        self.resume(None)

    def resume(self, answer: Any) -> None:
        try:
            self.step = self._search.send(answer)
        except StopIteration as ended:
            self.step, self.result = None, ended.value


def run(tasks: Iterable[Task[Any]], available: int) -> None:
    """Takes the tasks as far as this length of stream allows."""
    while True:
        groups = defaultdict(list)
        for task in tasks:
            if task.step and task.step.needed <= available:
                groups[task.step.work, task.step.kind].append((task, task.step.arguments))
        if not groups:
            return
        for (work, _), group in groups.items():
            members, arguments = zip(*group, strict=True)
            answers = work(*map(np.array, zip(*arguments, strict=True)))
            for task, answer in zip(members, answers, strict=True):
                task.resume(answer)
