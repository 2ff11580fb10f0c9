"""A model's functions behind one entry point, for the integrator that is compiled once for all models."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fracc_runtime.primitives import Integers, Reals, after
from fracc_runtime.problem import Binder, Equations

PREPARE, RHS, JACOBIAN, SWITCHES = range(4)


class Field(NamedTuple):
    request: Integers
    point: Reals  # t, then y
    parameters: Reals
    constants: Reals
    values: Reals  # receives f or the switches
    jacobian: Reals


class Outline(NamedTuple):
    """What an integrator must know about a compiled model."""

    constants: int
    switches: int
    timed_switches: int  # the first so many depend on the time alone
    autonomous: bool


def kernel(equations: Equations) -> Callable[[Field], None]:
    _, _, prepare, rhs, jacobian, switches = equations

    def evaluate(w: Field) -> None:
        t, y = w.point[0], after(w.point, 1)
        if w.request[0] == RHS:
            rhs(t, y, w.constants, w.values)
        elif w.request[0] == JACOBIAN:
            jacobian(t, y, w.constants, w.jacobian)
        elif w.request[0] == SWITCHES:
            switches(t, y, w.constants, w.values)
        else:
            prepare(w.parameters, w.constants)

    return evaluate


def arrays(outline: Outline, size: int, parameters: Sequence[float]) -> Field:
    return Field(
        request=np.zeros(1, np.int64),
        point=np.zeros(size + 1),
        parameters=np.array(parameters, float),
        constants=np.zeros(outline.constants),
        values=np.zeros(max(size, outline.switches)),
        jacobian=np.zeros(size * size),
    )


class Probe:
    """Evaluates a compiled model at single points."""

    def __init__(self, bind: Binder, outline: Outline, size: int, parameters: Sequence[float]) -> None:
        self._size = size
        self._field = arrays(outline, size, parameters)
        self._evaluate = bind(self._field)
        self._evaluate()

    def rhs(self, t: float, y: np.ndarray) -> np.ndarray:
        return self._ask(RHS, t, y).values[: self._size].copy()

    def jacobian(self, t: float, y: np.ndarray) -> np.ndarray:
        return self._ask(JACOBIAN, t, y).jacobian.reshape(self._size, self._size).copy()

    def _ask(self, request: int, t: float, y: np.ndarray) -> Field:
        self._field.request[0], self._field.point[0], self._field.point[1:] = request, t, y
        self._evaluate()
        return self._field
