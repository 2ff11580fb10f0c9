"""An adaptive integration in progress: sets up the kernel's arrays and interpolates its steps."""

from __future__ import annotations

import collections
from collections.abc import Callable
from typing import Any

import numpy as np

from fracc_runtime import step_control as control
from fracc_runtime.exponentials import exponentials
from fracc_runtime.field import Outline
from fracc_runtime.field import arrays as field_arrays
from fracc_runtime.problem import Binder, Cause, Problem, Stop
from fracc_runtime.radau import STAGES, SYSTEMS, Work
from fracc_runtime.tableau import EIGENVALUES, FROM_BASIS, NODES, TO_BASIS

_BARYCENTRIC = np.array([1 / np.prod([c - other for other in NODES if other != c]) for c in NODES])


class AdaptiveRun:
    def __init__(self, bind: Binder, bind_field: Binder, outline: Outline, problem: Problem, tolerance: float) -> None:
        self._size = len(problem.orders)
        self._work = _arrays(bind_field, outline, problem, tolerance)
        self._advance = bind(self._work)
        self._until = problem.until
        self._pieces: collections.deque[np.ndarray] = collections.deque()
        self.time = 0.0
        self.steps = 0
        self.stop: Stop | None = None

    @property
    def state(self) -> np.ndarray:
        """The state at `time`, up to which the steps have come."""
        return self._work.held.copy()

    def look_ahead(self, steps: int) -> None:
        """Integrate to the end, or for about this many steps, and keep them for `at`."""
        while self.steps < steps and self._take_steps():
            pass

    def at(self, times: np.ndarray, progress: Callable[[float], None] | None = None) -> np.ndarray:
        """The states at rising times that follow those of the last call; at fewer of them if the run stops."""
        parts = [np.empty((self._size, 0))]
        while len(times) and (self._pieces or self._take_steps()):
            if not self._pieces:
                continue
            pieces = self._pieces[0]
            end = self._pieces[1][0, 0] if len(self._pieces) > 1 else self.time
            count = np.searchsorted(times, end, side="right")
            parts.append(_interpolate(pieces, times[:count]))
            times = times[count:]
            if len(times):
                self._pieces.popleft()
            if progress:
                progress(end / self._until)
        return np.concatenate(parts, axis=1)

    def _take_steps(self) -> bool:
        if self.stop or self.time >= self._until:
            return False
        self._advance()
        work = self._work
        self.time, self.steps = float(work.clock[control.TIME]), int(work.counts[control.STEPS])
        if written := work.counts[control.WRITTEN]:
            self._pieces.append(work.pieces.reshape(work.counts[control.CAPACITY], -1)[:written].copy())
        if cause := Cause(work.counts[control.CAUSE]):
            tried = (work.point[0], work.point[1:]) if cause == Cause.NOT_FINITE else (self.time, work.y)
            self.stop = Stop(cause, float(tried[0]), tried[1].copy())
        return True


def _interpolate(pieces: np.ndarray, times: np.ndarray) -> np.ndarray:
    chosen = pieces[np.maximum(np.searchsorted(pieces[:, 0], times) - 1, 0)]
    gaps = ((times - chosen[:, 0]) / chosen[:, 1])[:, None] - NODES
    shares = np.stack([np.delete(gaps, node, axis=1).prod(axis=1) for node in range(STAGES + 1)], axis=1)
    values = chosen[:, 2:].reshape(len(times), STAGES + 1, (pieces.shape[1] - 2) // (STAGES + 1))
    return values[:, 0].T + np.einsum("tn,tni->it", shares * _BARYCENTRIC, values - values[:, :1])


def _kernel_terms(order: float, until: float, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    terms = exponentials(order - (order > 1), control.SHORTEST * until, until, max(1e-4 * tolerance, 1e-15))
    if not terms.remainder:
        return terms.rates, terms.weights
    # The terms too fast for any step act at once, so a single faster term stands for them all.
    instant = 1e3 * terms.rates[-1]
    return np.append(terms.rates, instant), np.append(terms.weights, terms.remainder * instant)


def _arrays(bind_field: Binder, outline: Outline, problem: Problem, tolerance: float) -> Work:
    size, orders = len(problem.orders), list(dict.fromkeys(problem.orders))
    rates, weights = zip(*(_kernel_terms(order, problem.until, tolerance) for order in orders), strict=True)
    kernel_of = [orders.index(order) for order in problem.orders]
    first_mode = np.cumsum([0, *(len(rates[k]) for k in kernel_of)], dtype=np.int64)
    # An ordinary equation keeps its whole value in its one mode, so that a dying state keeps its relative accuracy.
    is_ordinary, initial, modes = (
        np.equal(problem.orders, 1),
        np.array(problem.initial, float),
        np.zeros(first_mode[-1]),
    )
    modes[first_mode[:-1][is_ordinary]] = initial[is_ordinary]

    capacity = max(1, min(512, 200_000 // size**2))
    counts, clock = np.zeros(control.COUNTS, np.int64), np.zeros(control.CLOCKS)
    counts[: control.WRITTEN] = size, len(orders), outline.switches, outline.timed_switches, capacity
    # A forcing term can change where the solution gives no sign of it, so such a run is sampled more closely.
    longest = problem.until / (8 if outline.autonomous else 500)
    clock[[control.UNTIL, control.TOLERANCE, control.LONGEST]] = problem.until, tolerance, longest

    field = field_arrays(outline, size, problem.parameters)
    blank: dict[str, Any] = {name: np.zeros(size) for name in ("integrals", "f", "peaks", "scales", "held")}
    blank |= {name: np.zeros(SYSTEMS * size, complex) for name in ("gain", "drift", "change", "forcing", "correction")}
    blank |= {name: np.zeros((STAGES + 1) * size) for name in ("stages", "previous")}
    return Work(
        counts=counts,
        clock=clock,
        field=bind_field(field),
        request=field.request,
        point=field.point,
        values=field.values,
        jacobian=field.jacobian,
        nodes=NODES,
        eigenvalues=EIGENVALUES,
        to_basis=TO_BASIS,
        from_basis=FROM_BASIS,
        bounds=np.cumsum([0, *map(len, rates)], dtype=np.int64),
        rates=np.concatenate(rates),
        weights=np.concatenate(weights),
        responses=np.zeros(SYSTEMS * sum(map(len, rates)), complex),
        kernel_of=np.array(kernel_of, np.int64),
        first_mode=first_mode,
        is_high=np.greater(problem.orders, 1).astype(np.int64),
        is_ordinary=is_ordinary.astype(np.int64),
        initial=np.where(is_ordinary, 0.0, initial),
        slopes=np.array(problem.slopes, float),
        modes=modes,
        y=initial,
        stand_ins=np.where(initial == 0, min(1e-6, np.abs(initial).max() or 1), 0.0),
        matrices=np.zeros(SYSTEMS * size * size, complex),
        pivots=np.zeros(SYSTEMS * size, np.int64),
        sides=np.zeros((STAGES + 1) * outline.switches + size + 1),
        pieces=np.zeros(capacity * (2 + (STAGES + 1) * size)),
        **blank,
    )
