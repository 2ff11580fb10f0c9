"""How often a fit's 95% intervals hold the truth, and how often it finds a fractional order where there is none."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fracc
from timing import Row

SETS = 200

EPIDEMIC = """nonnegative state S = 4990, I = 10, C = 0
positive param beta = 1, gamma = 0.4, N = 5000
order alpha = 0.9
D^alpha S = -beta*S*I/N
D^alpha I = beta*S*I/N - gamma*I
C' = beta*S*I/N
"""
TRUTH = {"beta": 0.9, "gamma": 0.3, "alpha": 0.85}
DAYS = np.arange(1.0, 31)

Draw = Callable[[np.random.Generator], dict[str, np.ndarray]]


def coverage(_: Path) -> Iterator[Row]:
    model = fracc.parse(EPIDEMIC)
    exact, ordinary = (model.with_values(values).run(times=DAYS, tol=1e-12) for values in (TRUTH, TRUTH | {"alpha": 1}))
    infected, new = exact["I"], np.diff(exact["C"], prepend=0)

    def normal(rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {"I": rng.normal(infected, 40)}

    cases: dict[str, tuple[Draw, dict[str, Any]]] = {
        "Normal noise": (normal, {}),
        "The same with `--profile`": (normal, {"profile": True}),
        "Lognormal noise": (lambda rng: {"I": rng.lognormal(np.log(infected), 0.1)}, {"likelihood": "lognormal"}),
        "Poisson counts per interval": (
            lambda rng: {"C": rng.poisson(new)},
            {"likelihood": "poisson", "per_interval": "C"},
        ),
        "Negative binomial counts": (
            lambda rng: {"I": rng.negative_binomial(30, 30 / (30 + infected))},
            {"likelihood": "negative-binomial"},
        ),
    }
    for what, (draw, options) in cases.items():
        intervals = [fit.intervals for fit in _fits(model, draw, options)]
        shares = {name: np.mean([_holds(each[name], true) for each in intervals]) for name, true in TRUTH.items()}
        measured = ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
        yield Row(what, measured)

    fits = _fits(model, lambda rng: {"I": rng.normal(ordinary["I"], 40)}, {})
    share = sum(fit.order_verdict == "supported" for fit in fits) / SETS
    yield Row("Data of order 1: a fractional order is called supported", f"{share:.1%}")
    share = np.mean([any("correlated" in warning for warning in fit.warnings) for fit in fits])
    yield Row("The same data: their residuals are called correlated", f"{share:.1%}")


def _fits(model: fracc.Model, draw: Draw, options: dict[str, Any]) -> list[Any]:
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore"):
        return [model.fit({"t": DAYS, **draw(rng)}, list(TRUTH), starts=1, jobs=1, **options) for _ in range(SETS)]


def _holds(interval: list[float] | None, truth: float) -> bool:
    """An interval that is not given counts as a miss."""
    return interval is not None and interval[0] <= truth <= interval[1]
