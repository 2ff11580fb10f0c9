"""Derivatives."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import sympy as sp


@functools.lru_cache(maxsize=1 << 12)
def slope(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """SymPy writes the derivative of x^n as n x^n/x, which has no value at 0 where n x^(n-1) has one."""
    if not expr.has(x):
        return sp.S.Zero
    has_general_power = any(not power.exp.is_number and power.base.has(x) for power in expr.atoms(sp.Pow))
    return sp.powsimp(expr.diff(x), combine="exp") if has_general_power else expr.diff(x)


def jacobian_of(expressions: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(len(expressions), len(variables), [slope(e, x) for e in expressions for x in variables])


def along(expr: sp.Expr, variables: Sequence[sp.Symbol], vector: Sequence[sp.Expr]) -> sp.Expr:
    """The gradient times a vector."""
    return sp.Add(*(entry * slope(expr, x) for x, entry in zip(variables, vector, strict=True) if entry != 0))


def curvature(expr: sp.Expr, variables: Sequence[sp.Symbol], vector: Sequence[sp.Expr]) -> sp.Expr:
    """The second derivative in the direction of a constant vector w: that of f(x + t w) in t, at t = 0."""
    t, entries = sp.Dummy(real=True), {sp.Dummy(real=True): entry for entry in vector}
    moved = expr.xreplace({x: x + t * w for x, w in zip(variables, entries, strict=True) if entries[w] != 0})
    return slope(slope(moved, t), t).xreplace({t: sp.S.Zero}).xreplace(entries)
