"""Short forms of rational expressions: factored, with sums grouped as a person would group them."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable

import sympy as sp

from fracc.algebra.polynomials import Polynomial, Ring, coefficients, degree, factorised, fraction_of, multiplied_out

_GROUPED_TERMS = 120  # longer sums are left expanded


@functools.lru_cache(maxsize=1 << 16)
def size(expr: sp.Basic) -> int:
    """About how many symbols and digits a formula shows."""
    if expr.is_Rational:
        return 1 + (expr.p.bit_length() + expr.q.bit_length()) // 12
    if not expr.args:
        return 1
    if expr.is_Pow and expr.exp.is_Integer:
        return size(expr.base) + (abs(expr.exp.p) > 1 and not expr.base.is_Symbol)
    if expr.is_Mul:
        return sum(size(part) for part in expr.args if part != -1)
    return sum(map(size, expr.args)) + (not expr.is_Add)


def shortest(candidates: Iterable[sp.Expr]) -> sp.Expr:
    return min(candidates, key=size)


@functools.lru_cache(maxsize=1 << 12)
def factored(expr: sp.Expr) -> sp.Expr:
    """One fraction in lowest terms."""
    ring = fraction_of(expr)[0]
    number, powers = ring.factored(expr)
    return _product(ring, number, powers)


@functools.lru_cache(maxsize=1 << 12)
def tidy(expr: sp.Expr) -> sp.Expr:
    """The shorter of one factored fraction and a sum of factored terms."""
    if expr.is_Atom:
        return expr
    whole = factored(expr)
    forms = [whole, sp.Add(*map(factored, expr.args))] if expr.is_Add and size(whole) > 2 else [whole]
    top, bottom = sp.fraction(whole)
    if top.is_Add and not bottom.has(sp.Add):
        forms.append(sp.Add(*(term / bottom for term in top.args)))
        forms.append(sp.Add(*(term / bottom for term in sp.Add.make_args(multiplied_out(top)))))
    return shortest(forms)


def written(ring: Ring, polynomial: Polynomial) -> sp.Expr:
    number, powers = factorised(polynomial)
    return _product(ring, sp.Integer(int(number)), [(factor, int(power)) for factor, power in powers])


def _product(ring: Ring, number: sp.Rational, powers: list[tuple[Polynomial, int]]) -> sp.Expr:
    """Signs go into the factors: each has mostly positive terms, and one that has both kinds takes a leftover minus."""
    signed = []
    for factor, power in powers:
        if _balance(factor) < 0:
            factor, number = -factor, number * (-1) ** abs(power)
        signed.append((factor, power))
    mixed = [k for k, (factor, power) in enumerate(signed) if power % 2 and abs(_balance(factor)) < len(factor)]
    if number < 0 and mixed:
        k = min(mixed, key=lambda k: (signed[k][1] < 0, _balance(signed[k][0])))
        signed[k], number = (-signed[k][0], signed[k][1]), -number
    return sp.Mul(number, *(_grouped(ring, factor) ** power for factor, power in signed))


def _balance(polynomial: Polynomial) -> int:
    return sum(1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs())


def _grouped(ring: Ring, polynomial: Polynomial) -> sp.Expr:
    expanded = ring.expression(polynomial)
    return _regrouped(expanded) if 2 < len(polynomial) <= _GROUPED_TERMS else expanded


@functools.lru_cache(maxsize=1 << 12)
def _regrouped(expanded: sp.Expr) -> sp.Expr:
    """An irreducible polynomial, split by the powers of the variable that lets its parts factor best."""
    ring, polynomial, _ = fraction_of(expanded)
    best, least = None, _letters(polynomial)
    for variable in range(len(ring.generators)):
        if degree(polynomial, variable) > 0:
            generator = polynomial.context().gen(variable)
            parts = [c * generator**k for k, c in enumerate(coefficients(polynomial, variable)) if not c.is_zero()]
            for split in (parts, [parts[0], polynomial - parts[0]])[: 1 + (len(parts) > 2)]:
                cost = sum(1 + sum(_letters(f) - (len(f) == 1) for f, _ in factorised(part)[1]) for part in split)
                if cost < least:
                    best, least = split, cost
    if best is None:
        return expanded
    return sp.Add(*(_part(ring, part) for part in best))


def _part(ring: Ring, polynomial: Polynomial) -> sp.Expr:
    number, powers = factorised(polynomial)
    if len(powers) == 1 and powers[0][1] == 1:
        return int(number) * _grouped(ring, powers[0][0])
    return written(ring, polynomial)


def _letters(polynomial: Polynomial) -> int:
    return sum(1 + sum(1 for power in powers if power) for powers in polynomial.monoms())


def terms(expr: sp.Expr, variables: Collection[sp.Symbol], fully: bool = False) -> list[sp.Expr]:
    """The terms of a sum, with a product multiplied out over its one bracket in `variables`, or `fully` over all."""
    if expr.is_Add:
        return [term for part in expr.args for term in terms(part, variables, fully)]
    parts = sp.Mul.make_args(expr)
    brackets = [part for part in parts if part.is_Add and not part.free_symbols.isdisjoint(variables)]
    if not brackets or (len(brackets) > 1 and not fully):
        return [] if expr == 0 else [expr]
    rest = sp.Mul(*(part for part in parts if part is not brackets[0]))
    return [term for part in brackets[0].args for term in terms(rest * part, variables, fully)]


def has_factor(product: sp.Expr, variable: sp.Symbol) -> bool:
    powers = (part.as_base_exp() for part in sp.Mul.make_args(product))
    return any(base == variable and power.is_Integer and power > 0 for base, power in powers)


def by_shape(polynomial: sp.Expr, variables: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each monomial in `variables` and in functions of them. No divisor may hold a variable."""
    ring = Ring([polynomial])
    top, bottom = map(ring.expression, ring.fraction(polynomial))
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(top):
        coefficient, shape = term.as_independent(*variables, as_Add=False)
        found[shape] = found.get(shape, 0) + coefficient / bottom
    return found


def split(term: sp.Expr, variables: Collection[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """A product as a coefficient and a shape: the part in `variables`, in a form that is the same for its multiples."""
    ring = fraction_of(term)[0]
    number, powers = ring.factored(term)
    moving = [k for k, generator in enumerate(ring.generators) if not generator.free_symbols.isdisjoint(variables)]
    varying, fixed = sp.sift(powers, lambda pair: any(degree(pair[0], k) > 0 for k in moving), binary=True)
    for k, (factor, power) in enumerate(varying):
        if _balance(factor) < 0:
            varying[k], number = (-factor, power), number * (-1) ** abs(power)
    return _product(ring, number, fixed), _product(ring, sp.S.One, varying)
