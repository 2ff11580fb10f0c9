"""The search for the best optimum, from several starts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fracc.experiments.fitting.likelihoods import Likelihood
from fracc.experiments.fitting.objective import FINE, ROUGH, Objective, Optimum
from fracc.experiments.fitting.unknowns import Values
from fracc.experiments.fitting.workers import Workers

_BATCH = 6  # starts; it does not depend on the cores, so neither does the result
_MOST_STARTS = 36
_AGREEING = 4  # starts that must reach the best optimum before the search ends
_SCREENED = 5  # random points for each start
_DECADES = (0.3, 1.0, 3.0)  # the standard deviations of random points about the guess
_WINDOWS = (0.25, 0.5)  # the shares of the data's span that are fitted first, by every other start
_SAME = 0.05  # a difference in -2 log L that tells no optima apart
_NO_WORSE = 1e-6


@dataclass(frozen=True)
class Search:
    best: Optimum
    starts: int
    agreeing: int  # how many reached the best optimum
    failed: int  # how many had no run that reached the end
    ends: tuple[Optimum, ...]  # of the starts that did not fail, best first


def search(
    objective: Objective,
    likelihood: Likelihood,
    starts: int | None,
    seed: int,
    workers: Workers,
    leads: Sequence[Values] = (),
) -> Search:
    """The first starts are the `leads` and the guess. Without a number of `starts`, it goes on until several agree."""
    rough = replace(objective, solver=objective.solver.rough())
    rng = np.random.default_rng(seed)
    known = [*leads, {unknown.name: unknown.guess for unknown in objective.unknowns}]
    most = (starts or _MOST_STARTS) if objective.unknowns else 1
    found: list[Optimum] = []
    while len(found) < most and (starts or len(_agreeing(found, objective)) < _AGREEING):
        tasks = [] if found else [partial(_from, each, likelihood) for each in known[:most]]
        for k in range(len(tasks), most if starts else min(_BATCH, most)):
            points = [_random_point(objective, rng) for _ in range(_SCREENED)]
            tasks.append(partial(_from_the_best_of, points, likelihood, _WINDOWS * (k % 2)))
        found += workers.within(len(found) / most, (len(found) + len(tasks)) / most)(rough, tasks)
    agreeing = _agreeing(found, objective)
    ranked = sorted((each for each in found if math.isfinite(each.misfit)), key=lambda each: each.misfit)
    if not ranked:
        return Search(found[0], len(found), 0, len(found), ())
    # On a ridge the first start is preferred, since it stays near the user's guess.
    best = polished(objective, agreeing[0])
    if not best.misfit <= ranked[0].misfit + _NO_WORSE and ranked[0] is not agreeing[0]:
        other = polished(objective, ranked[0])
        best = other if other.misfit < best.misfit - _SAME / 10 else best
    return Search(best, len(found), len(agreeing), len(found) - len(ranked), tuple(ranked))


def polished(objective: Objective, rough: Optimum) -> Optimum:
    """The optimum to full accuracy. A descent only nears a bound, so each unknown is also tried on its nearer one."""
    objective = replace(objective, solver=objective.solver.patient())
    best = objective.descend(rough.values, rough.likelihood, FINE)
    has_converged = best.has_converged
    for unknown in objective.unknowns:
        here = unknown.coordinate(best.values[unknown.name])
        edge = min(unknown.edges, key=lambda edge: abs(unknown.coordinate(edge) - here))
        near = objective.at(best.values | {unknown.name: edge}, best.likelihood)
        if near.misfit <= best.misfit + _NO_WORSE:
            # An unknown that fits as well at its guess has no effect, and is not on a bound.
            guessed = objective.at(best.values | {unknown.name: unknown.guess}, best.likelihood)
            best = replace(guessed if guessed.misfit <= near.misfit + _NO_WORSE else near, has_converged=has_converged)
    return best


def _agreeing(found: Sequence[Optimum], objective: Objective) -> list[Optimum]:
    """Those that are as good as the best."""
    finite = [each for each in found if math.isfinite(each.misfit)]
    least = min((each.misfit for each in finite), default=0)
    return [each for each in finite if each.misfit <= least + _SAME or objective.is_exact(each)]


def _random_point(objective: Objective, rng: np.random.Generator) -> Values:
    """Each point lies about the guess at one of several distances, or else anywhere between the bounds."""
    kind = int(rng.integers(len(_DECADES) + 1))
    coordinates = []
    for unknown in objective.unknowns:
        low, high = unknown.box
        spread = math.log(10) * _DECADES[min(kind, len(_DECADES) - 1)]
        near = unknown.coordinate(unknown.guess) + spread * rng.standard_normal()
        is_bounded = unknown.edges == (unknown.low, unknown.high)
        anywhere = rng.uniform(low, high)
        coordinates.append(anywhere if (is_bounded and kind == len(_DECADES)) or not low < near < high else near)
    return objective.values(np.array(coordinates))


def _from(start: Values, likelihood: Likelihood, objective: Objective) -> Optimum:
    return objective.descend(start, likelihood, ROUGH)


def _from_the_best_of(
    points: Sequence[Values], likelihood: Likelihood, windows: Sequence[float], objective: Objective
) -> Optimum:
    """An oscillation with the wrong period has many local optima. Fitting its beginning first avoids most of them."""
    times = objective.data.times
    beginnings = [objective.data.where(times <= times.min() + share * np.ptp(times)) for share in windows]
    stages = [replace(objective, data=data) for data in beginnings if len(data) > len(objective.unknowns)]
    stages = [stage for stage in stages if stage.data.times.max() > objective.instance.start]
    best = min(([*stages, objective][0].at(point, likelihood) for point in points), key=lambda each: each.misfit)
    for stage in stages:
        best = stage.descend(best.values, likelihood, ROUGH._replace(gain=0.1, iterations=20))
    return objective.descend(best.values, likelihood, ROUGH)
