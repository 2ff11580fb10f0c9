"""Boundedness on the orthant, from V = sum of w_i x_i with D^a V + rate V <= supply."""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass, field

import sympy as sp

from fracc.symbolic.conditions import reduced, without_kinks
from fracc.symbolic.facts import Facts, relation
from fracc.symbolic.numerics import Precise
from fracc.symbolic.polynomials import Ring
from fracc.symbolic.tidy import by_shape, factored, size, split, terms, tidy
from fracc.theory.premises import Premises
from fracc.theory.weights import Ledger, Weights, candidates, transfers


@dataclass(frozen=True)
class Bound:
    """With a positive rate, limsup V <= limit and {V <= limit} is invariant. With rate 0, V <= V(0), the limit."""

    weights: Weights
    function: sp.Expr
    derivative: tuple[sp.Expr, ...]  # D^a V in each region
    rate: sp.Expr
    supply: sp.Expr
    limit: sp.Expr
    name: sp.Symbol  # for the limit
    conditions: tuple[sp.Basic, ...]
    where: dict[sp.Symbol, sp.Expr]  # abbreviations in the rate, supply and limit; each may use earlier ones
    value: float | None  # the limit at the present values, if the conditions hold there

    @property
    def formula(self) -> sp.Expr:
        limit = self.limit
        for symbol, meaning in reversed(self.where.items()):
            limit = limit.xreplace({symbol: meaning})
        return limit


def boundedness(premises: Premises) -> Bound | None:
    """The best bound found: one that holds now, for most parameter values, with decay, and with a short formula."""
    states, ledgers = premises.states, []
    for region in premises.dynamics.regions:
        ledgers.append(Ledger[sp.Expr]())
        for i, expr in enumerate(region.rhs):
            for term in sp.Add.make_args(expr):
                for part in _parts(term, states):
                    coefficient, shape = split(part, states)
                    ledgers[-1].add(shape, i, coefficient)
    linear, nonlinear = sp.sift([pair for ledger in ledgers for pair in ledger.rows.items()], lambda p: p[0].is_Symbol, binary=True)
    rows = [row for shape, row in nonlinear if shape != 1]
    rows += [edge for _, row in linear for edge in transfers(row)] + [row for _, row in linear]
    trials = candidates(rows, len(states), premises.dynamics.facts)
    found = [bound for weights in trials if (bound := _bound(premises, ledgers, weights))]
    if not any(bound.rate != 0 and not bound.conditions for bound in found):
        # Weights that only just stop growth, in different states, may give decay in all when averaged.
        pairs = itertools.islice(itertools.combinations([b.weights for b in found if b.rate == 0], 2), 4)
        means = (tuple(tidy((a + b) / 2) for a, b in zip(*pair, strict=True)) for pair in pairs)
        found += filter(None, (_bound(premises, ledgers, weights) for weights in means))
    reaches = (premises.dynamics.facts.samples.where(bound.conditions).count // 10 for bound in found)
    ranks = [(b.value is None, -n, b.rate == 0, size(b.formula) + size(b.function)) for b, n in zip(found, reaches, strict=True)]
    return found[ranks.index(min(ranks))] if found else None


def _parts(term: sp.Expr, states: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """A product multiplied out. A bracket with a constant in it stays whole above a bar, as in (y - T)/(c + y - T)."""
    parts = terms(term, states, fully=True)
    is_quotient = sp.denom(term).has(*states) and any(not sp.numer(part).has(*states) for part in parts)
    return [term] if is_quotient else parts


@dataclass
class _Estimate:
    """D^a V <= constant + the sum over states of their polynomials, under the conditions."""

    constant: sp.Expr = sp.S.Zero
    polynomials: dict[sp.Symbol, dict[int, sp.Expr]] = field(default_factory=lambda: defaultdict(dict))
    conditions: list[sp.Basic] = field(default_factory=list)

    def add(self, x: sp.Symbol, power: int, coefficient: sp.Expr) -> None:
        self.polynomials[x][power] = self.polynomials[x].get(power, 0) + coefficient


def _estimate(sums: dict[sp.Expr, sp.Expr], states: tuple[sp.Symbol, ...], facts: Facts) -> _Estimate | None:
    estimate = _Estimate()
    for shape, coefficient in sums.items():
        base, power = shape.as_base_exp()
        if base in states and power.is_Integer and power > 0:
            estimate.add(base, int(power), coefficient)
        elif facts.proves(relation(coefficient * shape, "<=")):
            continue
        elif not facts.proves(relation(shape, ">=")):
            return None
        elif (top := _ceiling(shape, states, facts)) is not None:
            estimate.constant += without_kinks(sp.Max(coefficient, 0), facts) * top
        elif facts.sign(coefficient) != 1:
            estimate.conditions.append(relation(coefficient, "<="))
        else:
            slopes = ((x, _ceiling(factored(shape / x), states, facts)) for x in states if shape.has(x))
            x, top = next((pair for pair in slopes if pair[1] is not None), (None, None))
            if x is None:
                return None
            estimate.add(x, 1, coefficient * top)
    return estimate


def _ceiling(shape: sp.Expr, states: tuple[sp.Symbol, ...], facts: Facts) -> sp.Expr | None:
    """A constant above a saturating term, such as x^2/(c + x^2): each monomial above the bar also stands below it."""
    if facts.patient(0).proves(relation(shape - 1, "<=")):
        return sp.S.One
    ring = Ring([shape])
    top, bottom = (by_shape(ring.expression(part), states) for part in ring.fraction(shape))
    is_positive = all(facts.proves(relation(m * c, ">=")) for part in (top, bottom) for m, c in part.items())
    if top.keys() <= bottom.keys() and is_positive and all(facts.sign(bottom[m]) == 1 for m in top):
        return tidy(sp.Add(*(c / bottom[m] for m, c in top.items())))
    return sp.S.One if facts.proves(relation(shape - 1, "<=")) else None


def _bound(premises: Premises, ledgers: list[Ledger[sp.Expr]], weights: Weights) -> Bound | None:
    dynamics, states, plain = premises.dynamics, premises.states, premises.dynamics.facts
    names, everywhere = dynamics.names(), premises.everywhere()
    rate = names.one("gamma", "kappa", "nu")
    sums = [ledger.weighted(weights) for ledger in ledgers]
    rates, growths, supplies, conditions, where = [], [], [], [], {}
    for region, total in zip(dynamics.regions, sums, strict=True):
        if not (estimate := _estimate(total, states, everywhere.given(*region.conditions))):
            return None
        conditions += estimate.conditions
        supply = estimate.constant
        for x, weight in zip(states, weights, strict=True):
            parts = {power: c for power, c in estimate.polynomials[x].items() if c != 0}
            slope, higher = parts.pop(1, sp.S.Zero), {power: plain.sign(c) for power, c in parts.items()}
            is_damped = set(higher.values()) <= {-1}
            if (is_damped and plain.sign(slope) == -1) or not higher or higher[max(higher)] != -1:
                conditions += [relation(c, "<=") for c in parts.values()]
                rates.append(tidy(-slope / weight))
                continue
            growths.append(tidy(slope / weight))
            slope += rate * weight
            if is_damped:
                supply += _peak(slope, -parts[min(parts)], min(parts))
            elif max(parts) == 3:
                summit = (parts[2] + sp.sqrt(_not_negative(tidy(parts[2] ** 2 - 3 * parts[3] * slope), plain, rate))) / (-3 * parts[3])
                name = next((n for n, e in where.items() if e == summit), None) or names.one(f"{x.name}_max")
                where[name] = summit
                supply += sp.Max(0, name * (tidy(slope) + parts[2] * name + parts[3] * name**2))
            else:
                return None
        supplies.append(supply)

    function = sp.Add(*map(sp.Mul, weights, states))
    if 0 in rates:
        if any(supplies):
            return None
        needs, least = [relation(each, ">=") for each in rates], sp.S.Zero
    else:
        needs = [relation(each, ">") for each in rates]
        rates = list(dict.fromkeys(rates)) or [next((g for g in growths if plain.sign(g) == 1), sp.S.One)]
        least = without_kinks(sp.Min(*rates, evaluate=False), plain) if len(rates) > 1 else rates[0]
    if sp.false in (conditions := reduced([*conditions, *needs], plain)):
        return None
    known = {rate: least} if size(least) <= 3 and not isinstance(least, sp.Min) else {}
    where = ({} if known else {rate: least}) | {name: meaning.xreplace(known) for name, meaning in where.items()}
    supply = sp.Max(*(tidy(each.xreplace(known)) if not each.has(sp.Max) else each.xreplace(known) for each in dict.fromkeys(supplies)))
    limit = supply / rate.xreplace(known) if least != 0 else function.xreplace(dict(zip(states, dynamics.system.initial, strict=True)))
    value = float(Precise({**dynamics.values, **where})(limit)) if premises.hold_now(conditions) else None
    derivative = tuple(sp.Add(*(c * shape for shape, c in total.items())) for total in sums)
    return Bound(weights, function, derivative, rate.xreplace(known), supply, limit, names.one("B", "sigma", "xi"), tuple(conditions), where, value)


def _peak(slope: sp.Expr, damping: sp.Expr, power: int) -> sp.Expr:
    """A bound on slope x - damping x^power for x >= 0, which is its maximum if the slope is positive."""
    if power == 2:
        return slope**2 / (4 * damping)
    slope = sp.Max(slope, 0)
    return sp.Rational(power - 1, power) * slope * (slope / (power * damping)) ** sp.Rational(1, power - 1)


def _not_negative(expr: sp.Expr, facts: Facts, rate: sp.Symbol) -> sp.Expr:
    return expr if facts.given(relation(rate, ">")).proves(relation(expr, ">=")) else sp.Max(expr, 0)
