"""The basic reproduction number, by the next-generation method (van den Driessche and Watmough, 2002)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from fracc.analysis.dynamics import Dynamics
from fracc.analysis.loci import locus_of
from fracc.analysis.regions import Region
from fracc.symbolic.components import components
from fracc.symbolic.conditions import without_kinks
from fracc.symbolic.facts import Facts, relation
from fracc.symbolic.linear import characteristic_factors, inverse
from fracc.symbolic.numerics import Precise
from fracc.symbolic.roots import eigenvalues
from fracc.symbolic.search import jacobian
from fracc.symbolic.tidy import factored, has_factor, shortest, split, terms, tidy


class NoReproductionNumber(Exception):
    """Its message says why, and what to do."""


@dataclass(frozen=True, eq=False)
class Reproduction:
    infected: tuple[sp.Symbol, ...]
    point: tuple[sp.Expr, ...]  # the disease-free equilibrium
    is_chosen: bool  # whether it is one of a family, picked by the initial state
    infections: tuple[sp.Expr, ...]  # the new infections in each infected equation
    transitions: tuple[sp.Expr, ...]  # the rest, with the opposite sign
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    formula: sp.Expr | None  # None if the spectral radius has no short closed form
    value: float | None
    sensitivities: tuple[tuple[sp.Symbol, sp.Expr, float], ...]  # (p/R0) dR0/dp, as a formula and a number
    is_threshold: bool  # whether F >= 0 and V is an M-matrix, so that the infected block is stable iff R0 < 1


def reproduction(dynamics: Dynamics) -> Reproduction:
    declared, states = dynamics.system.instance.definition.infected, dynamics.states
    assert declared is not None
    infected = tuple(dynamics.system.names[name.name] for name in declared.states)
    region, point, is_chosen = _disease_free(dynamics, infected)
    at, value = dict(zip(states, point, strict=True)), Precise(dynamics.values)
    rates = [region.rhs[states.index(x)] for x in infected]
    infections = _infections(rates, infected, dynamics, at)
    transitions = tuple(
        sp.Add(*(-t for t in terms(rate, states) if t not in terms(new, states)))
        for rate, new in zip(rates, infections, strict=True)
    )
    matrices = [jacobian(part, infected).xreplace(at) for part in (infections, transitions)]
    if any(matrix.has(sp.nan, sp.zoo) for matrix in matrices):
        raise NoReproductionNumber("the equations have no derivative at the disease-free point")
    new, moves = (matrix.applyfunc(tidy) for matrix in matrices)
    if (stays := inverse(moves)) is None:
        raise NoReproductionNumber("the transition matrix V is singular: some infected state is never left")
    rows = [i for i in range(len(infected)) if any(new.row(i))]
    generation = (new * stays).extract(rows, rows).applyfunc(tidy)
    facts = dynamics.facts
    formula = _spectral_radius(generation, facts)
    numbers = [[value(entry) for entry in row] for row in generation.tolist()]
    is_defined = all(entry == entry for row in numbers for entry in row)
    radius = (float(max(map(abs, eigenvalues(numbers)))) if rows else 0.0) if is_defined else None
    off_diagonal = (-moves[i, j] for i in range(moves.rows) for j in range(moves.cols) if i != j)
    is_threshold = all(facts.proves(relation(entry, ">=")) for entry in (*new, *off_diagonal, *stays))
    if formula is not None and radius is not None and abs(value(formula) - radius) > 1e-9 * radius:
        formula = None
    indices = _sensitivities(formula, dynamics) if formula is not None and radius else ()
    return Reproduction(
        infected, point, is_chosen, infections, transitions, new, moves, formula, radius, indices, is_threshold
    )


def _disease_free(dynamics: Dynamics, infected: Sequence[sp.Symbol]) -> tuple[Region, tuple[sp.Expr, ...], bool]:
    system, states = dynamics.system, dynamics.states
    definition = system.instance.definition
    wanted = definition.infected.point.name if definition.infected and definition.infected.point else None
    named = next((point for point in definition.points if point.name == wanted), None)
    given = (
        [x - system.lower(value) for x, value in zip(states, named.coordinates or (), strict=False)] if named else []
    )
    where = list(map(system.lower, named.conditions)) if named else []
    # Among a family, the natural point has nobody in the classes that start empty, and everybody else susceptible.
    empty = [x for x, start in zip(states, system.initial, strict=True) if start == 0]
    totals = [law.quantity - law.total for law in dynamics.laws if set(law.quantity.args) <= set(states)]
    starts = [x - start for x, start in zip(states, system.initial, strict=True)]
    found = []
    for region in dynamics.regions:
        equations = [*(rate.xreplace(dict.fromkeys(infected, sp.S.Zero)) for rate in region.rhs), *infected, *given]
        if any(equation.has(sp.nan, sp.zoo) for equation in equations):
            continue
        parts = components(equations, states)
        is_chosen = any(part.dimension for part in parts)
        for extra in (*empty, *totals, *starts[::-1]):
            if any(part.dimension for part in parts) and (narrower := components([*equations, extra], states)):
                equations, parts = [*equations, extra], narrower
        for part in (part for part in parts if not part.roots and not part.free):
            locus, value = locus_of(dynamics, region, part), Precise({**dynamics.values, **part.coordinates})
            if all(map(value, (*locus.membership, *where))):
                found.append((region, tuple(map(tidy, locus.coordinates(states))), is_chosen))
    fullest = max((sum(x != 0 for x in point) for _, point, _ in found), default=0)
    found = [entry for entry in found if sum(x != 0 for x in entry[1]) == fullest]
    if len(found) != 1:
        fault = "several disease-free equilibria" if found else "no disease-free equilibrium in closed form"
        fault = f"no disease-free equilibrium at {wanted}" if wanted and not found else fault
        raise NoReproductionNumber(
            f"there is {fault}; name one, as in 'point DFE = (...)' and 'infected ... at DFE'".replace(
                "is several", "are several"
            )
        )
    return found[0]


def _infections(
    rates: Sequence[sp.Expr], infected: Sequence[sp.Symbol], dynamics: Dynamics, at: dict
) -> tuple[sp.Expr, ...]:
    """The gains of the infected equations, except for those that another infected class loses."""
    states = dynamics.states
    healthy = [x for x in states if x not in infected]
    inside = Precise(
        {
            **{p: v or sp.Rational(1, 1000) for p, v in dynamics.values.items()},
            **{x: at[x] or sp.Rational(1, 10**6) for x in states},
        }
    )
    losses = [{split(term, states)[1] for term in terms(rate, states) if inside(term) < 0} for rate in rates]
    found = []
    for i, rate in enumerate(rates):
        lost, new = set().union(*losses[:i], *losses[i + 1 :]), list[sp.Expr]()
        for whole in sp.Add.make_args(rate):
            shapes = {term: split(term, states)[1] for term in terms(whole, states)}
            gains = [term for term in shapes if inside(term) > 0]
            # A product such as a V (1 - I) is an infection of the share that is still healthy.
            saturates = len(gains) == 1 < len(shapes) and all(has_factor(shapes[t], shapes[gains[0]]) for t in shapes)
            if saturates and shapes[gains[0]] != infected[i]:
                new += shapes
            else:
                new += (t for t in gains if shapes[t] not in lost or not shapes[t].free_symbols.isdisjoint(healthy))
        found.append(sp.Add(*new))
    if not any(found):
        raise NoReproductionNumber(
            "no term of the infected equations is a new infection; check the 'infected' statement"
        )
    return tuple(found)


def _spectral_radius(matrix: sp.Matrix, facts: Facts) -> sp.Expr | None:
    """For a matrix with no negative entry it is the largest real eigenvalue."""
    if matrix.rows <= 1:
        return shortest([matrix[0], tidy(matrix[0])]) if matrix.rows else sp.S.Zero
    roots = []
    for factor in characteristic_factors(matrix):
        middle = tidy(-factor[0] / len(factor))
        if len(factor) == 1:
            roots.append(middle)
        elif not any(factor[:-1]):
            roots.append(sp.root(factored(-factor[-1]), len(factor)))
        elif len(factor) == 2:
            roots.append(middle + sp.sqrt(tidy(middle**2 - factor[1])))
        else:
            return None
    roots = list(dict.fromkeys(root for root in roots if root != 0)) or [sp.S.Zero]
    return without_kinks(sp.Max(*roots, evaluate=False), facts) if len(roots) > 1 else roots[0]


def _sensitivities(formula: sp.Expr, dynamics: Dynamics) -> tuple[tuple[sp.Symbol, sp.Expr, float], ...]:
    value = Precise(dynamics.values)
    active = max(formula.args, key=value) if isinstance(formula, sp.Max) else formula
    indices = ((p, tidy(p * active.diff(p) / active)) for p in dynamics.values if active.has(p))
    return tuple((p, index, float(value(index))) for p, index in indices if value(index) == value(index))
