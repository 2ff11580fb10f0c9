"""Descents on all cores. Much of a small model's run is Python, which threads cannot share, so these are processes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TypeVar

from fracc.numerics.simulation.integration import Progress
from fracc.numerics.simulation.threads import cores, on_threads
from fracc.support.budget import Unfinished
from fracc.support.diagnostics import error

T = TypeVar("T")

_TASKS_PER_PROCESS = 3  # a fork costs about as much as a short descent


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    progress: Progress | None = None

    def within(self, begin: float, end: float) -> Workers:
        """The same, for a part of the progress bar."""
        report = self.progress
        return replace(self, progress=report and (lambda share: report(begin + share * (end - begin))))

    def __call__(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """The results, which must pickle, in the order of the tasks."""
        jobs = min(self.jobs or cores(), len(tasks))
        size = min(_TASKS_PER_PROCESS, math.ceil(len(tasks) / jobs)) if jobs > 1 else 1
        firsts = range(0, len(tasks), size)

        def run(first: int) -> list[T]:
            return [task() for task in tasks[first : first + size]]

        if jobs > 1:
            batches = on_threads(lambda first, _: run(first), firsts, jobs)
        else:
            batches = ({first: run(first)} for first in firsts)
        results: dict[int, list[T]] = {}
        try:
            with closing(batches):
                for batch in batches:
                    results |= batch
                    if self.progress:
                        self.progress(len(results) / len(firsts))
        except Unfinished:
            raise error("a process of the search ended without a result", "try again with --jobs 1") from None
        return [result for first in firsts for result in results[first]]
