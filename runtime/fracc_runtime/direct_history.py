"""The history sums of the product rules, term by term. The cost is quadratic in the steps; this is the reference."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracc_runtime.primitives import after
from fracc_runtime.problem import Problem
from fracc_runtime.weights import product_weights

# The memory of one state: its initial value and slope, then every value of f.
_INITIAL, _SLOPE, _PAST = 0, 1, 2


def sums(size: int, n: int, t: float, f: Any, tables: Any, memory: Any, layout: Any, guess: Any, known: Any) -> None:
    """Take in f_n. Write the predictor for step n + 1 to `guess`, and the corrector less its last term to `known`."""
    steps = layout[size]
    for i in range(size):
        table, own = after(tables, layout[i]), after(memory, i * (_PAST + steps))
        own[_PAST + n] = f[i]
        predictor, corrector = 0.0, -table[2 * steps + n] * own[_PAST]
        for j in range(n + 1):
            predictor += table[n - j] * own[_PAST + j]
            corrector += table[steps + n - j] * own[_PAST + j]
        start = own[_INITIAL] + own[_SLOPE] * t
        guess[i] = start + predictor
        known[i] = start + corrector


def arrays(problem: Problem, step: float, steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tables, memory and layout that `sums` works on."""
    orders = list(dict.fromkeys(problem.orders))
    tables = np.empty((len(orders), 3, steps))
    for table, order in zip(tables, orders, strict=True):
        weights = product_weights(order, steps)
        table[:] = weights.rectangle, weights.trapezoid, weights.overhang
        table *= step**order
    memory = np.zeros((len(problem.orders), _PAST + steps))
    memory[:, _INITIAL], memory[:, _SLOPE] = problem.initial, problem.slopes
    layout = [*(orders.index(order) * 3 * steps for order in problem.orders), steps]
    return tables.ravel(), memory.ravel(), np.array(layout, np.int64)
