"""The delayed terms of a model. Equilibria do not feel them, but stability does."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp

from fracc.algebra.facts import Facts
from fracc.algebra.lowering import Delayed, with_numbers
from fracc.algebra.polynomials import is_zero, sort_key
from fracc.algebra.regions import regions
from fracc.algebra.search import jacobian
from fracc.algebra.system import System


class Past(NamedTuple):
    """A state, a lag earlier, as a variable of its own."""

    symbol: sp.Symbol
    state: sp.Symbol
    lag: sp.Expr


@dataclass(frozen=True)
class Linearised:
    """The Jacobians at an equilibrium within one region: by the present states, and by those of each lag earlier."""

    conditions: tuple[sp.Basic, ...]
    closure: tuple[sp.Basic, ...]
    present: sp.ImmutableMatrix
    delayed: tuple[sp.ImmutableMatrix, ...]


@dataclass(frozen=True, eq=False)
class Lagged:
    """A right-hand side in the `states` and their `pasts`."""

    states: tuple[sp.Symbol, ...]
    rhs: tuple[sp.Expr, ...]
    pasts: tuple[Past, ...]

    @property
    def lags(self) -> tuple[sp.Expr, ...]:
        return tuple(dict.fromkeys(past.lag for past in self.pasts))

    def at_rest(self, expr: sp.Basic) -> sp.Basic:
        return expr.xreplace({past.symbol: past.state for past in self.pasts})

    def with_values(self, values: Mapping[sp.Symbol, sp.Expr]) -> Lagged:
        pasts = tuple(past._replace(lag=with_numbers(past.lag, values)) for past in self.pasts)
        return replace(self, rhs=tuple(with_numbers(expr, values) for expr in self.rhs), pasts=pasts)

    def conserves(self, weights: Sequence[sp.Expr]) -> bool:
        """What leaves one state now and reaches another later is conserved at rest alone."""
        return is_zero(sp.Add(*map(sp.Mul, weights, self.rhs)))

    @functools.cached_property
    def linearisations(self) -> tuple[Linearised, ...]:
        found = []
        for region in regions(self.rhs, [*self.states, *(past.symbol for past in self.pasts)], Facts()):
            delayed = [sp.zeros(len(self.states)) for _ in self.lags]
            for symbol, state, lag in self.pasts:
                delayed[self.lags.index(lag)][:, self.states.index(state)] += jacobian(region.rhs, [symbol])
            present, *rest = (
                self.at_rest(sp.ImmutableMatrix(m)) for m in (jacobian(region.rhs, self.states), *delayed)
            )
            conditions, closure = (tuple(map(self.at_rest, each)) for each in (region.conditions, region.closure))
            found.append(Linearised(conditions, closure, present, tuple(rest)))
        return tuple(found)


def at_rest(system: System) -> System:
    """The system with each delayed state replaced by the present one. It has the same equilibria."""
    if not system.instance.definition.delays:
        return system
    rhs = tuple(expr.replace(Delayed, lambda x, _: x) for expr in system.rhs)
    return replace(system, rhs=rhs, delayed_rhs=system.rhs)


def lagged(system: System) -> Lagged | None:
    """The delayed form of a system that is at rest; None if the model has no delays."""
    if not system.delayed_rhs:
        return None
    return _lagged(system.states, system.delayed_rhs, tuple(p for p in system.values if p not in system.parameters))


@functools.lru_cache(maxsize=16)
def _lagged(
    states: tuple[sp.Symbol, ...], delayed_rhs: tuple[sp.Expr, ...], silenced: tuple[sp.Symbol, ...]
) -> Lagged | None:
    """`silenced` are the amplitudes of a forcing that are zero. Each process gives a past the same symbol."""
    rhs = [expr.xreplace(dict.fromkeys(silenced, sp.S.Zero)) for expr in delayed_rhs]
    terms = sorted({term for expr in rhs for term in expr.atoms(Delayed)}, key=sort_key)
    symbols = {term: sp.Dummy(term.args[0].name, dummy_index=k, real=True) for k, term in enumerate(terms, 1)}
    pasts = tuple(Past(symbol, *term.args) for term, symbol in symbols.items())
    return Lagged(states, tuple(expr.xreplace(symbols) for expr in rhs), pasts) if pasts else None
