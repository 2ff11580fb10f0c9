"""Rational functions in FLINT, which is hundreds of times faster at them than SymPy.

Whatever is not a sum, product or whole power, such as exp(x) or r^alpha, counts as one more variable. An identity
found this way is a true one, but relations among such variables go unnoticed.
"""

from __future__ import annotations

import functools
import math
import operator
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import flint
import sympy as sp

Polynomial = Any  # flint.fmpz_mpoly
Factors = tuple[tuple[sp.Expr, int], ...]

_SYMPY_ORDER = functools.cmp_to_key(sp.Basic.compare)
_SPREAD = 300  # the estimate is seldom this many times too high
_TRACTABLE = 20_000_000  # past this estimate of its terms, an expression is not multiplied out just to count them


class Ring:
    """The polynomials in `leading` and in whatever else `expressions` are built from."""

    def __init__(self, expressions: Iterable[sp.Expr], leading: Sequence[sp.Expr] = ()) -> None:
        found = {generator for expr in expressions for generator in generators(expr)}
        self.generators = (*leading, *sorted(found - set(leading), key=sort_key))
        self.index = {generator: k for k, generator in enumerate(self.generators)}
        self._context = flint.fmpz_mpoly_ctx.get(("x", max(1, len(self.generators))), "lex")
        self._one = self._context.constant(1)
        self._known: dict[sp.Expr, tuple[Polynomial, Polynomial]] = {}
        self._factored: dict[sp.Expr, tuple[sp.Rational, list[tuple[Polynomial, int]]]] = {}

    def fraction(self, expr: sp.Expr) -> tuple[Polynomial, Polynomial]:
        """The numerator and denominator in lowest terms."""
        if expr not in self._known:
            self._known[expr] = self._fraction(expr)
        return self._known[expr]

    def _fraction(self, expr: sp.Expr) -> tuple[Polynomial, Polynomial]:
        one = self._one
        if expr.is_Rational:
            return one * expr.p, one * expr.q
        if expr.is_Add or expr.is_Mul:
            top, bottom = self.fraction(expr.args[0])
            for a, b in map(self.fraction, expr.args[1:]):
                if expr.is_Mul:
                    top, bottom = top * a, bottom if b.is_one() else bottom * b
                elif bottom == b:
                    top = top + a
                else:
                    common = bottom.gcd(b)
                    top, bottom = top * (b / common) + a * (bottom / common), bottom * (b / common)
            if bottom.is_one():
                return top, bottom
            common = top.gcd(bottom)
            return top / common, bottom / common
        base, power = _whole_power(expr)
        if power == 1:
            return self._context.gen(self.index[base]), one
        top, bottom = self.fraction(base)
        if power < 0 and top.is_zero():
            raise ZeroDivisionError(f"{base} is zero")
        return (top**power, bottom**power) if power > 0 else (bottom**-power, top**-power)

    def numerator(self, expr: sp.Expr) -> Polynomial:
        return self.fraction(expr)[0]

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        terms = (
            (int(coefficient), tuple((g, int(k)) for g, k in zip(self.generators, powers, strict=False) if k))
            for powers, coefficient in polynomial.terms()
        )
        return _sum_of(tuple(terms))

    def factored(self, expr: sp.Expr) -> tuple[sp.Rational, list[tuple[Polynomial, int]]]:
        """A number and irreducible factors. Those of the denominator have negative powers."""
        if expr not in self._factored:
            (above, upper), (below, lower) = map(factorised, self.fraction(expr))
            powers = [*((f, int(k)) for f, k in upper), *((f, -int(k)) for f, k in lower)]
            self._factored[expr] = sp.Rational(int(above), int(below)), powers
        return self._factored[expr]


@functools.lru_cache(maxsize=1 << 13)
def _sum_of(terms: tuple[tuple[int, Factors], ...]) -> sp.Expr:
    """Distinct monomials in symbols need only be put in SymPy's order, which is far quicker than its evaluation."""
    if not all(g.is_Symbol for _, powers in terms for g, _ in powers):
        return sp.Add(*(sp.Mul(coefficient, *(g**k for g, k in powers)) for coefficient, powers in terms))
    monomials = sorted((_monomial(*term) for term in terms if term[1]), key=_SYMPY_ORDER)
    return sp.Add(*(coefficient for coefficient, powers in terms if not powers), *monomials, evaluate=False)


@functools.lru_cache(maxsize=1 << 15)
def _monomial(coefficient: int, powers: Factors) -> sp.Expr:
    number = [coefficient] if coefficient != 1 else []
    return sp.Mul(*number, *sorted((g**k for g, k in powers), key=_SYMPY_ORDER), evaluate=False)


@functools.lru_cache(maxsize=1 << 12)
def fraction_of(expr: sp.Expr) -> tuple[Ring, Polynomial, Polynomial]:
    """The numerator and denominator in a ring of their own. The same expression is asked about many times."""
    ring = Ring([expr])
    return ring, *ring.fraction(expr)


@functools.lru_cache(maxsize=1 << 16)
def generators(expr: sp.Expr) -> frozenset[sp.Expr]:
    if expr.is_Rational:
        return frozenset()
    if expr.is_Add or expr.is_Mul:
        return frozenset().union(*map(generators, expr.args))
    base, power = _whole_power(expr)
    return frozenset([base]) if power == 1 else generators(base)


def substituted(expr: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """With values for some of its generators."""
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(substituted(part, values) for part in expr.args))
    base, power = _whole_power(expr)
    return values.get(base, base) if power == 1 else substituted(base, values) ** power


@functools.lru_cache(maxsize=1 << 12)
def sort_key(expr: sp.Basic) -> tuple[bool, str]:
    return not expr.is_Symbol, expr.name if expr.is_Symbol else str(expr)


def _whole_power(expr: sp.Expr) -> tuple[sp.Expr, int]:
    """x^(-3/2) is sqrt(x) to the power -3, and r^(2 alpha) is r^alpha squared."""
    if not expr.is_Pow:
        return expr, 1
    if expr.base == 0 and not any(term.could_extract_minus_sign() for term in sp.Add.make_args(expr.exp)):
        return sp.S.Zero, 2  # 0^n, with n taken to be positive
    power = expr.exp.as_coeff_Mul(rational=True)[0].p
    return (sp.Pow(expr.base, expr.exp / power), power) if power != 1 and abs(power) <= 10_000 else (expr, 1)


def degree(polynomial: Polynomial, variable: int) -> int:
    return int(polynomial.degrees()[variable])


def coefficients(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """From the constant term upwards."""
    found, generator = [], polynomial.context().gen(variable)
    while not polynomial.is_zero():
        found.append(polynomial.subs({variable: 0}))
        polynomial = (polynomial - found[-1]) / generator
    return found


def pseudo_remainder(polynomial: Polynomial, divisor: Polynomial, variable: int) -> tuple[Polynomial, int]:
    """The remainder of the polynomial times a power of the divisor's leading coefficient, and that power."""
    *lower, leading = coefficients(divisor, variable)
    rest, power = coefficients(polynomial, variable), 0
    while len(rest) > len(lower):
        top = rest.pop()
        if not top.is_zero():
            rest, power = [leading * c for c in rest], power + 1
            for k, c in enumerate(lower, len(rest) - len(lower)):
                rest[k] -= top * c
    generator = polynomial.context().gen(variable)
    return sum((c * generator**k for k, c in enumerate(rest)), 0 * generator), power


def factorised(polynomial: Polynomial) -> tuple[Any, list[tuple[Polynomial, int]]]:
    if polynomial.is_one():
        return 1, []
    try:
        return polynomial.factor()
    except OverflowError:
        # python-flint 0.9 cannot sort integer factors with long coefficients, but it can rational ones.
        context = polynomial.context()
        rational = flint.fmpq_mpoly_ctx.get(context.names(), "lex")
        number, powers = rational.from_dict(polynomial.to_dict()).factor()
        return number.p, [(context.from_dict({m: c.p for m, c in f.terms()}), power) for f, power in powers]


def irreducibles(polynomial: Polynomial) -> Iterator[Polynomial]:
    return (factor for factor, _ in factorised(polynomial)[1])


@functools.lru_cache(maxsize=1 << 12)
def factors(expr: sp.Expr) -> tuple[sp.Rational, Factors]:
    ring = fraction_of(expr)[0]
    number, powers = ring.factored(expr)
    return number, tuple((ring.expression(factor), power) for factor, power in powers)


@functools.lru_cache(maxsize=1 << 12)
def term_count(expr: sp.Expr) -> int:
    """The number of terms once multiplied out. It is found far sooner than SymPy could write them down."""
    if (most := estimated_terms(expr)) > _TRACTABLE:
        return most
    return sum(map(len, fraction_of(expr)[1:]))


def has_more_terms(expr: sp.Expr, limit: int) -> bool:
    """What is far above the limit by the estimate is not multiplied out to see whether nearly all of it cancels."""
    most = estimated_terms(expr)
    return most > limit and (most > _SPREAD * limit or term_count(expr) > limit)


def estimated_terms(expr: sp.Expr) -> int:
    """As if none cancelled or combined."""
    count, below = _outline(expr)
    return count + _terms_of(below)


@functools.lru_cache(maxsize=1 << 16)
def _outline(expr: sp.Expr) -> tuple[int, Counter[sp.Expr]]:
    """Without multiplying out: about how many terms the numerator has at most, and the divisors with their powers."""
    if expr.is_Add or expr.is_Mul:
        parts = [_outline(part) for part in expr.args]
        if expr.is_Mul:
            return math.prod(count for count, _ in parts), sum((below for _, below in parts), Counter())
        common = functools.reduce(operator.or_, (below for _, below in parts))
        return sum(count * _terms_of(common - below) for count, below in parts), common
    if not (expr.is_Pow and expr.exp.is_Integer):
        return 1, Counter()
    power, below = min(abs(int(expr.exp)), 50), _outline(expr.base)[1]
    powers = Counter({divisor: k * power for divisor, k in below.items()})
    if expr.exp < 0:
        return _terms_of(powers), Counter({expr.base: power} if expr.base.is_Add else {})
    return _terms_of({expr.base: power}), powers


def _terms_of(powers: Mapping[sp.Expr, int]) -> int:
    return math.prod(math.comb(_outline(base)[0] + k - 1, k) for base, k in powers.items())


def is_zero(expr: sp.Expr) -> bool:
    return fraction_of(expr)[1].is_zero()


def numerator(expr: sp.Expr) -> sp.Expr:
    ring, top, _ = fraction_of(expr)
    return ring.expression(top)


def multiplied_out(expr: sp.Expr) -> sp.Expr:
    ring, top, bottom = fraction_of(expr)
    return ring.expression(top) / ring.expression(bottom)


def powers_of(expr: sp.Expr, variable: sp.Expr) -> list[sp.Expr] | None:
    """The coefficients of a polynomial in `variable`, from the constant term upwards, or None if it is not one."""
    ring = Ring([expr], [variable])
    top, bottom = ring.fraction(expr)
    if degree(bottom, 0) > 0 or any(generator.has(variable) for generator in ring.generators[1:]):
        return None
    divisor = ring.expression(bottom)
    return [ring.expression(c) if divisor == 1 else ring.expression(c) / divisor for c in coefficients(top, 0)]


def linear_root(expr: sp.Expr, variable: sp.Expr) -> sp.Expr | None:
    """The zero of an expression of degree 1 in `variable`."""
    found = powers_of(expr, variable)
    return -found[0] / found[1] if found and len(found) == 2 else None
