"""The numerical section of one scenario: its tables, runs and figures."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from fracc.algebra.lowering import symbol
from fracc.algebra.numerics import Precise
from fracc.algebra.system import System
from fracc.derivation.bifurcation.diagram import bifurcate
from fracc.derivation.bifurcation.results import Diagram
from fracc.derivation.compartments.reproduction import ReproductionNumber
from fracc.derivation.equilibria.local import autonomous_system, named, unnamed_census
from fracc.derivation.equilibria.points import Census
from fracc.derivation.global_theory.attractors import holding
from fracc.derivation.global_theory.study import Study
from fracc.experiments.basins import COARSE
from fracc.experiments.cycles import probes
from fracc.language.model.definition import about
from fracc.language.model.instance import Instance
from fracc.numerics.simulation.grid import declared_starts
from fracc.output.figures import catalogue, series
from fracc.output.figures.catalogue import Request
from fracc.output.formats.document import Block, Heading, Point, Table, listed, paragraph, say
from fracc.output.prose.bifurcations import diagram_blocks
from fracc.output.prose.numbers import census_blocks, values_paragraph
from fracc.output.prose.phrases import Pen, assignments
from fracc.output.report.sheets import Sheets
from fracc.support.budget import Budget
from fracc.support.diagnostics import FraccError
from fracc.support.work.turns import Start

Range = tuple[str, object, object]

_SHOWN_STATES = 8


class Part(NamedTuple):
    stage: int  # the parts of all sections are made stage by stage, so that the wait for slow results comes last
    blocks: Callable[[], list[Block]]


DRAWING, THEORY, LONG_RUNS = range(3)


class Scenario:
    """Its symbolic work begins at once, side by side with all else."""

    def __init__(
        self, instance: Instance, ranges: Sequence[Range], with_basins: bool, sheets: Sheets, start: Start
    ) -> None:
        self.instance, self.sheets, self._with_basins = instance, sheets, with_basins
        self._unnamed: Callable[[], Census] = start(self._count)
        self._diagrams: list[tuple[str, Callable[[], Diagram]]] = [
            (each[0], start(self._bifurcate, *each)) for each in ranges
        ]
        self._census = Census()

    def _count(self) -> Census:
        return Census() if self._system is None else unnamed_census(self._system, Budget.of(self.sheets.seconds))

    def _bifurcate(self, name: str, low: object, high: object) -> Diagram:
        return bifurcate(self.instance, name, low, high, Budget.of(self.sheets.seconds))

    @cached_property
    def _system(self) -> System | None:
        """None if the model has no equilibria to analyse. The section on the theory says why."""
        with contextlib.suppress(FraccError):
            return autonomous_system(self.instance, with_delays=True, with_operators=True)
        return None

    def has_long_runs(self) -> bool:
        """Whether it will have basins or the ranges of oscillations."""
        return self._has_basins(self._unnamed()) or any(probes(diagram()) for _, diagram in self._diagrams)

    def _has_basins(self, census: Census) -> bool:
        stable = sum(point.spectrum.verdict == "stable" for point in census.equilibria)
        return self._with_basins and len(self.instance.orders) > 1 and stable > 1

    @property
    def name(self) -> str:
        return self.instance.scenario or "base"

    @property
    def request(self) -> Request:
        return Request(
            self.instance, seconds=self.sheets.seconds, equilibria=self._census.equilibria, gaps=self._census.gaps
        )

    def parts(self, study: Callable[[], Study | None]) -> Iterator[Part]:
        declared = self.instance.definition.scenarios.get(self.instance.scenario or "")
        title = "The values of the file" if not declared else f"Scenario {declared.name}"
        title += f": {declared.description}" if declared and declared.description else ""
        yield Part(DRAWING, lambda: [Heading(say("{}", title), 2)])
        parts: list[tuple[int, str, Callable[[], Iterator[Block]]]] = [
            (THEORY, "the table of equilibria", lambda: self._equilibria(study())),
            (DRAWING, "the simulation", self._runs),
            (THEORY, "the phase portrait", self._portrait),
            (DRAWING, "the figure over time", self._over_time),
            (LONG_RUNS, "the figure of basins", self._basins),
        ]
        parts += [
            (LONG_RUNS, f"the bifurcation diagram in {name}", partial(self._diagram, diagram))
            for name, diagram in self._diagrams
        ]
        for stage, what, blocks in parts:
            yield Part(stage, partial(self.sheets.guarded, f"{what} of {self.name}", blocks))

    def _equilibria(self, study: Study | None) -> Iterator[Block]:
        if study is None:
            return
        system = autonomous_system(self.instance, with_delays=True, with_operators=True)
        self._census = named(self._unnamed(), system, study.theory)
        yield from values_paragraph(system)
        yield from census_blocks(system, self._census)
        yield from self._global_results(system, study)

    def _global_results(self, system: System, study: Study) -> Iterator[Block]:
        found, dynamics = study.survey, study.theory.dynamics
        if not dynamics or dynamics.laws or system.parameters != study.system.parameters or system.instance.warnings:
            return
        if isinstance(number := found.reproduction, ReproductionNumber) and number.formula is not None:
            value = Precise({**number.theorem.statement.where, **system.values})
            if all(map(value, number.theorem.hypotheses)) and not number.has_rivals:
                yield paragraph("Here $R_0$ = {}.", float(value(number.formula)))
        for attractor in found.attractors:
            is_regional = getattr(attractor.theorem.certificate, "enclosure", None)
            for name in holding(attractor, study.theory, system, self._census.equilibria):
                scope = "attracts the set that its theorem names" if is_regional else "is globally stable"
                yield paragraph(f"{{}} {scope}, since the conditions derived above hold.", Point(name))

    def _runs(self) -> Iterator[Block]:
        instance, states = self.instance, self.instance.definition.state_names[:_SHOWN_STATES]
        lists = (each for each in about(instance.definition.variations, instance.scenario) if not each.is_range)
        vary = {each.target.name: [float(instance.number(value)) for value in each.values] for each in lists}
        curves = catalogue.curves(replace(self.request, vary=vary), ())
        pen, rows = Pen(tuple(map(symbol, states))), []
        for curve in curves:
            outcome = curve.trajectory.outcome
            error = "" if outcome.accuracy.error is None else float(f"{outcome.accuracy.error:.1e}")
            cells = (outcome.settings.describe(), outcome.t_end, pen.vector(outcome.final[:4].tolist()), error)
            rows.append(
                [
                    *[assignments((symbol(n), v) for n, v in curve.varied.items())] * bool(vary),
                    *(say("{}", c) for c in cells),
                ]
            )
        header = [*["Run"] * bool(vary), "Method", "End", pen.vector(pen.states[:4]), "Error estimate"]
        yield Table([say("{}", cell) for cell in header], rows)
        start = assignments((x, instance.values[x.name]) for x in pen.states)
        yield from self.sheets.figure(
            series.time_series(curves, states), f"{self.name}-series", say("The solution from {}.", start)
        )

    def _portrait(self) -> Iterator[Block]:
        if len(self.instance.orders) > 1:
            caption = say("Phase portrait. Squares mark the starts.")
            yield from self.sheets.figure(catalogue.draw("phase", self.request), f"{self.name}-phase", caption)

    def _over_time(self) -> Iterator[Block]:
        if len(self.instance.orders) == 2 and declared_starts(self.instance):
            yield from self.sheets.figure(
                catalogue.draw("series3d", self.request), f"{self.name}-series3d", say("The same solutions over time.")
            )

    def _basins(self) -> Iterator[Block]:
        names = self.instance.definition.state_names
        if self._has_basins(self._census):
            rest = (
                say(", with {}", assignments((symbol(n), self.instance.values[n]) for n in names[2:6]))
                if names[2:]
                else ()
            )
            caption = say("Basins of attraction{}, by the adaptive method at tolerance $10^{-6}$.", rest)
            picture = catalogue.draw("basins", replace(self.request, starts_across=COARSE))
            yield from self.sheets.figure(picture, f"{self.name}-basins", caption)

    def _diagram(self, diagram: Callable[[], Diagram]) -> Iterator[Block]:
        found = diagram()
        parameter, swings = symbol(found.parameter), bool(probes(found))
        yield Heading(say("Bifurcations in {}", parameter), 3)
        yield from diagram_blocks(found)
        caption = say("Equilibria as {} varies.", parameter)
        caption += say(" The range of an oscillation is simulated at tolerance $10^{-6}$." * swings)
        yield from self.sheets.figure(
            catalogue.diagram_picture(found, self.request), f"{self.name}-bifurcation", caption
        )
        if swings and any(point.type == "hopf" for point in found.points) and len(self.instance.orders) > 1:
            picture = catalogue.growth_picture(found, self.request)
            yield from self.sheets.figure(
                picture, f"{self.name}-growth", say("The growth of the oscillation with {}.", listed([parameter]))
            )
