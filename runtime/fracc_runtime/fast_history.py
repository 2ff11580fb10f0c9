"""The history sums of the product rules in constant time and memory per step, with no truncation.

The newest value of f and the LANES before it are weighed directly. Each older one has entered the modes
u <- u + (f - decay u), one for each exponential of the kernel. Only the newest value is on the critical path, so the
processor overlaps the rest with the latency of the right-hand side.

Above order 1 the weights grow, but their differences decay like those of the order below. So there the running sum of
f takes the place of f, and the differences take the place of the weights.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fracc_runtime.exponentials import exponentials
from fracc_runtime.loader import aligned
from fracc_runtime.primitives import LANES, after, load, shift_in, splat, store, total
from fracc_runtime.problem import Problem
from fracc_runtime.weights import FALLING, NODES, product_weights

ACCURACY = 1e-12
_TABULATED = 256  # steps whose overhang is tabulated; a series continues it
_TERMS = 8

# The table of one order: scalars, then vectors, then a decay and two weights for each vector of modes.
_PREDICTOR, _CORRECTOR, _CARRY = 0, 1, 2
_NEAR_PREDICTOR, _NEAR_CORRECTOR, _LANE_NUMBERS, _RATIO = LANES, 2 * LANES, 3 * LANES, 4 * LANES
_OVERHANG = _RATIO + _TERMS
_MODE_WEIGHTS = _OVERHANG + _TABULATED

# The memory of one state.
_INITIAL, _SLOPE, _FIRST, _PENDING = 0, 1, 2, 3
_NEAR, _OVERHANGS, _MODES = LANES, 2 * LANES, 3 * LANES

_POWERS = np.arange(_TERMS + 1)
_MOMENTS = (FALLING @ NODES[:, None] ** _POWERS).tolist(), (FALLING @ (LANES + NODES[:, None]) ** _POWERS).tolist()


def sums(size: int, n: int, t: float, f: Any, tables: Any, memory: Any, layout: Any, guess: Any, known: Any) -> None:
    """Take in f_n. Write the predictor for step n + 1 to `guess`, and the corrector less its last term to `known`."""
    modes = layout[size]
    if n % LANES == 0:
        for i in range(size):
            _advance_overhang(n, f[i], after(tables, layout[i]), after(memory, i * (_MODES + modes)))
    for i in range(size):
        table, own = after(tables, layout[i]), after(memory, i * (_MODES + modes))
        pending, oldest = own[_PENDING], splat(own[_NEAR + LANES - 1])
        near = shift_in(pending, load(own, _NEAR))
        store(own, _NEAR, near)
        predictor, corrector = near * load(table, _NEAR_PREDICTOR), near * load(table, _NEAR_CORRECTOR)
        k = 0
        while True:
            weights = after(table, _MODE_WEIGHTS + 3 * k)
            u = load(own, _MODES + k)
            u = u + (oldest - load(weights, 0) * u)
            store(own, _MODES + k, u)
            predictor = predictor + load(weights, LANES) * u
            corrector = corrector + load(weights, 2 * LANES) * u
            k += LANES
            if k >= modes:
                break
        start = own[_INITIAL] + own[_SLOPE] * t
        guess[i] = (start + total(predictor)) + table[_PREDICTOR] * f[i]
        known[i] = (start - own[_OVERHANGS + n % LANES] * own[_FIRST] + total(corrector)) + table[_CORRECTOR] * f[i]
        own[_PENDING] = f[i] + table[_CARRY] * pending


def _advance_overhang(n: int, f: float, table: Any, own: Any) -> None:
    if n == 0:
        own[_FIRST] = f
    if n < _TABULATED:
        store(own, _OVERHANGS, load(table, _OVERHANG + n))
        return
    z = splat(1.0) / (splat(float(n - LANES + 1)) + load(table, _LANE_NUMBERS))
    growth = splat(0.0)
    for m in range(_TERMS):
        growth = (growth + splat(table[_RATIO + _TERMS - 1 - m])) * z
    previous = load(own, _OVERHANGS)
    store(own, _OVERHANGS, previous + previous * growth)


def arrays(problem: Problem, step: float, steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tables, memory and layout that `sums` works on. States of one order share a table."""
    orders = list(dict.fromkeys(problem.orders))
    terms = [exponentials(order - (order > 1), LANES, max(steps + 1, 2 * LANES), ACCURACY) for order in orders]
    modes = LANES * math.ceil(max(len(term.rates) for term in terms) / LANES)
    length = _MODE_WEIGHTS + 3 * modes
    tables = aligned(len(orders) * length)
    for table, order, term in zip(tables.reshape(-1, length), orders, terms, strict=True):
        _fill(table, order, step**order, term.rates, term.weights)
    memory = aligned(len(problem.orders) * (_MODES + modes))
    memory[_INITIAL :: _MODES + modes] = problem.initial
    memory[_SLOPE :: _MODES + modes] = problem.slopes
    return tables, memory, np.array([*(orders.index(order) * length for order in problem.orders), modes], np.int64)


def _fill(table: np.ndarray, order: float, scale: float, rates: np.ndarray, weights: np.ndarray) -> None:
    exact = product_weights(order, _TABULATED)
    carry = order > 1
    for newest, near, rule in ((_PREDICTOR, _NEAR_PREDICTOR, exact.rectangle), (_CORRECTOR, _NEAR_CORRECTOR, exact.trapezoid)):
        table[newest] = scale * rule[0]
        table[near : near + LANES] = scale * (rule[1 : LANES + 1] - rule[:LANES] if carry else rule[1 : LANES + 1])
        table[near] += carry * table[newest]
    table[_CARRY] = carry
    table[_LANE_NUMBERS : _LANE_NUMBERS + LANES] = range(LANES)
    table[_RATIO:_OVERHANG] = _overhang_ratio(order)
    table[_OVERHANG:_MODE_WEIGHTS] = scale * exact.overhang

    rates = np.maximum(rates, 1e-300)
    columns = np.zeros((3, (len(table) - _MODE_WEIGHTS) // 3))
    decay = columns[0, : len(rates)] = -np.expm1(-rates)
    mean = decay / rates  # of exp(-rate v) over one step
    rectangle = scale * weights * np.exp(-rates * (LANES + 1 - carry)) * mean ** (1 + carry)
    columns[1:, : len(rates)] = rectangle, rectangle * mean
    table[_MODE_WEIGHTS:] = columns.reshape(3, -1, LANES).swapaxes(0, 1).ravel()


def _overhang_ratio(order: float) -> list[float]:
    """The coefficients of z, z^2, ... in overhang[n + LANES]/overhang[n], where z = 1/(n + 1)."""
    below: list[float] = []
    ratio: list[float] = []
    binomial = 1.0
    for m, (here, later) in enumerate(zip(*_MOMENTS, strict=True)):
        below.append(binomial * here)
        ratio.append((binomial * later - sum(ratio[k] * below[m - k] for k in range(m))) / below[0])
        binomial *= (order - 1 - m) / (m + 1)
    return ratio[1:]
