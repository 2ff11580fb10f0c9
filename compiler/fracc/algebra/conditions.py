"""Conditions in the form that a paper would state: what the assumptions decide is dropped, and the rest is short."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import sympy as sp

from fracc.algebra import signs, slacks
from fracc.algebra.facts import Facts, conjuncts, relation
from fracc.algebra.polynomials import factors, powers_of
from fracc.algebra.tidy import factored, size, tidy

_LARGEST = 150  # terms; a longer condition is left as it is
_COMPARED = 2000  # terms; a longer one is not compared with a threshold
_DOUBT = 1.8  # a form that shows its sign may be this many times longer
_FLIPPED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def simplified(condition: sp.Basic, facts: Facts) -> sp.Basic:
    """An equivalent condition, given the facts: true, false, or what is left to ask."""
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*(simplified(part, facts) for part in condition.args))
    if not condition.is_Relational:
        return condition
    if facts.proves(condition):
        return sp.true
    if facts.refutes(condition):
        return sp.false
    if isinstance(condition, sp.Ne) and (side := _only_side(condition, facts)):
        condition = relation(condition.lhs, side, condition.rhs)
    if (named := _through_threshold(condition, facts)) is not None:
        return named
    forms = list(facts.forms(condition.lhs - condition.rhs, _LARGEST))
    candidates = [_comparison(form, condition.rel_op, facts) for form in forms[::-1]] or [condition]
    coordinates = facts.definitions.keys() - facts.letters
    # A condition in the parameters alone is worth some length.
    return min(candidates, key=lambda c: size(c) * (3 if c.free_symbols & coordinates else 1))


def _only_side(condition: sp.Basic, facts: Facts) -> str | None:
    """A quantity that cannot be negative is asked to be positive, not to differ from zero."""
    glance = facts.with_effort(0)
    return next((side for side in "><" if glance.proves(relation(condition.lhs, f"{side}=", condition.rhs))), None)


def _through_threshold(condition: sp.Basic, facts: Facts) -> sp.Basic | None:
    """The condition as R > 1 or R < 1, if its difference is a multiple of R - 1 with a known sign."""
    differences = list(facts.forms(condition.lhs - condition.rhs, _COMPARED))
    for name in facts.thresholds:
        gap = condition.lhs - condition.rhs
        if facts.samples.covers(gap - name) and not facts.samples.have_linked_signs(gap, name - 1):
            continue
        for difference, excess in itertools.product(differences, facts.forms(name - 1)):
            if len(found := facts.evident_signs(difference / excess)) == 1 and 0 not in found:
                _, powers = factors(difference / excess)
                if all(facts.sign(factor) for factor, _ in powers):
                    return relation(name, condition.rel_op if 1 in found else _FLIPPED[condition.rel_op], sp.S.One)
    return None


def _comparison(expr: sp.Expr, operator: str, facts: Facts) -> sp.Basic:
    number, powers = factors(expr)
    kept = sp.sign(number)
    for factor, power in powers:
        if sign := facts.sign(factor):
            kept *= sign ** abs(power)
        elif power % 2:
            kept *= factor if power > 0 or operator in ("<", ">", "!=") else 1 / factor
        elif power > 0 and not facts.proves(relation(factor, "!=")):
            kept *= factor**2
    kept = factored(kept)
    if operator in ("<=", ">=") and sp.numer(kept).is_number and not kept.is_number:
        return _comparison(1 / kept, operator[0], facts)
    if kept.as_coeff_Mul()[0] in (1, -1) and (plain := of_same_sign(kept.as_coeff_Mul()[1], facts)) is not None:
        return _comparison(kept.as_coeff_Mul()[0] * plain, operator, facts)
    plus, minus = sp.sift(sp.Add.make_args(kept), lambda term: not term.could_extract_minus_sign(), binary=True)
    if kept.is_Add and not minus:
        minus, plus = sp.sift(plus, lambda term: any(map(_has_both_signs, sp.Mul.make_args(term))), binary=True)
        plus, minus = (plus, minus) if plus else (minus, plus)
    if not (kept.is_Add and plus and minus):
        return relation(-kept, _FLIPPED[operator]) if not plus else relation(kept, operator)
    left, right = tidy(sp.Add(*plus)), tidy(-sp.Add(*minus))
    if left.is_number or (size(right) < size(left) and not right.is_number):
        return relation(right, _FLIPPED[operator], left)
    return relation(left, operator, right)


def of_same_sign(expr: sp.Expr, facts: Facts) -> sp.Expr | None:
    """log(u) has the sign of u - 1, a root that of its radicand, and cos(pi u/2) that of 1 - u for 0 < u < 2."""
    if isinstance(expr, sp.log) and facts.sign(expr.args[0]) == 1:
        return expr.args[0] - 1
    if (
        expr.is_Pow
        and not expr.exp.is_Integer
        and facts.sign(expr.exp) == 1
        and facts.proves(relation(expr.base, ">="))
    ):
        return expr.base
    if isinstance(expr, sp.cos) and facts.sign(u := 2 * expr.args[0] / sp.pi) == facts.sign(2 - u) == 1:
        return 1 - u
    return None


def _has_both_signs(expr: sp.Expr) -> bool:
    return expr.is_Add and len({term.could_extract_minus_sign() for term in expr.args}) == 2


def reduced(conditions: Iterable[sp.Basic], facts: Facts) -> tuple[sp.Basic, ...]:
    """A conjunction with each part simplified and none implied by the others. It is (false,) if it cannot hold."""
    kept: list[sp.Basic] = []
    for condition in sorted(conjuncts(conditions), key=lambda c: (isinstance(c, sp.Ne), size(c))):
        result = simplified(condition, facts.given(*kept))
        if result == sp.false:
            return (sp.false,)
        kept += conjuncts([result])
    for condition in kept[-2::-1]:
        others = [other for other in kept if other is not condition]
        if facts.given(*others).proves(condition):
            kept = others
    return tuple(kept)


def clearest(expr: sp.Expr, facts: Facts) -> sp.Expr:
    """A short form, and if that is not much longer, one that shows its sign: with 1 - p as a bracket, where p < 1."""
    forms = [expr, tidy(expr)]
    if shares := slacks.shares_in(expr, facts.slacks):
        for parts in ([expr], sp.Add.make_args(expr)):
            homogeneous = (factored(slacks.with_slacks(part, shares, {})[0]) for part in parts)
            forms.insert(0, sp.Add(*(slacks.without_slacks(part, shares) for part in homogeneous)))
    return min(forms, key=lambda form: size(form) * (1 if len(signs.by_form(form, facts.table)) == 1 else _DOUBT))


def with_positive_brackets(expr: sp.Expr, facts: Facts) -> sp.Expr:
    """A product with a minus sign, which goes into a bracket that is known to be negative."""
    number, parts = expr.as_coeff_mul()
    for part in parts if number < 0 else ():
        base, power = part.as_base_exp()
        if base.is_Add and power.is_odd and facts.with_effort(0).sign(base) == -1:
            return sp.Mul(-number, (-base) ** power, *(other for other in parts if other is not part))
    return expr


def solved_for(condition: sp.Basic, variable: sp.Symbol, facts: Facts) -> sp.Basic:
    """The condition with the variable alone on its left, if it is linear in it."""
    parts = powers_of(condition.lhs - condition.rhs, variable) if condition.is_Relational else None
    if not parts or len(parts) != 2 or not (slope := facts.sign(parts[1])):
        return condition
    return relation(variable, condition.rel_op if slope > 0 else _FLIPPED[condition.rel_op], tidy(-parts[0] / parts[1]))


def without_kinks(expr: sp.Expr, facts: Facts) -> sp.Expr:
    """Resolves the absolute values, minima and maxima that the facts decide."""

    def resolve(node: sp.Expr) -> sp.Expr:
        choices = (node.args[0], -node.args[0]) if isinstance(node, sp.Abs) else node.args
        operator = "<=" if isinstance(node, sp.Min) else ">="
        kept = list(choices)
        for choice in choices[::-1]:
            if any(other is not choice and facts.proves(relation(other, operator, choice)) for other in kept):
                kept.remove(choice)
        return kept[0] if len(kept) == 1 else node if isinstance(node, sp.Abs) else node.func(*kept, evaluate=False)

    return expr.replace(lambda node: isinstance(node, sp.Abs | sp.Min | sp.Max), resolve)
