"""What the curvature at the optimum says: standard errors, intervals, and what the data cannot determine.

The information is A^T A, where A holds the derivatives of the model's values, each row divided by its observation's
standard deviation. Its columns are scaled to relative changes, so a singular vector combines log parameters.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from fracc.experiments.fitting.combinations import Combination, combination_of
from fracc.experiments.fitting.objective import DIFFERENCE_STEP, Objective, Optimum, differences
from fracc.experiments.fitting.observations import Observations
from fracc.experiments.fitting.unknowns import Unknown, Values

LEVEL = 0.95

_UNDETERMINED = math.log(10)  # a standard error of log x past which the interval spans four decades
_NULL = 1e-7  # of the data's size: a singular value below the accuracy of the differences
_MAYBE_NULL = 1e-3  # up to here, a singular value is null if it is within the differences' measured error
_INVOLVED = 0.01  # the least share of an unknown in a null direction


@dataclass(frozen=True, eq=False)
class Uncertainty:
    standard_errors: dict[str, float | None]
    intervals: dict[str, tuple[float, float] | None]
    at_bound: tuple[str, ...]
    unidentifiable: tuple[str, ...]
    combinations: tuple[Combination, ...]
    degrees_of_freedom: int
    quantile: float  # of an estimate's error, in standard errors
    limit: float  # the rise in -2 log L at the end of an interval
    root: np.ndarray  # [unknown, direction]: the covariance of the coordinates is root root^T
    is_smooth: bool  # whether differences of two steps agree


def uncertainty(objective: Objective, optimum: Optimum) -> Uncertainty:
    unknowns, values, likelihood = objective.unknowns, optimum.values, optimum.likelihood
    means = objective.means(values, likelihood)
    per_deviation = np.sqrt(objective.data.weights) / likelihood.spread(means)
    per_deviation[means <= likelihood.floor(objective.data.values)] = 0
    scales = np.array([each.size(values[each.name]) / each.slope(values[each.name]) for each in unknowns])
    slopes, coarse = (
        per_deviation[:, None] * _slopes(objective, values, step) * scales
        for step in (DIFFERENCE_STEP, 2 * DIFFERENCE_STEP)
    )
    size = float(np.linalg.norm(per_deviation * means))

    # A ridge may end on a bound, so it is sought among all unknowns. Off it, one on a bound counts as known.
    is_on_edge = np.array([values[each.name] in each.edges for each in unknowns], bool)
    _, ridges = _directions(slopes, coarse, size, np.ones(len(unknowns), bool))
    is_on_ridge = np.linalg.norm(ridges, axis=1) > _INVOLVED
    inverse_root, _ = _directions(slopes, coarse, size, ~is_on_edge | is_on_ridge)

    freedom = len(objective.data) - inverse_root.shape[1]
    root = inverse_root * math.sqrt(_dispersion(optimum, len(objective.data), freedom))
    tail = (1 + LEVEL) / 2
    quantile = float(special.ndtri(tail) if likelihood.has_known_spread else special.stdtrit(freedom, tail))
    relative = np.linalg.norm(root, axis=1)
    is_lost = is_on_ridge | (relative > _UNDETERMINED)
    errors = {
        each.name: None if is_lost[k] or is_on_edge[k] else float(relative[k]) * each.size(values[each.name])
        for k, each in enumerate(unknowns)
    }
    lengths = np.linalg.norm(root, axis=0)
    flat = np.hstack([ridges, (root / np.maximum(lengths, 1e-300))[:, lengths > _UNDETERMINED / 2]])
    return Uncertainty(
        standard_errors=errors,
        intervals={each.name: _interval(each, values[each.name], errors[each.name], quantile) for each in unknowns},
        at_bound=tuple(each.name for k, each in enumerate(unknowns) if is_on_edge[k]),
        unidentifiable=tuple(each.name for k, each in enumerate(unknowns) if is_lost[k]),
        combinations=tuple(combination_of(objective, optimum, group, ridges) for group in _groups(flat, is_lost)),
        degrees_of_freedom=freedom,
        quantile=quantile,
        # Where the spread is fitted this is the F test, which is exact for a linear model.
        limit=quantile**2 if likelihood.has_known_spread else len(means) * math.log1p(quantile**2 / freedom),
        root=root * scales[:, None],
        is_smooth=bool(np.linalg.norm((slopes - coarse) @ inverse_root) < 0.1),
    )


def band(objective: Objective, optimum: Optimum, found: Uncertainty, where: Observations) -> np.ndarray:
    """The fitted curve between the ends of its pointwise interval, by the delta method: [low, curve, high]."""
    objective = replace(objective, data=where)
    curve = objective.predictions(optimum.values)
    reach = found.quantile * np.linalg.norm(_slopes(objective, optimum.values, DIFFERENCE_STEP) @ found.root, axis=1)
    is_positive = math.isfinite(optimum.likelihood.floor(np.ones(1)))
    return np.array([np.maximum(curve - reach, np.minimum(curve, 0) if is_positive else -np.inf), curve, curve + reach])


def _slopes(objective: Objective, values: Values, step: float) -> np.ndarray:
    point = objective.coordinates(values)
    [centre] = objective.predictions_at([point])
    return differences(objective.predictions_at, point, centre, objective.box, step=step)


def _directions(
    slopes: np.ndarray, coarse: np.ndarray, size: float, is_free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The free unknowns' singular vectors as columns: each over its singular value, and apart, the null ones."""
    _, singular, rows = np.linalg.svd(slopes[:, is_free], full_matrices=False)
    vectors = np.zeros((len(is_free), len(singular)))
    vectors[is_free] = rows.T
    noise = 10 * np.linalg.norm((slopes - coarse) @ vectors, axis=0)
    is_null = singular <= np.clip(noise, _NULL * size, _MAYBE_NULL * size)
    return vectors[:, ~is_null] / singular[~is_null], vectors[:, is_null]


def _dispersion(optimum: Optimum, count: int, freedom: int) -> float:
    """The factor of the variances. A spread that was fitted by likelihood is too small by the share of the unknowns."""
    if optimum.likelihood.has_known_spread:
        return 1.0
    return (count if optimum.likelihood.is_for_counts else optimum.squares) / freedom


def _interval(unknown: Unknown, value: float, error: float | None, quantile: float) -> tuple[float, float] | None:
    if error is None:
        return None
    if unknown.is_positive and not unknown.is_order:
        factor = math.exp(quantile * error / value)
        return max(value / factor, unknown.low), min(value * factor, unknown.high)
    return max(value - quantile * error, unknown.low), min(value + quantile * error, unknown.high)


def _groups(flat: np.ndarray, is_lost: np.ndarray) -> Sequence[list[int]]:
    """The undetermined unknowns, each with those that can make up for a change in it."""
    is_linked = np.abs(flat @ flat.T) > _INVOLVED
    count, labels = connected_components(is_linked & np.outer(is_lost, is_lost))
    groups = (np.flatnonzero((labels == label) & is_lost).tolist() for label in range(count))
    return [group for group in groups if group]
