"""Runs many members, on this machine's cores or on a cluster: in ensembles where those pay, and the rest singly."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from fracc.numerics.simulation import ensemble
from fracc.numerics.simulation.integration import Progress
from fracc.numerics.simulation.journal import Journal
from fracc.numerics.simulation.member import Member
from fracc.numerics.simulation.settings import Settings, resolve
from fracc.numerics.simulation.threads import on_threads
from fracc.support.diagnostics import FraccError
from fracc_runtime.primitives import LANES

Values = Mapping[str, float]
Task = TypeVar("Task")
Result = TypeVar("Result")

_LOST = Member("lost", "its worker died several times")


@dataclass(frozen=True)
class Work:
    """How members are run. It travels to the workers of a cluster."""

    plan: Any  # what all members share, with an `instance` and the `options` of its runs
    singly: Callable[..., Member]  # of the plan, one member's values and a Progress
    together: Callable[..., list[Member | None]] | None = None  # of the plan, instances, their settings and a Progress

    @cached_property
    def settings(self) -> Settings:
        return resolve(self.plan.instance, **self.plan.options)

    def pays_together(self, count: int) -> bool:
        try:
            return bool(self.together and ensemble.pays(self.plan.instance, self.settings, count))
        except FraccError:  # each member reports it
            return False

    def one(self, values: Values, progress: Progress | None = None) -> Member:
        return self.singly(self.plan, values, progress)

    def group(self, points: Mapping[int, Values], progress: Progress | None = None) -> dict[int, Member]:
        """Those of the members that an ensemble vouches for."""
        instances = ensemble.admitted(self.plan.instance, self.plan.options, self.settings, points)
        if not (instances and self.together):
            return {}
        members = self.together(self.plan, list(instances.values()), self.settings, progress)
        return {index: member for index, member in zip(instances, members, strict=True) if member}


def run_members(
    work: Work,
    points: Sequence[Values],
    journal: Journal | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> tuple[list[Member], int]:
    """The member at each point, of which only those that the journal lacks are run; and how many it had."""
    members = journal.read() if journal else {}
    resumed = len(members)

    def missing() -> dict[int, Values]:
        return {k: point for k, point in enumerate(points) if k not in members}

    def note(finished: dict[int, Member]) -> None:
        if journal:
            journal.add(finished)
        members.update(finished)
        if progress:
            progress(len(members) / len(points))

    if work.pays_together(len(points)):
        tasks = list(missing().items())
        groups = {first: dict(tasks[first : first + LANES]) for first in range(0, len(tasks), LANES)}
        with closing(_results(work.group, groups, threads, scheduler, dict[int, Member]())) as batches:
            for batch in batches:
                note({k: member for group in batch.values() for k, member in group.items()})
    with closing(_results(work.one, missing(), threads, scheduler, _LOST)) as results:
        for finished in results:
            note(finished)
    return [members[k] for k in range(len(points))], resumed


def _results(
    run: Callable[..., Result], tasks: Mapping[int, Task], threads: int | None, scheduler: str | None, lost: Result
) -> Generator[dict[int, Result], None, None]:
    if scheduler is None or not tasks:
        return on_threads(lambda k, check: run(tasks[k], check), list(tasks), threads)
    from fracc.numerics.simulation.cluster import on_cluster

    return on_cluster(run, tasks, scheduler, lost)
