"""Lyapunov functions whose derivative is negative by its squared deviations, everywhere or near the equilibrium."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from fracc.algebra.conditions import reduced, simplified
from fracc.algebra.facts import Facts, conjuncts, negation, relation
from fracc.algebra.linear import leading_minors
from fracc.algebra.regions import Region
from fracc.algebra.tidy import tidy
from fracc.derivation.global_theory.deviations import Kind, coefficients_of, term_of
from fracc.derivation.global_theory.enclosures import enclosure
from fracc.derivation.global_theory.premises import for_all_states
from fracc.derivation.global_theory.setting import Setting, pins_from
from fracc.derivation.global_theory.weights import Weights, candidates, transfers
from fracc.proofs.lemmas.decomposition import QuadraticForm, Signed, Term
from fracc.proofs.lemmas.lyapunov import Lyapunov

Forms = Mapping[sp.Symbol, str]  # "linear", "volterra" or "quadratic", for each state


def by_deviations(setting: Setting, forms: Forms) -> Iterator[Lyapunov]:
    """For each set of weights, the strongest certificate."""
    tables = [coefficients_of(setting, region, forms) for region in setting.regions]
    crossed, single = [], []
    for kind, row in (pair for each in tables for pair in each.rows.items()):
        signs = {setting.existing.sign(c) for c in row.values()}
        if len(set(kind.states)) == 2 and len(row) == 2 and signs in ({1}, {-1}):
            # Cross terms of one sign cannot cancel. They do least harm when they are equal.
            crossed.append({i: c * (-1) ** k for k, (i, c) in enumerate(row.items())})
        elif len(set(kind.states)) == 2 or kind.shape.free_symbols & (set(forms) - set(kind.states)):
            crossed.insert(0, row)
        elif len(kind.states) == 1:
            single += [row, *transfers(row)]
    everywhere = setting.premises.everywhere(setting.existing, [x for x in forms if forms[x] == "volterra"])
    for weights in candidates([*crossed, *single], len(forms), setting.existing):
        sums = (table.weighted(weights, setting.simplest) for table in tables)
        parts = [
            _derivative(setting, forms, total, region, everywhere)
            for total, region in zip(sums, setting.regions, strict=True)
        ]
        if all(parts):
            choices = ((is_strict, is_regional) for is_regional in (False, True) for is_strict in (False, True))
            attempts = (
                _certificate(setting, forms, weights, list(filter(None, parts)), everywhere, *choice)
                for choice in choices
            )
            yield from filter(None, [next(filter(None, attempts), None)])


@dataclass
class Derivative:
    """W in one region."""

    region: Region
    settled: list[Term] = field(default_factory=list)  # the terms whose sign needs at most the `conditions`
    conditions: list[sp.Basic] = field(default_factory=list)
    diagonal: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # what multiplies each other state's square


def _square(setting: Setting, forms: Forms, x: sp.Symbol) -> sp.Expr:
    return x if forms[x] == "linear" else (x - setting.target[x]) ** 2


def _derivative(
    setting: Setting, forms: Forms, total: Mapping[Kind, sp.Expr], region: Region, facts: Facts
) -> Derivative | None:
    states, facts, found = setting.states, facts.given(*region.conditions), Derivative(region)
    groups: dict[tuple[sp.Symbol, ...], list[sp.Expr]] = defaultdict(list)
    for (deviations, shape), coefficient in total.items():
        groups[tuple(dict.fromkeys(deviations))].append(coefficient * shape)
    if (rest := sp.Add(*groups.pop((), []))) != 0:
        if not facts.proves(relation(rest, "<=")):
            return None
        found.settled.append(Signed(tidy(rest)))
    for x in (x for x in states if (x,) in groups):
        # A term in other states is set aside if it only helps, unless nothing else would.
        parts, others = groups.pop((x,)), [y for y in states if y != x]
        helpful = [part for part in parts if others and part.has(*others) and facts.proves(relation(part, "<="))]
        helpful = helpful if len(helpful) < len(parts) else []
        found.settled += (Signed(part, _square(setting, forms, x)) for part in helpful)
        found.diagonal[x] = tidy(sp.Add(*parts) - sp.Add(*helpful))
    return found if not groups or _with_cross_terms(found, setting, forms, groups, facts) else None


def _with_cross_terms(
    found: Derivative, setting: Setting, forms: Forms, crossed: Mapping[tuple, list[sp.Expr]], facts: Facts
) -> bool:
    """Adds the quadratic form of the states that are still coupled, and Sylvester's conditions for it."""
    states = setting.states
    coupled = [x for x in states if any(x in pair for pair in crossed)]
    if any(forms[x] == "linear" for x in coupled) or any(sp.Add(*parts).has(*states) for parts in crossed.values()):
        return False
    matrix = sp.zeros(len(coupled))
    for k, x in enumerate(coupled):
        constant, rest = found.diagonal.pop(x, sp.S.Zero).expand().as_independent(*states, as_Add=True)
        if not facts.proves(relation(rest, "<=")):
            return False
        matrix[k, k] = tidy(-constant)
        found.settled += [Signed(tidy(rest), _square(setting, forms, x))] * (rest != 0)
    for (x, y), parts in crossed.items():
        matrix[coupled.index(x), coupled.index(y)] = matrix[coupled.index(y), coupled.index(x)] = tidy(
            -sp.Add(*parts) / 2
        )
    found.settled.append(QuadraticForm(tuple(x - setting.target[x] for x in coupled), sp.ImmutableMatrix(matrix)))
    found.conditions += (relation(minor, ">") for minor in leading_minors(matrix))
    return True


def _certificate(
    setting: Setting,
    forms: Forms,
    weights: Weights,
    parts: Sequence[Derivative],
    everywhere: Facts,
    is_strict: bool,
    is_regional: bool,
) -> Lyapunov | None:
    states, target, existing = setting.states, setting.target, setting.existing
    conditions = [relation(target[x], ">") for x in states if forms[x] == "volterra"]
    limits = []
    for part in parts:
        facts = everywhere.given(*part.region.conditions)
        conditions += part.conditions
        for q in (q for q in part.diagonal.values() if q != 0):
            condition = for_all_states(q, is_strict, states, facts, setting.holds_now)
            if condition == sp.false and is_regional and q.has(*states):
                limits.append((part.region, simplified(relation(q, "<"), facts)))
                if (there := q.xreplace(target)).has(sp.nan, sp.zoo):
                    return None
                condition = relation(there, "<") if part is parts[0] else sp.true
            conditions.append(condition)
    stated = reduced(conditions, existing)
    has_samples = not existing.samples.count or setting.may_hold(stated)
    if sp.false in (*stated, *(limit for _, limit in limits)) or not has_samples or is_regional != bool(limits):
        return None

    region = conjuncts(sp.Or(*map(negation, own.conditions), limit) for own, limit in limits)
    facts, terms = everywhere.given(*stated, *region), []
    for part in parts:
        there = facts.given(*part.region.conditions)
        negative = [x for x, q in part.diagonal.items() if q != 0 and (is_strict or there.proves(relation(q, "<")))]
        squares = (
            Signed(q, _square(setting, forms, x), (x - target[x],) * (x in negative))
            for x, q in part.diagonal.items()
            if q != 0
        )
        terms.append([*squares, *part.settled])
    if (pins := pins_from(setting, terms, [x for x in states if forms[x] == "linear"], facts)) is None:
        return None
    function = sp.Add(*(w * term_of(x, target[x], forms[x]) for w, x in zip(weights, states, strict=True)))
    certificate = setting.certificate(function, stated, terms, pins)
    if not limits:
        return certificate
    walled = enclosure(setting, region, [limit for _, limit in limits], everywhere.given(*stated))
    return replace(certificate, enclosure=walled) if walled else None
