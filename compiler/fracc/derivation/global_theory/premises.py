"""What the global arguments start from: the signs of the parameters, and a set that solutions do not leave."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from fracc.algebra.conditions import reduced
from fracc.algebra.facts import Facts, relation
from fracc.algebra.regions import Region, regions
from fracc.derivation.equilibria.dynamics import Dynamics
from fracc.proofs.checker import Theorem
from fracc.proofs.inequalities import enough_for_all_states
from fracc.proofs.lemmas.invariance import Faces, Invariance
from fracc.proofs.statements import Conditions


@dataclass(frozen=True, eq=False)
class Premises:
    dynamics: Dynamics
    invariance: Theorem[Faces, Invariance] | None = None  # None if the arguments are about all states

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return self.dynamics.states

    @property
    def domain(self) -> Conditions:
        return self.invariance.conclusion.conditions if self.invariance else ()

    @property
    def orthant(self) -> tuple[sp.Symbol, ...]:
        """The states that stay non-negative."""
        return tuple(x for x in self.states if relation(x, ">=") in self.domain)

    def in_general(self) -> Premises:
        return replace(self, dynamics=self.dynamics.in_general())

    @cached_property
    def facts(self) -> Facts:
        """About the parameters."""
        if not self.invariance:
            return self.dynamics.facts
        return self.dynamics.facts.defining(self.invariance.statement.where).given(*self.invariance.hypotheses)

    @cached_property
    def regions(self) -> tuple[Region, ...]:
        """Those that the domain meets. What the file assumes of the states rules none out."""
        return self.invariance.conclusion.regions if self.invariance else regions_in(self.dynamics, ())

    def everywhere(self, facts: Facts | None = None, positive: Collection[sp.Symbol] = ()) -> Facts:
        """The facts about the parameters, or the given ones, together with any state of the domain."""
        facts = facts or self.facts
        samples = facts.samples.with_random(self.states, self.orthant, seed=2)
        return replace(facts, samples=samples).given(*self.domain, *(relation(x, ">") for x in positive))


def regions_in(dynamics: Dynamics, domain: Conditions) -> tuple[Region, ...]:
    return regions(dynamics.system.rhs, dynamics.states, Facts((*dynamics.hypotheses, *domain)))


def order_obstacle(dynamics: Dynamics) -> str | None:
    orders = set(dynamics.system.instance.orders)
    if max(orders) > 1:
        return "the argument needs orders of at most 1"
    return "the argument needs equal orders" if len(orders) > 1 else None


def for_all_states(
    expr: sp.Expr, is_strict: bool, states: Sequence[sp.Symbol], facts: Facts, holds_now: Callable[[Conditions], bool]
) -> sp.Basic:
    """A condition on the parameters under which `expr` is negative, or not positive, for all states.

    It may be false.
    """
    if facts.proves(relation(expr, "<" if is_strict else "<=")):
        return sp.true
    options = enough_for_all_states(expr, is_strict, states, facts).values()
    alternatives = (sp.And(*reduced(option, facts)) for option in options)
    # A condition that neither a sample nor the present values meet is most likely void, and would only mislead.
    samples = facts.samples
    return sp.Or(*(c for c in alternatives if not samples.count or samples.where([c]).count or holds_now((c,))))
