"""A whole analysis, in the order that suits each reader."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from fracc.bifurcation.results import Diagram
from fracc.rendering.document import Block, Heading, paragraph, say
from fracc.symbolic.lowering import symbol
from fracc.theory.study import Study
from fracc.writing.attraction import attraction_section
from fracc.writing.bifurcations import diagram_blocks
from fracc.writing.epidemic import reproduction_section, threshold_sentences
from fracc.writing.model import model_section
from fracc.writing.numbers import census_blocks, values_paragraph
from fracc.writing.stability import local_section
from fracc.writing.wellposedness import wellposedness_section


def summary(study: Study) -> Iterator[Block]:
    """For a terminal or a notebook: the numbers first."""
    yield Heading(say("{}", study.system.instance.definition.heading))
    yield from values_paragraph(study.system)
    yield from census_blocks(study.system, study.census)
    yield from _local(study)
    yield from _global(study)
    yield from omissions_section(study.omissions)


def derivations(study: Study) -> Iterator[Block]:
    """In the order of a paper."""
    yield from model_section(study.system.instance)
    if study.theory.dynamics:
        yield from wellposedness_section(study.survey, study.theory.dynamics)
    yield from _local(study)
    if study.theory.dynamics:
        yield from attraction_section(study.survey, study.theory)


def article(study: Study, diagrams: Sequence[Diagram]) -> Iterator[Block]:
    yield from derivations(study)
    if diagrams:
        yield Heading(say("Bifurcations"))
    for diagram in diagrams:
        scenario = f", in the scenario {diagram.instance.scenario}" if diagram.instance.scenario else ""
        yield Heading(say("As {} varies{}", symbol(diagram.parameter), scenario), 2)
        yield from diagram_blocks(diagram)
    yield Heading(say("Numerical results"))
    yield from values_paragraph(study.system)
    yield from census_blocks(study.system, study.census)
    yield from omissions_section(study.omissions)


def _local(study: Study) -> Iterator[Block]:
    if study.survey.reproduction is not None:
        yield from reproduction_section(study.survey.reproduction, study.theory)
    yield from local_section(study.theory, threshold_sentences(study.survey.reproduction, study.theory))


def _global(study: Study) -> Iterator[Block]:
    if study.theory.dynamics:
        yield from wellposedness_section(study.survey, study.theory.dynamics)
        yield from attraction_section(study.survey, study.theory)


def omissions_section(omissions: Sequence[str]) -> Iterator[Block]:
    if omissions:
        yield Heading(say("What is left out"))
        yield from (paragraph("Left out: {}.", omission) for omission in omissions)
        yield paragraph("A larger time budget may help.")
