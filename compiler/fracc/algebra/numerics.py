"""Evaluates SymPy expressions on NumPy arrays, or to a hundred digits. What has no real value is NaN."""

from __future__ import annotations

import functools
import math
import operator
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy as sp

DIGITS = 100
Values = Mapping[sp.Symbol, Any]

_FUNCTIONS = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sign")
_INVERSES = ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_COMPARISONS |= {"==": operator.eq, "!=": lambda a, b: (a < b) | (a > b)}


def _fold(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: functools.reduce(function, operands)


def _special(name: str) -> Callable[..., Any]:
    def call(*operands: Any) -> Any:
        from scipy import special

        return getattr(special, name)(*operands)

    return call


_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "Add": _fold(operator.add),
    "Mul": _fold(operator.mul),
    "Pow": np.power,
    "Abs": np.abs,
    "Min": _fold(np.minimum),
    "Max": _fold(np.maximum),
    "And": _fold(np.logical_and),
    "Or": _fold(np.logical_or),
    "Not": np.logical_not,
    "ITE": np.where,
    "ExprCondPair": lambda *pair: pair,
    "Piecewise": lambda *pairs: _fold(lambda rest, pair: np.where(pair[1], pair[0], rest))(np.nan, *pairs[::-1]),
    "gamma": _special("gamma"),
    "polygamma": _special("polygamma"),
    **{name: getattr(np, name) for name in _FUNCTIONS},
    **{name: getattr(np, f"arc{name[1:]}") for name in _INVERSES},
    "erf": _special("erf"),
    "floor": np.floor,
    "ceiling": np.ceil,
    **_COMPARISONS,
}


def _kind(expr: sp.Basic) -> str:
    return expr.rel_op if expr.is_Relational else type(expr).__name__


class Evaluator:
    """Several expressions as a function of `symbols`, with shared parts computed once."""

    def __init__(self, expressions: Sequence[sp.Basic], symbols: Sequence[sp.Symbol]) -> None:
        self._slots: dict[sp.Basic, int] = {symbol: k for k, symbol in enumerate(symbols)}
        self._blank: list[Any] = [None] * len(symbols)
        self._steps: list[tuple[int, Callable[..., Any], list[int]]] = []
        self._results = [self._slot(expr) for expr in expressions]

    def _slot(self, expr: sp.Basic) -> int:
        if expr not in self._slots:
            operands = [self._slot(argument) for argument in expr.args]
            self._slots[expr] = len(self._blank)
            self._blank.append(None if operands else _constant(expr))
            if operands:
                self._steps.append((self._slots[expr], _ON_ARRAYS.get(_kind(expr), lambda *_: np.nan), operands))
        return self._slots[expr]

    @np.errstate(all="ignore")
    def __call__(self, *values: Any) -> list[Any]:
        slots = [*values, *self._blank[len(values) :]]
        for target, function, operands in self._steps:
            slots[target] = function(*[slots[k] for k in operands])
        return [slots[k] for k in self._results]

    def stacked(self, *values: Any) -> np.ndarray:
        """The results along the last axis."""
        results = self(*values)
        out = np.empty((*np.broadcast_shapes(*map(np.shape, values)), len(results)))
        for k, result in enumerate(results):
            out[..., k] = result
        return out


def _constant(expr: sp.Basic) -> Any:
    if expr in (sp.true, sp.false):
        return np.bool_(bool(expr))
    if expr.is_Symbol:
        raise KeyError(expr)
    try:
        return np.float64(expr)
    except (TypeError, OverflowError):
        return np.float64(np.nan)


def on_arrays(expr: sp.Basic, values: Values) -> Any:
    return Evaluator([expr], list(values))(*values.values())[0]


def context(digits: int = DIGITS) -> Any:
    """An mpmath of its own, so that the precision of other users, and of other threads, stays as it is."""
    return _context(digits, threading.get_ident())


@functools.lru_cache(maxsize=64)
def _context(digits: int, thread: int) -> Any:
    own = mpmath.mp.clone()
    own.dps = digits
    return own


class Precise:
    """Evaluates at one point. A sum that cancels to less than 10^(-0.3 digits) of its terms is zero.

    That is how equality is decided. A condition is True, False, or None where a side has no value.
    """

    def __init__(self, values: Values, digits: int = DIGITS) -> None:
        self._mp = context(digits)
        self._negligible = self._mp.mpf(10) ** -(3 * digits // 10)
        self._values = values
        self._known: dict[sp.Basic, Any] = {}

    def __call__(self, expr: sp.Basic) -> Any:
        if expr not in self._known:
            try:
                value = self._evaluate(expr)
            except (ZeroDivisionError, ValueError, OverflowError):
                value = self._mp.nan
            is_real = value is None or isinstance(value, bool) or (not value.imag and self._mp.isfinite(value))
            self._known[expr] = value if is_real else self._mp.nan
        return self._known[expr]

    def _sum(self, operands: Sequence[Any]) -> Any:
        total = self._mp.fsum(operands)
        return self._mp.zero if abs(total) < self._negligible * max(map(abs, operands)) else total

    def _evaluate(self, expr: sp.Basic) -> Any:
        mp, kind = self._mp, _kind(expr)
        if expr.is_Symbol:
            value = self._values[expr]
            return self(value) if isinstance(value, sp.Basic) else mp.convert(value)
        if expr.is_Rational:
            return mp.mpf(expr.p) / expr.q
        if expr is sp.nan or expr is sp.zoo:
            return mp.nan
        if not expr.args:
            return bool(expr) if expr in (sp.true, sp.false) else mp.convert(expr.evalf(mp.dps))
        if kind == "Piecewise":
            value, test = next(((v, t) for v, t in expr.args if self(t) is not False), (sp.nan, sp.true))
            return self(value) if self(test) else mp.nan
        operands = [self(argument) for argument in expr.args]
        if kind in ("And", "Or"):
            decisive = kind == "Or"
            return decisive if decisive in operands else None if None in operands else not decisive
        if kind in ("Not", "ITE"):
            return None if operands[0] is None else not operands[0] if kind == "Not" else operands[2 - operands[0]]
        if any(mp.isnan(operand) for operand in operands):
            return None if expr.is_Relational else mp.nan
        if expr.is_Relational:
            return bool(_COMPARISONS[kind](self._sum([operands[0], -operands[1]]), 0))
        return self._function(kind, operands)

    def _function(self, kind: str, operands: list[Any]) -> Any:
        plain = {"Add": self._sum, "Mul": math.prod, "Min": min, "Max": max}
        if kind in plain:
            return plain[kind](operands)  # type: ignore[operator]
        if kind in ("Pow", "exp", "sinh", "cosh", "gamma") and abs(operands[-1]) > 1e9:
            return self._mp.zero if kind == "exp" and operands[0] < 0 else self._mp.nan
        value = getattr(self._mp, {"Pow": "power", "Abs": "fabs", "ceiling": "ceil"}.get(kind, kind))(*operands)
        is_at_zero = kind in ("sin", "cos", "tan", "log") and abs(value) < self._negligible * min(abs(operands[0]), 1)
        return self._mp.zero if is_at_zero else value


def rational(value: Any, digits: int) -> sp.Rational:
    return sp.Rational(mpmath.nstr(value, digits))
