"""Descents on all cores. Their kernels release the interpreter lock, so these are threads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from fracc.experiments.fitting.objective import Objective
from fracc.numerics.simulation.integration import Progress
from fracc.numerics.simulation.threads import in_parallel

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    progress: Progress | None = None

    def within(self, begin: float, end: float) -> Workers:
        """The same, for a part of the progress bar."""
        report = self.progress
        return replace(self, progress=report and (lambda share: report(begin + share * (end - begin))))

    def __call__(self, objective: Objective, tasks: Sequence[Callable[[Objective], T]]) -> list[T]:
        """What each task makes of the objective. An interrupt stops them all within their present runs."""

        def run(index: int, check: Progress) -> T:
            return tasks[index](replace(objective, solver=replace(objective.solver, check=check)))

        return in_parallel(run, len(tasks), self.progress, self.jobs)
