"""What an integrator is given, and how it can stop."""

from __future__ import annotations

import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Binder = Callable[[Any], Callable[[], None]]  # ties a kernel to its arrays

# (n, f, tables, memory, layout, guess, known): takes in f_n, and writes the predictor for step n + 1 to `guess` and the
# corrector less its last term to `known`.
Sums = Callable[[int, Any, Any, Any, Any, Any, Any], None]


class Equations(NamedTuple):
    """A model's functions, in the subset of Python that kernels use."""

    size: int
    constants: int
    prepare: Callable[[Any, Any], None]  # (parameters, constants)
    rhs: Callable[[float, Any, Any, Any], None]  # (t, y, constants, f)
    jacobian: Callable[[float, Any, Any, Any], None]  # writes the entries that are not zero, row by row
    switches: Callable[[float, Any, Any, Any], None]  # the functions whose signs choose between formulas


@dataclass(frozen=True)
class Problem:
    """D^orders[i] y[i] = f[i](t, y; parameters), in Caputo's sense from t = 0. A slope counts only above order 1."""

    orders: Sequence[float]
    initial: Sequence[float]
    slopes: Sequence[float]
    parameters: Sequence[float]
    until: float


class Cause(enum.IntEnum):
    NONE = 0
    NOT_FINITE = 1
    NEWTON = 2
    COLLAPSE = 3
    CHATTER = 4


@dataclass(frozen=True)
class Stop:
    """Why an integration ended early, and the time and state that were being tried."""

    cause: Cause
    time: float
    state: np.ndarray
