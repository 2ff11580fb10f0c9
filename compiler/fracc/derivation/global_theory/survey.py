"""The global theory of a model, each part within its share of the time."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import sympy as sp

from fracc.algebra.numerics import Precise
from fracc.algebra.samples import ROW
from fracc.algebra.system import System
from fracc.derivation.compartments.direction import Bifurcation, bifurcation
from fracc.derivation.compartments.reproduction import ReproductionNumber
from fracc.derivation.equilibria.dynamics import Dynamics, with_present_signs
from fracc.derivation.equilibria.labels import lies_on, values_at
from fracc.derivation.equilibria.lags import lagged
from fracc.derivation.equilibria.local import Theory, totals
from fracc.derivation.equilibria.loci import Locus
from fracc.derivation.equilibria.operators import has_other_operator
from fracc.derivation.equilibria.points import Equilibrium
from fracc.derivation.equilibria.stability import Threshold
from fracc.derivation.global_theory.boundedness import Boundedness, boundedness
from fracc.derivation.global_theory.candidate import Verdict, unproved, verify
from fracc.derivation.global_theory.extinction import comparisons
from fracc.derivation.global_theory.invariance import (
    Invariant,
    NonNegativity,
    non_negativity,
    non_negativity_with_delays,
    with_assumed_faces,
)
from fracc.derivation.global_theory.lipschitz import lipschitz
from fracc.derivation.global_theory.lyapunov import lyapunov_theorems
from fracc.derivation.global_theory.premises import Premises, order_obstacle
from fracc.derivation.global_theory.setting import Setting, setting
from fracc.language.syntax.tree import Lyapunov
from fracc.proofs.checker import Theorem, first_checked
from fracc.proofs.lemmas.lipschitz import Lipschitz, Majorisation
from fracc.proofs.statements import NotEstablished
from fracc.support.budget import Budget
from fracc.support.work.turns import side_by_side

T = TypeVar("T")
_FAIR_SHARE = 0.02
_FEW_STATES = 3  # a disease-free point of such a model is given a Lyapunov function even where comparison settles it


@dataclass(frozen=True, eq=False)
class Attractor:
    theorem: Theorem[Any, Any]  # by a Lyapunov function, or by comparison with a linear system
    locus: Locus
    holds_at: tuple[str, ...] = ()  # the equilibria at the present values that meet its hypotheses


@dataclass(eq=False)
class Survey:
    """A text in place of a result says why it is not established."""

    supposed: tuple[sp.Basic, ...] = ()  # beyond the declarations
    obstacle: str | None = None  # why the arguments on bounds and Lyapunov functions do not apply
    non_negativity: NonNegativity | None = None
    lipschitz: Theorem[Majorisation, Lipschitz] | str | None = None
    bound: Boundedness | str | None = None
    attractors: list[Attractor] = field(default_factory=list)
    unsettled: dict[str, str] = field(default_factory=dict)  # for the points that may be stable and have no theorem
    verdicts: list[Verdict] = field(default_factory=list)
    reproduction: ReproductionNumber | str | None = None
    bifurcation: Bifurcation | str | None = None  # at R0 = 1
    omissions: list[str] = field(default_factory=list)
    premises: Premises | None = None  # of the arguments on attractors, if these apply


def groundwork(theory: Theory, number: ReproductionNumber | str | None, budget: Budget) -> Survey:
    """All but the attractors. It needs no theorem on an equilibrium."""
    if not theory.dynamics:
        return Survey(omissions=["the global theory, which builds on the analysis in symbols"])
    dynamics = with_present_signs(theory.dynamics)
    found = Survey(dynamics.model.supposed, order_obstacle(dynamics), reproduction=number)
    given, is_low = Premises(dynamics), max(dynamics.system.instance.orders) <= 1

    def attempt(what: str, share: float, work: Callable[[], T]) -> T | None:
        return budget.share(share).attempt(work, what, found.omissions)

    def ended(obstacle: str, *omissions: str) -> Survey:
        found.obstacle = found.bound = obstacle
        found.omissions += omissions
        found.verdicts = [unproved(given, each, obstacle) for each in dynamics.system.instance.definition.candidates]
        return found

    if isinstance(number, ReproductionNumber):
        work = partial(bifurcation, theory.dynamics.in_general(), number.theorem)
        found.bifurcation = attempt("the direction of the bifurcation at R0 = 1", 0.3, work)
    if has_other_operator(dynamics.system):
        return ended(
            "the argument is for the Caputo derivative",
            "well-posedness, bounds and global stability, which are derived only for the Caputo derivative",
        )
    if delayed := lagged(dynamics.system):
        if is_low:
            with_delays = partial(non_negativity_with_delays, dynamics.in_general(), delayed)
            found.non_negativity = attempt("non-negativity", 0.5, with_delays)
        return ended(
            "the argument is for a model without delays",
            "Lipschitz constants, bounds and global stability, which are derived only without delays",
        )
    if is_low:
        found.non_negativity = attempt("non-negativity", 0.3, partial(non_negativity, dynamics.in_general()))
    if found.non_negativity:
        orthant = _orthant(dynamics, found.non_negativity)
        narrowed = attempt("the invariant set", 0.3, partial(with_assumed_faces, dynamics.in_general(), orthant))
        given = replace(given, invariance=narrowed or orthant)
    found.lipschitz = attempt("the Lipschitz constant", 0.3, partial(lipschitz, given.in_general()))
    if found.obstacle:
        return ended(found.obstacle)
    found.premises, found.bound = given, "the argument needs states that stay non-negative"
    if given.orthant == given.states:
        bound = attempt("boundedness", 0.4, partial(boundedness, given.in_general()))
        found.bound = bound.evaluated(dynamics) if isinstance(bound, Boundedness) else bound
    return found


def _orthant(dynamics: Dynamics, found: NonNegativity) -> Invariant | None:
    """It becomes the domain if solutions stay in it and the model's own start lies there."""
    start = dict(zip(dynamics.states, dynamics.system.initial, strict=True))
    is_inside = found.theorem and found.holds and dynamics.hold_now(found.theorem.statement.domain, start)
    return found.theorem if is_inside else None


def with_attractors(ground: Survey, theory: Theory, equilibria: Sequence[Equilibrium], budget: Budget) -> Survey:
    """And with the verdicts on the file's own Lyapunov functions."""
    if not (given := ground.premises):
        return ground
    system, loci = given.dynamics.system, theory.loci or ()
    r0 = ground.reproduction.theorem if isinstance(ground.reproduction, ReproductionNumber) else None
    bound = replace(ground.bound, value=None) if isinstance(ground.bound, Boundedness) else None
    hopeless = {d.locus.key for d in theory.derivations if d.outcome in ("never", "saddle", "zero")}
    places = [locus for locus in loci if not locus.component.dimension and locus.key not in hopeless]

    def attempt(what: str, share: float, work: Callable[[], T]) -> tuple[T | None, list[str]]:
        return budget.share(share).attempt(work, what, omissions := list[str]()), omissions

    found = replace(ground, attractors=[], unsettled={}, verdicts=[], omissions=list(ground.omissions))
    with side_by_side() as start:
        searches, judgements = [], []
        for k, locus in reversed(list(enumerate(places))):  # the last is the hardest
            work = partial(_attractors, given.in_general(), locus, bound, r0)
            searches.append(start(attempt, f"the global stability of {locus.name}", min(0.7, 2 / (k + 1)), work))
        for declared in system.instance.definition.candidates:
            judge = partial(_verdict, given, declared, loci, [e for e in equilibria if e.name == declared.point.name])
            judgements.append(start(attempt, f"the function on line {declared.span.line}", 0.6, judge))
        for locus, (own, omissions) in zip(places, (search() for search in reversed(searches)), strict=True):
            found.omissions += omissions
            if isinstance(own, str):
                found.unsettled[locus.name] = own
            for each in (Attractor(theorem, locus) for theorem in (own if isinstance(own, list) else ())):
                found.attractors.append(replace(each, holds_at=holding(each, theory, system, equilibria)))
        for verdict, omissions in (judgement() for judgement in judgements):
            found.verdicts += filter(None, [verdict])
            found.omissions += omissions
    return found


def _attractors(given: Premises, locus: Locus, bound: Boundedness | None, r0: Threshold | None) -> list[Theorem] | str:
    """The comparison argument is reported where it says more than a Lyapunov function."""
    around, compared = setting(given, locus), None
    if around.existing.is_contradictory():
        return "it does not exist in the set that the global results are about"
    with contextlib.suppress(NotEstablished):
        compared = first_checked(comparisons(around, bound, r0), given.dynamics.model) if bound else None
    is_sharp = bool(compared and compared.certificate.reproduction)
    if compared and is_sharp and len(around.states) > _FEW_STATES:
        return [compared]
    try:
        theorems = lyapunov_theorems(around, bound, with_ratios=not is_sharp)
    except NotEstablished as failure:
        theorems, obstacle = [], str(failure)
    return [*theorems, compared] if compared and _says_more(compared, theorems, around) else theorems or obstacle


def _says_more(theorem: Theorem, others: Sequence[Theorem], around: Setting) -> bool:
    """Whether a fair share of the values that it covers, or the present ones, are covered by no other global one."""

    def covered(each: Theorem) -> set[int]:
        samples = around.existing.defining(each.statement.where).samples.where(each.hypotheses)
        return set(samples.values[ROW]) if samples.count else set()

    def holds_now(each: Theorem) -> bool:
        return around.holds_now(each.hypotheses, each.statement.where)

    rivals, own = [each for each in others if not each.certificate.enclosure], covered(theorem)
    if len(own.difference(*map(covered, rivals))) > _FAIR_SHARE * len(own):
        return True
    return all(each.hypotheses for each in rivals) and holds_now(theorem) and not any(map(holds_now, rivals))


def _verdict(given: Premises, declared: Lyapunov, loci: Sequence[Locus], named: Sequence[Equilibrium]) -> Verdict:
    if len(named) != 1:
        return unproved(given, declared, "there is no single equilibrium of that name at these values")
    at = values_at(given.dynamics.system, named[0], given.dynamics.values)
    if not (own := next((locus for locus in loci if _is_ordinary(locus, at)), None)):
        return unproved(given, declared, "at these values the point is a borderline case, which no derivation covers")
    return verify(given, declared, own, named[0].exact)


def _is_ordinary(locus: Locus, at: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether an equilibrium is all that the arguments about a locus take it to be."""
    return lies_on(locus, at) and all(
        map(Precise({**at, **locus.component.meanings}), (*locus.membership, *locus.interior))
    )


def holding(attractor: Attractor, theory: Theory, system: System, equilibria: Sequence[Equilibrium]) -> tuple[str, ...]:
    """The names of the equilibria that meet a theorem's hypotheses, and its declarations, at the system's values."""
    theorem, locus = attractor.theorem, attractor.locus
    stars = {star: x for x, star in getattr(theorem.certificate, "stars", {}).items()}
    meanings = {**theorem.statement.where, **locus.component.meanings, **stars}
    found = ((e.name, values_at(system, e, totals(system, theory))) for e in equilibria)
    conditions = (*theorem.model.declared, *theorem.hypotheses)
    return tuple(
        name for name, at in found if _is_ordinary(locus, at) and all(map(Precise({**meanings, **at}), conditions))
    )
