"""Which attractor each start on a grid goes to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracc.derivation.equilibria.points import Equilibrium
from fracc.experiments.cycles import run_options
from fracc.experiments.refinement import Chart, charted, refined
from fracc.language.model.instance import Instance
from fracc.numerics.simulation.dispatch import Work, run_members
from fracc.numerics.simulation.integration import Progress
from fracc.numerics.simulation.member import Member, Plan, run_member, run_together
from fracc.numerics.simulation.settings import resolve

UNDECIDED, FAILED, OSCILLATING, ELSEWHERE = "undecided", "failed", "oscillation", "another state"
_EXTENSIONS = (1, 10, 100)  # of the file's end time, for the starts that are still undecided
_NEAR = 0.05  # of the distance to the next equilibrium


@dataclass(frozen=True, eq=False)
class Basins:
    grid: Chart  # a label is an equilibrium's name, or one of the words above
    fine: Chart


def basins(
    instance: Instance,
    axes: Mapping[str, Sequence[float]],
    equilibria: Sequence[Equilibrium],
    options: Mapping[str, Any],
    progress: Progress | None = None,
) -> Basins:
    span = resolve(instance, **run_options(options)).span
    names = instance.definition.state_names
    places = np.array([point.point for point in equilibria]).reshape(-1, len(names))
    corners = [[max(map(abs, axes.get(name, [float(instance.values[name])]))) for name in names]]
    scales = np.abs(np.vstack((places, np.array(corners, float)))).max(axis=0) + 1e-300
    gaps = np.abs((places[:, None] - places) / scales).max(axis=2, initial=0) + np.eye(len(places))
    radii = _NEAR * gaps.min(axis=1, initial=1)

    def fate(member: Member) -> str:
        """A run has arrived when all of its later half lies near a stable point, and it is still closing in."""
        if member.status != "ok":
            return FAILED
        for point, place, radius in zip(equilibria, places, radii, strict=True):
            low, high, previous, final = (
                np.abs((np.array(x) - place) / scales).max()
                for x in (member.lows, member.highs, member.previous, member.final)
            )
            is_closing = final <= previous or member.behaviour == "settled" or max(low, high) < 0.1 * radius
            if max(low, high) < radius and is_closing and member.behaviour != "cycle":
                return point.name if point.spectrum.verdict == "stable" or member.behaviour == "settled" else UNDECIDED
        return {"cycle": OSCILLATING, "irregular": OSCILLATING, "settled": ELSEWHERE}.get(member.behaviour, UNDECIDED)

    def fates(rows: np.ndarray) -> list[str]:
        starts = [dict(zip(axes, row, strict=True)) for row in rows.tolist()]
        found = [UNDECIDED] * len(starts)
        for extension in _EXTENSIONS[: 1 if "until" in options else None]:
            plan = Plan(instance, {**run_options(options), "until": instance.start + extension * span}, 0.5)
            pending = [k for k, label in enumerate(found) if label in (UNDECIDED, ELSEWHERE)]
            work = Work(plan, run_member, run_together)
            members, _ = run_members(work, [starts[k] for k in pending], progress=progress)
            for k, member in zip(pending, members, strict=True):
                found[k] = fate(member)
        return found

    grid = charted(axes, fates)
    return Basins(grid, refined(grid, fates))
