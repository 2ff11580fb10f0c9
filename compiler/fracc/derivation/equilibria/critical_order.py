"""The critical order of a model whose rates contain the order, as in r^alpha.

There the equilibrium and its eigenvalues move with the order a. So the equilibrium is followed, and the critical order
is a zero of the margin (2/pi) min |arg lambda(a)| - a. The same serves for the other operators, whose equivalent
Caputo system depends on the order.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from fracc.algebra.numerics import DIGITS, Precise, context
from fracc.algebra.roots import eigenvalues
from fracc.algebra.system import System
from fracc.derivation.equilibria.dynamics import Dynamics, at_values
from fracc.derivation.equilibria.following import Followed, Lost, Place
from fracc.derivation.equilibria.operators import has_other_operator
from fracc.derivation.equilibria.points import Equilibrium

_STEP = 0.01
_LOWEST, _HIGHEST = 1e-4, 2 - 1e-4
_SECANT_STEPS = 16
_ORDER = sp.Dummy("order", dummy_index=0, real=True)  # for one that the file gives as a number


def order_is_in_the_rates(system: System) -> bool:
    orders = {symbol for order in system.orders for symbol in order.free_symbols}
    return any(not expr.free_symbols.isdisjoint(orders) for expr in system.rhs)


def with_critical_orders(system: System, equilibria: Sequence[Equilibrium]) -> tuple[Equilibrium, ...]:
    """The equilibria, each with the order at which its stability really changes."""
    if not order_is_in_the_rates(system) and not has_other_operator(system):
        return tuple(equilibria)
    order = system.orders[0]
    if order.is_number and set(system.orders) == {order}:
        values, order = {**system.values, _ORDER: order}, _ORDER
        system = replace(
            system, parameters=(*system.parameters, order), orders=(order,) * len(system.orders), values=values
        )
    if not order.is_Symbol or set(system.orders) != {order}:
        return without_critical_orders(equilibria)
    dynamics, found = at_values(system, [order]), []
    for point in equilibria:
        is_clear = point.spectrum.eigenvalues and all(point.spectrum.eigenvalues)
        critical, is_stable_below = _critical_order(dynamics, point) if is_clear else (None, True)
        spectrum = replace(point.spectrum, exact_critical_order=critical, is_stable_below=is_stable_below)
        found.append(replace(point, spectrum=spectrum))
    return tuple(found)


def without_critical_orders(equilibria: Sequence[Equilibrium]) -> tuple[Equilibrium, ...]:
    return tuple(replace(point, spectrum=replace(point.spectrum, exact_critical_order=None)) for point in equilibria)


def _critical_order(dynamics: Dynamics, point: Equilibrium) -> tuple[sp.Float | None, bool]:
    """The nearest loss of stability as the order rises; failing that, the nearest gain. With whether it is a loss."""
    if point.spectrum.verdict == "nonhyperbolic":
        return sp.Float(Precise(dynamics.values)(dynamics.orders[0]), DIGITS), True
    followed, is_stable = Followed(dynamics, point), point.spectrum.verdict == "stable"
    highest = 1 if has_other_operator(dynamics.system) else _HIGHEST
    try:
        for is_loss in (True, False):
            before = followed.start
            for after in followed.places(highest if is_stable == is_loss else _LOWEST, lambda _: _STEP):
                if _is_stable(followed, after) != is_stable:
                    return sp.Float(_crossing(followed, *(before, after)[:: 1 if is_stable else -1]), DIGITS), is_loss
                before = after
    except (Lost, ZeroDivisionError, np.linalg.LinAlgError):
        return None, True
    return sp.Float(2 * is_stable, DIGITS), True


def _is_stable(followed: Followed, place: Place) -> bool:
    found = followed.characteristic(place)
    if not np.isfinite(found.at_rest).all():
        return False  # exactly where an operator's equation is singular
    roots = np.linalg.eigvals(found.at_rest)
    if np.abs(roots).min() < 1e-13 * np.abs(roots).max():  # rounding could decide
        roots = np.array(_precise_roots(followed, *place)[0], complex)
    return bool(2 / math.pi * np.abs(np.angle(roots)).min() > found.orders[0])


def _precise_roots(followed: Followed, order: Any, guess: np.ndarray) -> tuple[list[Any], Any]:
    """With the order of the Caputo system that they belong to. There are none where the equation is singular."""
    if (found := followed.parts.precisely(followed.precisely(order, guess), 2 * DIGITS)) is None:
        raise Lost
    is_singular = context().isnan(found.present[0, 0])
    return [] if is_singular else eigenvalues(found.at_rest.tolist()), found.orders[0]


def _crossing(followed: Followed, stable: Place, unstable: Place) -> Any:
    """The zero of the margin between two places: by bisection, and then to many digits by the secant method."""
    while abs(stable.value - unstable.value) > 1e-7:
        middle = followed.between(stable, unstable)
        stable, unstable = (middle, unstable) if _is_stable(followed, middle) else (stable, middle)
    mp = context()
    roots = _precise_roots(followed, *unstable)[0]
    is_real = not roots or not min(roots, key=lambda root: abs(mp.arg(root))).imag
    usual = mp.fprod(_precise_roots(followed, *followed.start)[0]).real

    def test(order: Any) -> Any:
        """The margin jumps where a real eigenvalue passes zero or infinity. There the determinant takes its place."""
        roots, own = _precise_roots(followed, order, stable.state)
        if not is_real:
            return 2 / mp.pi * min(abs(mp.arg(root)) for root in roots) - own
        ratio = mp.fprod(roots).real / usual
        return ratio / (1 + ratio**2) if roots else 0

    a, b = mp.mpf(stable.value), mp.mpf(unstable.value)
    at_a, at_b = test(a), test(b)
    for _ in range(_SECANT_STEPS):
        if not at_b or abs(b - a) < 1e-25:
            return b
        a, at_a, b = b, at_b, b - at_b * (b - a) / (at_b - at_a)
        at_b = test(b)
    raise Lost
