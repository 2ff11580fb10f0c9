"""The real points of a component: exactly isolated for given numbers, or in floating point for many samples."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import flint
import numpy as np
import sympy as sp

from fracc.algebra.numerics import DIGITS, Precise, context
from fracc.algebra.polynomials import powers_of
from fracc.algebra.samples import Samples
from fracc.algebra.search import from_random_starts
from fracc.algebra.triangular import Component

RANK = sp.Dummy("rank", dummy_index=0)  # tells the roots of one sample apart, in rising order
_COINCIDENT = 1e-18  # roots this close, relative to their size, are one multiple root that rounding has split


def real_points(
    component: Component, is_exact: bool, given: Mapping[sp.Symbol, Any] | None = None
) -> Iterator[dict[sp.Symbol, Any]]:
    """For a component without parameters, whose free unknowns are `given`.

    If it is not exact, its numbers are rounded irrationals.
    """
    digits = DIGITS + max((_bits(polynomial) for _, polynomial in component.steps), default=0)
    points: list[dict[sp.Symbol, Any]] = [dict(given or {})]
    for variable, polynomial in component.steps:
        parts = powers_of(polynomial, variable) or []
        points = [{**p, variable: root} for p in points for root in _real_roots(parts, p, digits, is_exact)]
    for point in points:
        noise = 0 if is_exact else 1e-36 * max(map(abs, [1, *point.values()]))
        yield {variable: context().mpf(value if abs(value) > noise else 0) for variable, value in point.items()}


def _bits(polynomial: sp.Expr) -> int:
    return max((number.p.bit_length() for number in polynomial.atoms(sp.Rational)), default=0)


def _real_roots(parts: list[sp.Expr], point: dict[sp.Symbol, Any], digits: int, is_exact: bool) -> list[Any]:
    mp = context(digits)
    values = list(map(Precise(point, digits), parts))
    if not values[-1] or any(map(mp.isnan, values)):
        return []
    if len(values) == 2:
        return [-values[0] / values[1]]
    with flint.ctx.workdps(digits):
        if all(part.is_Integer for part in parts):
            balls = [ball for ball, _ in flint.fmpz_poly([int(part) for part in parts]).complex_roots()]
            if is_exact:  # FLINT proves which roots are real
                return [_from_ball(ball, mp).real for ball in balls if ball.imag.is_zero()]
            roots = [_from_ball(ball, mp) for ball in balls]
        else:
            count = len(values) - 1
            companion = [[int(i == j + 1) for j in range(count - 1)] + [-values[i] / values[-1]] for i in range(count)]
            roots = eigenvalues(companion, digits)
    merged = dict.fromkeys(_merged(roots))
    return [root.real for root in merged if abs(root.imag) <= _COINCIDENT * abs(root)]


def eigenvalues(rows: Sequence[Sequence[Any]], digits: int = DIGITS) -> list[Any]:
    """To many digits, multiple ones included. What only rounding keeps from zero is exactly zero."""
    mp = context(digits)
    balanced = _balanced(np.array([list(map(mp.mpf, row)) for row in rows]), mp)
    with flint.ctx.workdps(digits):
        found = [_from_ball(ball, mp) for ball in flint.acb_mat(_balls(balanced)).eig(algorithm="approx")]
    noise = _COINCIDENT * np.abs(balanced).max()
    if min(map(abs, found)) <= noise and not _is_singular(balanced, digits):
        noise = 0  # the rates merely lie far apart
    return [
        mp.mpc(*(part if abs(z) > noise and abs(part) > 1e-30 * abs(z) else 0 for part in (z.real, z.imag)))
        for z in _merged(found)
    ]


def inverse(rows: Any, digits: int = DIGITS) -> np.ndarray:
    """Of a matrix of precise numbers. A singular one raises ZeroDivisionError."""
    mp = context(digits)
    with flint.ctx.workdps(digits):
        matrix = _balls([list(map(mp.mpf, row)) for row in rows])
        found = matrix.solve(flint.arb_mat(np.eye(len(rows)).tolist()), algorithm="approx")
        return np.array([[_from_ball(ball, mp).real for ball in row] for row in found.tolist()])


def _balls(rows: Any) -> Any:
    return flint.arb_mat([[flint.arb(entry).mid() for entry in row] for row in rows])


def _balanced(matrix: np.ndarray, mp: Any) -> np.ndarray:
    """The similar matrix in which each row is about as large as its column, whatever the units of the states were."""
    logs = np.array([[mp.mag(entry) if entry else -np.inf for entry in row] for row in matrix], float)
    np.fill_diagonal(logs, -np.inf)
    shifts = np.zeros(len(matrix))
    for _ in range(4 * len(matrix)):
        before = shifts.copy()
        for i in range(len(matrix)):
            row, column = (logs[i] + shifts).max(), (logs[:, i] - shifts).max()
            shifts[i] = (row - column) // 2 if np.isfinite(row + column) else 0
        if (shifts == before).all():
            break
    return np.array([[mp.ldexp(a, int(shifts[j] - shifts[i])) for j, a in enumerate(r)] for i, r in enumerate(matrix)])


def _is_singular(matrix: np.ndarray, digits: int) -> bool:
    """Whether a change of each entry in its thirtieth digit could make it so."""
    try:
        return not (np.abs(inverse(matrix, digits)) * np.abs(matrix).T).sum() < 1e30
    except ZeroDivisionError:
        return True


def _merged(roots: list[Any]) -> list[Any]:
    """The mean of a cluster is as accurate as a simple root."""
    clusters = ([other for other in roots if abs(other - root) <= _COINCIDENT * abs(root)] for root in roots)
    return [sum(cluster) / len(cluster) for cluster in clusters]


def _from_ball(ball: Any, mp: Any) -> Any:
    return mp.mpc(*(mp.ldexp(*map(int, part.mid().man_exp())) for part in (ball.real, ball.imag)))


@np.errstate(all="ignore")
def sampled_points(component: Component, samples: Samples, signed: Collection[sp.Symbol]) -> Samples:
    """One sample for each real point at each sample of the parameters. Free unknowns are drawn at random."""
    samples = samples.extended({RANK: np.zeros(1)})
    if component.implicit and samples.count:
        samples = from_random_starts(component.implicit, component.free, samples, signed)
    else:
        samples = samples.with_random(component.free, signed)
    for variable, polynomial in component.steps:
        scale = 2 ** max(0, _bits(polynomial) - 100)  # keeps long integers within the range of floats
        parts = np.array([samples(part / scale) for part in powers_of(polynomial, variable) or []], float)
        monic = -parts[:-1] / parts[-1]
        is_sound = np.isfinite(monic).all(axis=0)
        samples, monic, count = samples.take(is_sound), monic[:, is_sound].T, len(parts) - 1
        if count == 1:
            samples = samples.extended({variable: monic[:, 0]})
            continue
        companions = np.repeat(np.eye(count, k=-1)[None], len(monic), axis=0)
        companions[:, :, -1] = monic
        roots = np.linalg.eigvals(companions)
        roots = np.sort(np.where(roots.imag == 0, roots.real, np.nan), axis=1)
        rows, ranks = np.nonzero(np.isfinite(roots))
        samples = samples.take(rows)
        samples = samples.extended({variable: roots[rows, ranks], RANK: samples.values[RANK] * count + ranks})
    return samples
