"""The results of an analysis and of a bifurcation analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fracc.api.result import Result
from fracc.bifurcation.results import Diagram
from fracc.records.analysis import analysis_record
from fracc.records.diagrams import diagram_record
from fracc.rendering.document import Math, Point, say
from fracc.rendering.markdown import aligned, markdown
from fracc.rendering.terminal import terminal
from fracc.symbolic.arrangement import applied
from fracc.theory.study import Study
from fracc.writing.analysis import summary
from fracc.writing.bifurcations import diagram_blocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Analysis(Result):
    def __init__(self, study: Study) -> None:
        super().__init__(analysis_record(study))
        self._study = study

    def __repr__(self) -> str:
        return terminal(summary(self._study))

    def _repr_markdown_(self) -> str:
        return markdown(summary(self._study))

    def _repr_latex_(self) -> str:
        found, states = self._study.theory.derivations, self._study.system.states
        return aligned(
            (say("{}", Point(d.locus.name)), Math(applied("vector", *d.coordinates), states, True)) for d in found
        )


class Bifurcation(Result):
    def __init__(self, diagram: Diagram) -> None:
        super().__init__(diagram_record(diagram))
        self._diagram = diagram

    def plot(self, states: Sequence[str] = (), **options: Any) -> Figure:
        """The diagram. The `options` are those of `run`, for the simulated oscillations."""
        from fracc.figures.catalogue import Request, diagram_picture
        from fracc.simulation.settings import given_options

        request = Request(self._diagram.instance, states=states, options=given_options(options))
        return diagram_picture(self._diagram, request).figure

    def __repr__(self) -> str:
        return terminal(diagram_blocks(self._diagram))

    def _repr_markdown_(self) -> str:
        return markdown(diagram_blocks(self._diagram))
