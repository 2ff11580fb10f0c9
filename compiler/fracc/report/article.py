"""The derivations alone, as one LaTeX text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from fracc.bifurcation.diagram import bifurcate
from fracc.budget import Budget
from fracc.model.instance import Instance
from fracc.rendering.latex import latex
from fracc.simulation.grid import declared_ranges, one_range
from fracc.theory.study import study
from fracc.writing.analysis import article


def article_latex(instance: Instance, vary: Mapping[str, Any], is_fragment: bool, budget: Budget) -> str:
    """It covers the ranges in `vary`, or else the file's: those of the chosen scenario, or of all."""
    ranges = [(instance, one_range(instance, {name: given})) for name, given in vary.items()]
    others = (
        () if instance.scenario else (instance.with_values(scenario=name) for name in instance.definition.scenarios)
    )
    ranges = ranges or [(each, declared) for each in (instance, *others) for declared in declared_ranges(each)]
    found = study(instance, budget.share(0.7 if ranges else 1))
    diagrams = [bifurcate(each, *given, budget.share(1 / (len(ranges) - k))) for k, (each, given) in enumerate(ranges)]
    return latex(instance.definition.heading, article(found, diagrams), is_fragment)
