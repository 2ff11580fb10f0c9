"""Fixed-step methods for orders in (0, 2), one order per state.

Both rest on the product trapezoid rule, y = known + newest f(t, y). `pece` evaluates it once at the rectangle rule's
prediction (Diethelm, Ford and Freed, 2002); its error is O(h^min(2, 1 + order)). `trapezoid` solves it by Newton's
method; its error is O(h^2) for smooth solutions and O(h^min(2, 1 + order)) for those that start like t^order.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fracc_runtime import direct_history, fast_history
from fracc_runtime.linear import factor, solve
from fracc_runtime.primitives import Integers, Reals, flush_subnormals, inf, restore_subnormals, scratch
from fracc_runtime.problem import Binder, Cause, Equations, Problem, Stop

HISTORIES = {"fast": fast_history, "direct": direct_history}

_NEWTON_ITERATIONS = 40
_NEWTON_ACCURACY = 1e-13
_OK, _NOT_FINITE, _NEWTON = int(Cause.NONE), int(Cause.NOT_FINITE), int(Cause.NEWTON)
_DONE, _TARGET, _CAUSE, _CAPACITY = range(4)

Corrector = Callable[..., int]


class Work(NamedTuple):
    counts: Integers
    grid: Reals  # the end time and the number of steps to it
    parameters: Reals
    newest: Reals
    is_ordinary: Integers  # whether a state's order is 1
    state: Reals  # y at the last step, or the point where a step failed; then f
    rows: Reals  # the new values of each state in turn
    tables: Reals
    memory: Reals
    layout: Integers
    matrix: Reals
    pivots: Integers


def _is_finite(size: int, values: Any) -> bool:
    magnitude = abs(values[0])
    for i in range(1, size):
        magnitude += abs(values[i])
    return magnitude < inf


def pece(equations: Equations) -> Corrector:
    size, rhs = equations.size, equations.rhs

    def correct(w: Work, t: float, constants: Any, guess: Any, known: Any, y: Any, f: Any) -> int:
        rhs(t, guess, constants, f)
        if not _is_finite(size, f):
            for i in range(size):
                y[i] = guess[i]
            return _NOT_FINITE
        for i in range(size):
            y[i] = known[i] + w.newest[i] * f[i]
        return _OK

    return correct


def trapezoid(equations: Equations) -> Corrector:
    size, rhs, jacobian = equations.size, equations.rhs, equations.jacobian

    def linearise(w: Work, t: float, constants: Any, y: Any) -> None:
        for k in range(size * size):
            w.matrix[k] = 0.0
        jacobian(t, y, constants, w.matrix)
        for i in range(size):
            for k in range(i * size, (i + 1) * size):
                w.matrix[k] = -w.newest[i] * w.matrix[k] if abs(w.matrix[k]) < inf else 0.0
            w.matrix[i * size + i] += 1.0
        factor(size, w.matrix, w.pivots, 0)

    # Newton starts from the last y, because on a stiff problem the prediction is far off. `change` reuses its array.
    def correct(w: Work, t: float, constants: Any, change: Any, known: Any, y: Any, f: Any) -> int:
        cause, previous = _NEWTON, inf
        for i in range(size):
            # The sum from the start would leave its rounding as a floor under a state that has nearly died out.
            known[i] = y[i] + w.newest[i] * f[i] if w.is_ordinary[i] else known[i]
        for iteration in range(_NEWTON_ITERATIONS):
            rhs(t, y, constants, f)
            if not _is_finite(size, f):
                cause = _NOT_FINITE
                if iteration == 0 or iteration >= _NEWTON_ITERATIONS // 2:
                    break
                for i in range(size):
                    change[i] *= 0.5
                    y[i] -= change[i]
                continue
            if iteration != 1:
                linearise(w, t, constants, y)
            for i in range(size):
                change[i] = known[i] + w.newest[i] * f[i] - y[i]
            solve(size, w.matrix, w.pivots, 0, change)
            if not _is_finite(size, change):
                break
            relative, largest, moved = 0.0, 0.0, 0.0
            for i in range(size):
                y[i] += change[i]
                relative = max(relative, abs(change[i]) / (abs(y[i]) + abs(known[i]) + 1e-300))
                largest, moved = max(largest, abs(y[i])), max(moved, abs(change[i]))
            # A state that is only the rounding noise of the others never settles relative to itself.
            if relative <= _NEWTON_ACCURACY or previous <= 2 * moved <= 100 * _NEWTON_ACCURACY * largest:
                return _OK
            cause, previous = _NEWTON, moved
        return cause

    return correct


METHODS = {"pece": pece, "trapezoid": trapezoid}


def kernel(equations: Equations, method: str, history: str, has_one_order: bool) -> Callable[[Work], None]:
    """The integrator, specialised to one model."""
    size, constant_count, prepare, rhs = equations.size, equations.constants, equations.prepare, equations.rhs
    correct, sums = METHODS[method](equations), HISTORIES[history].summation(size, has_one_order)

    def advance(w: Work) -> None:
        mode = flush_subnormals()
        constants = scratch(constant_count + 1)
        y, f, guess, known = scratch(size), scratch(size), scratch(size), scratch(size)
        prepare(w.parameters, constants)
        first, target, capacity = w.counts[_DONE], w.counts[_TARGET], w.counts[_CAPACITY]
        until, steps = w.grid[0], w.grid[1]
        for i in range(size):
            y[i], f[i] = w.state[i], w.state[size + i]
        if first == 0:
            rhs(0.0, y, constants, f)
        n, cause = first, _OK
        while n < target:
            if not _is_finite(size, f):
                cause = -_NOT_FINITE
                break
            t = (n + 1) * until / steps
            sums(n, f, w.tables, w.memory, w.layout, guess, known)
            cause = correct(w, t, constants, guess, known, y, f)
            if cause != _OK:
                break
            rhs(t, y, constants, f)
            for i in range(size):
                w.rows[i * capacity + n - first] = y[i]
            n += 1
        if cause == _OK and not _is_finite(size, y):
            cause = -_NOT_FINITE
        for i in range(size):
            w.state[i], w.state[size + i] = y[i], f[i]
        w.counts[_DONE], w.counts[_CAUSE] = n, cause
        restore_subnormals(mode)

    return advance


class FixedStepRun:
    """An integration in progress over `steps` equal steps, which hands out its rows a batch at a time."""

    def __init__(self, bind: Binder, problem: Problem, steps: int, method: str, history: str, capacity: int) -> None:
        size = len(problem.orders)
        step = problem.until / steps
        # An odd number of cache lines per state keeps the states' rows from competing for the same cache sets.
        self._rows = np.empty((size, capacity // 16 * 16 + 24))
        tables, memory, layout = HISTORIES[history].arrays(problem, step, steps)
        self._work = Work(
            counts=np.array([0, 0, 0, self._rows.shape[1]], np.int64),
            grid=np.array([problem.until, steps], float),
            parameters=np.array(problem.parameters, float),
            newest=np.array([step**order / math.gamma(order + 2) for order in problem.orders]),
            is_ordinary=np.equal(problem.orders, 1).astype(np.int64),
            state=np.array([*problem.initial, *problem.initial], float),
            rows=self._rows.ravel(),
            tables=tables,
            memory=memory,
            layout=layout,
            matrix=np.empty(size * size if method == "trapezoid" else 0),
            pivots=np.empty(size, np.int64),
        )
        self._advance = bind(self._work)
        self._step, self._total, self._capacity = step, steps, capacity
        self.steps = 0
        self.stop: Stop | None = None

    def rows(self, count: int) -> np.ndarray:
        """The next `count` values of each state, or fewer at the end. The array is reused by the next call."""
        if self.stop:
            return self._rows[:, :0]
        counts, first = self._work.counts, self.steps
        counts[_TARGET] = min(first + min(count, self._capacity), self._total)
        self._advance()
        self.steps, cause = int(counts[_DONE]), int(counts[_CAUSE])
        rows = self._rows[:, : self.steps - first]
        if cause:
            # A negative cause is about the last row; a positive one about the step after it.
            self.stop = Stop(Cause(abs(cause)), (self.steps + (cause > 0)) * self._step, self._state())
        return rows

    def _state(self) -> np.ndarray:
        return self._work.state[: len(self._rows)].copy()
