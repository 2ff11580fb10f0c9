"""The signs that an expression can take, as far as its form and the signs of its coefficients show."""

from __future__ import annotations

import functools
import itertools
import math
import random
from collections.abc import Iterable, Mapping

import sympy as sp

from fracc.algebra.numerics import Precise
from fracc.algebra.polynomials import Polynomial, Ring, fraction_of, generators

Signs = frozenset[int]
ANY, ZERO, POSITIVE, NEGATIVE = frozenset((-1, 0, 1)), frozenset([0]), frozenset([1]), frozenset([-1])
NONNEGATIVE, NONZERO = POSITIVE | ZERO, POSITIVE | NEGATIVE
ALLOWED = {">": POSITIVE, ">=": NONNEGATIVE, "<": NEGATIVE, "<=": NEGATIVE | ZERO, "==": ZERO, "!=": NONZERO}

_LOOKED_UP_TERMS = 80
_FACTORED_TERMS = 20_000
_TRIALS = 24

Table = Mapping[sp.Expr, Signs]  # of symbols, and of expanded irreducible polynomials


@functools.cache
def times(a: Signs, b: Signs) -> Signs:
    return frozenset(x * y for x, y in itertools.product(a, b))


@functools.cache
def plus(a: Signs, b: Signs) -> Signs:
    return frozenset().union(*(ANY if x * y < 0 else {x or y} for x, y in itertools.product(a, b)))


def power(signs: Signs, exponent: int) -> Signs:
    """A divisor counts as not zero."""
    return frozenset(sign ** abs(exponent) for sign in signs if sign or exponent > 0) or ANY


def product(parts: Iterable[Signs]) -> Signs:
    return functools.reduce(times, parts, POSITIVE)


@functools.lru_cache(maxsize=1 << 14)
def _negative(expr: sp.Expr) -> sp.Expr:
    return -expr


def by_form(expr: sp.Expr, table: Table) -> Signs:
    known = table.get(expr, ANY)
    if expr.is_Add and known == ANY:
        known = times(NEGATIVE, table.get(_negative(expr), ANY))
    if expr.is_Rational:
        return frozenset([(expr.p > 0) - (expr.p < 0)])
    if expr.is_Symbol:
        return known
    if expr.is_number and (value := Precise({})(expr)) == value != 0:
        return POSITIVE if value > 0 else NEGATIVE
    if isinstance(expr, sp.Piecewise):
        return known & frozenset().union(*(by_form(value, table) for value, _ in expr.args))
    return known & _of_parts(expr, [by_form(argument, table) for argument in expr.args])


def _of_parts(expr: sp.Expr, parts: list[Signs]) -> Signs:
    if expr.is_Add:
        return functools.reduce(plus, parts)
    if expr.is_Mul:
        return product(parts)
    if expr.is_Pow and expr.exp.is_Integer:
        return power(parts[0], int(expr.exp))
    if expr.is_Pow:
        if parts[0] == POSITIVE:
            return POSITIVE
        return NONNEGATIVE if expr.exp.is_Rational or parts[0] <= NONNEGATIVE else ANY
    if isinstance(expr, sp.exp | sp.cosh) or (isinstance(expr, sp.gamma) and parts[0] == POSITIVE):
        return POSITIVE
    if isinstance(expr, sp.tanh | sp.sinh | sp.atan | sp.atanh | sp.asinh | sp.erf | sp.sign):
        return parts[0]
    if isinstance(expr, sp.Abs):
        return power(parts[0], 2)
    if isinstance(expr, sp.Min | sp.Max):
        choose = min if isinstance(expr, sp.Min) else max
        return functools.reduce(lambda a, b: frozenset(map(choose, itertools.product(a, b))), parts)
    return ANY


def by_coefficients(expr: sp.Expr, table: Table) -> Signs:
    """Those of its numerator and denominator, and if that leaves a doubt, those of their factors."""
    try:
        ring, top, bottom = fraction_of(expr)
    except ZeroDivisionError:
        return ANY
    known = [by_form(generator, table) for generator in ring.generators]
    if len(top) + len(bottom) > _LOOKED_UP_TERMS:
        whole = times(_of_polynomial(ring, top, known, table), power(_of_polynomial(ring, bottom, known, table), -1))
        if len(whole) == 1 or len(top) + len(bottom) > _FACTORED_TERMS:
            return whole
        if any(_changes_sign(ring, part, known, table) for part in (top, bottom)):
            return whole
    number, powers = ring.factored(expr)
    parts = (power(_of_polynomial(ring, factor, known, table), exponent) for factor, exponent in powers)
    return times(by_form(number, table), product(parts))


def _changes_sign(ring: Ring, polynomial: Polynomial, known: list[Signs], table: Table) -> bool:
    """Whether it takes both signs even without the factors that the table knows. Factoring it would then be futile."""
    for key in (key for key in table if key.is_Add and generators(key) <= ring.index.keys()):
        divisor = ring.numerator(key)
        while not divisor.is_constant() and not polynomial.is_zero() and not (split := divmod(polynomial, divisor))[1]:
            polynomial = split[0]
    draw, seen = random.Random(0), set()
    for _ in range(_TRIALS):
        value = polynomial(*(draw.choice(sorted(own)) * draw.randrange(1, 4 << draw.randrange(12)) for own in known))
        seen.add((value > 0) - (value < 0))
        if {1, -1} <= seen:
            return True
    return False


def _of_polynomial(ring: Ring, polynomial: Polynomial, known: list[Signs], table: Table) -> Signs:
    total = ZERO
    degrees = polynomial.degrees()
    doubtful = [k for k, signs in enumerate(known) if signs != POSITIVE and degrees[k] > 0]
    terms = polynomial.terms() if doubtful else zip(itertools.repeat(()), polynomial.coeffs())
    for powers, coefficient in terms:
        parts = product(power(known[k], int(powers[k])) for k in doubtful if powers[k])
        total = plus(total, times(POSITIVE if coefficient > 0 else NEGATIVE, parts))
        if total == ANY:
            break
    if len(total) > 1 and 1 < len(polynomial) <= _LOOKED_UP_TERMS:
        symbols = {g for g, k in zip(ring.generators, degrees, strict=False) if k > 0}
        if any(key.is_Add and len(key.args) == len(polynomial) and generators(key) == symbols for key in table):
            expanded = ring.expression(polynomial)
            total &= table.get(expanded, ANY) & times(NEGATIVE, table.get(-expanded, ANY))
    return total or ANY


def without_root(expr: sp.Expr, table: Table) -> sp.Expr:
    """An expression of the same sign. That rids a threshold such as sqrt(Q) - 1 of its root.

    Q^(1/n) - 1 has the sign of Q - 1. With D >= m^2, m + sqrt(D) - 1 has that of its product with 1 - m + sqrt(D).
    """
    terms = sp.Add.make_args(expr)
    if expr.is_Add and sp.S.One in terms:
        return -without_root(-expr, table)
    roots = [term for term in terms if any(_is_root(factor) for factor in sp.Mul.make_args(term))]
    if len(roots) != 1 or -1 not in terms or not by_form(roots[0], table) <= NONNEGATIVE:
        return expr
    degree = math.lcm(*(factor.exp.q for factor in sp.Mul.make_args(roots[0]) if _is_root(factor)))
    radicand, middle = roots[0] ** degree, expr + 1 - roots[0]
    if middle == 0:
        return radicand - 1
    if degree == 2 and by_coefficients(radicand - middle**2, table) <= NONNEGATIVE:
        return radicand - (1 - middle) ** 2
    return expr


def _is_root(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Rational and not expr.exp.is_Integer)
