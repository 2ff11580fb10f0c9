"""Profile-likelihood intervals: how far an unknown can move, with the others refitted, before the data reject it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from fracc.experiments.fitting.objective import ROUGH, Objective, Optimum
from fracc.experiments.fitting.uncertainty import Uncertainty
from fracc.experiments.fitting.unknowns import Unknown
from fracc.experiments.fitting.workers import Workers

_EFFORT = ROUGH._replace(gain=1e-5, damping=1e-5)
_FIRST_STRIDE = 0.02  # in the coordinate, where there is no standard error
_LONGEST_STRIDE = 2.0
_OPEN = math.log(1e6)  # a profile that stays low this far past the estimate and the guess has no end


class _RunFailed(Exception):
    pass


class End(NamedTuple):
    value: float  # NaN if runs failed before it was reached
    lowest: Optimum  # the best point on the way


@dataclass(frozen=True)
class Profiles:
    intervals: dict[str, tuple[float, float]]
    lowest: Optimum


def profiles(objective: Objective, optima: Sequence[Optimum], found: Uncertainty, workers: Workers) -> Profiles:
    """The first of the `optima` is the best. An interval spans those about each of them."""
    tasks = [
        partial(_end, start, optima[0].misfit, unknown, side * _stride(unknown, optima[0], found), found.limit)
        for unknown in objective.unknowns
        for side in (-1, 1)
        for start in optima
    ]
    ends = workers(objective, tasks)
    values = np.array([end.value for end in ends]).reshape(len(objective.unknowns), 2, -1)
    intervals = {
        each.name: (float(lows.min()), float(highs.max()))
        for each, (lows, highs) in zip(objective.unknowns, values, strict=True)
    }
    return Profiles(intervals, min([*optima, *(end.lowest for end in ends)], key=lambda each: each.misfit))


def _stride(unknown: Unknown, optimum: Optimum, found: Uncertainty) -> float:
    """The distance at which the standard error puts the end."""
    error = found.standard_errors[unknown.name]
    return min(found.quantile * error / unknown.slope(optimum.values[unknown.name]), 0.5) if error else _FIRST_STRIDE


def _end(optimum: Optimum, least: float, unknown: Unknown, stride: float, limit: float, objective: Objective) -> End:
    """Where the misfit first passes `least` + `limit`, on the way from an optimum in the direction of the stride."""
    least = max(least, optimum.misfit - 0.99 * limit)  # between exact fits, rounding decides which is the better
    centre, edge = unknown.coordinate(optimum.values[unknown.name]), unknown.box[stride > 0]
    objective = replace(
        objective, solver=objective.solver.rough() if _is_noisy(objective, optimum) else objective.solver
    )
    visited = {centre: optimum}

    def excess(u: float) -> float:
        """The square root makes the profile nearly straight. Each fit starts from the nearest accepted one."""
        if u not in visited:
            accepted = (v for v, each in visited.items() if each.misfit <= least + limit)
            nearest = visited[min(accepted, key=lambda v: abs(v - u))]
            held = objective.holding({unknown.name: unknown.value(u)})
            visited[u] = held.descend(nearest.values, nearest.likelihood, _EFFORT)
        if math.isinf(visited[u].misfit):
            raise _RunFailed
        return math.sqrt(max(visited[u].misfit - least, 0)) - math.sqrt(limit)

    def ending(value: float) -> End:
        return End(value, min(visited.values(), key=lambda each: each.misfit))

    inside, setbacks = centre, 0
    is_open = unknown.edges[stride > 0] != (unknown.low, unknown.high)[stride > 0]
    side = math.copysign(1, stride)
    horizon = max(side * centre, side * unknown.coordinate(unknown.guess)) + _OPEN if is_open else math.inf
    while inside != edge and side * inside < horizon:
        outside = min(inside + stride, edge) if stride > 0 else max(inside + stride, edge)
        try:
            if excess(outside) > 0:
                crossing = brentq(excess, inside, outside, xtol=1e-3 * abs(stride))
                if abs(excess(crossing)) < 0.05 or setbacks > 5:
                    return ending(unknown.value(crossing))
                # The fits lost the valley on the way, so it is followed again from nearer by.
                inside = max((u for u in visited if excess(u) <= 0), key=lambda u: u * stride)
                visited = {u: each for u, each in visited.items() if (u - inside) * stride <= 0}
                stride, setbacks = stride / 4, setbacks + 1
            else:
                inside, stride = outside, math.copysign(min(1.5 * abs(stride), _LONGEST_STRIDE), stride)
        except _RunFailed:
            visited = {u: each for u, each in visited.items() if math.isfinite(each.misfit)}
            stride, setbacks = stride / 4, setbacks + 1
            if setbacks > 8:
                return ending(math.nan)
    return ending(unknown.high if stride > 0 else unknown.low)


def _is_noisy(objective: Objective, optimum: Optimum) -> bool:
    """Whether the residuals hide the error of the rough solver, which is the faster."""
    rough = replace(objective, solver=objective.solver.rough()).at(optimum.values, optimum.likelihood)
    return abs(rough.misfit - optimum.misfit) < 1e-3
