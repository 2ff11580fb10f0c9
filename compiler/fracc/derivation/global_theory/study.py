"""The analysis of a model, stage by stage."""

from __future__ import annotations

from dataclasses import dataclass, field

from fracc.algebra.system import System, build_system
from fracc.derivation.compartments.reproduction import ReproductionNumber
from fracc.derivation.compartments.theory import general_theory, with_derivations
from fracc.derivation.delays.analysis import Delays, analyse_delays
from fracc.derivation.equilibria.local import Theory, autonomous_system, named, uncovered, unnamed_census
from fracc.derivation.equilibria.loci import Locus
from fracc.derivation.equilibria.points import Census
from fracc.derivation.global_theory.operators import Criteria, for_the_operator
from fracc.derivation.global_theory.survey import Search, Survey, groundwork, search, with_attractors
from fracc.language.model.instance import Instance
from fracc.support.budget import Budget
from fracc.support.work.turns import Pending, Start, side_by_side


@dataclass(frozen=True, eq=False)
class Study:
    system: System
    census: Census
    theory: Theory
    survey: Survey
    delays: Delays | None = None
    criteria: Criteria = field(default_factory=dict)  # for stability under another operator

    @property
    def omissions(self) -> tuple[str, ...]:
        return (*self.theory.omissions, *self.survey.omissions, *(self.delays.omissions if self.delays else ()))


def study(instance: Instance, budget: Budget) -> Study:
    if gap := uncovered(instance, with_delays=True, with_operators=True):
        return Study(build_system(instance), Census(gaps=(gap,)), Theory(), Survey())
    system = autonomous_system(instance, with_delays=True, with_operators=True)
    with side_by_side() as start:
        solving = start(lambda: general_theory(system, budget.share(0.3)))
        counting = start(lambda: unnamed_census(system, budget.share(0.6)))
        local, grounding, searching = start(_local_theory, *solving(), start, budget)()
        theory, criteria = for_the_operator(local, budget.share(0.6))
        census = named(counting(), system, theory)
        delays = analyse_delays(system, theory, census.equilibria, budget.share(0.7))
        survey = with_attractors(grounding(), [each() for each in searching], theory, census.equilibria, budget)
    return Study(system, census, theory, survey, delays, criteria)


def _local_theory(
    general: Theory, number: ReproductionNumber | str | None, start: Start, budget: Budget
) -> tuple[Theory, Pending[Survey], list[Pending[Search]]]:
    """The derivations, which come one by one and so take longest; and the global work that they start beside them."""
    grounding = start(lambda: groundwork(general, number, budget.share(0.6)))
    searching: list[Pending[Search]] = []

    def search_next(locus: Locus, outcome: str | None) -> None:
        share = min(0.7, 2 / (len(general.loci or ()) - len(searching)))
        searching.append(start(lambda: search(grounding(), locus, outcome, budget.share(share))))

    return with_derivations(general, number, budget.share(0.75), search_next), grounding, searching
