"""The checker's reasons for inequalities, as lines that a reader can redo."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence

import sympy as sp

from fracc.algebra.tidy import size
from fracc.output.formats.document import Block, Cite, Display, Text, chain, listed, paragraph, say
from fracc.output.prose.phrases import Pen
from fracc.proofs.checker import Theorem
from fracc.proofs.statements import Conditions, Reason

_INLINE_SIZE = 12


def line_of(reason: Reason, pen: Pen) -> Text:
    condition = reason.condition
    if reason.form is None or (reason.form == condition.lhs - condition.rhs and condition.rhs == 0):
        return say("{}", pen(condition))
    return chain(pen(condition.lhs - condition.rhs), "=", pen(reason.form), condition.rel_op, 0)


def is_plain(reason: Reason) -> bool:
    """Whether it says nothing that the condition's own form does not show."""
    condition = reason.condition
    return reason.rule == "given" or (reason.form is not None and reason.form == condition.lhs - condition.rhs)


def reasons_blocks(lead: Text, reasons: Iterable[Reason], pen: Pen) -> Iterator[Block]:
    """The lead goes on with the inequalities. Nothing is written if there are none."""
    reasons = list(dict.fromkeys(reason for reason in reasons if reason.condition.is_Relational))
    simple = [reason for reason in reasons if not reason.parts or reason.rule == "summands"]
    if len(simple) == 1 and size(simple[0].condition) + size(simple[0].form or sp.S.One) <= _INLINE_SIZE:
        yield paragraph("{} {}.", lead, line_of(simple[0], pen))
    elif simple:
        yield from (paragraph("{}", lead), Display([line_of(reason, pen) for reason in simple]))
    if solved := [pen(reason.condition) for reason in simple if reason.rule == "solver"]:
        subject = "This" if len(simple) == 1 else say("Of these, {}", listed(solved))
        yield paragraph(
            "{} follows from the hypotheses by the decision procedure for real polynomials of Z3 {}.",
            subject,
            Cite("demoura2008"),
        )
    for reason in (reason for reason in reasons if reason not in simple):
        yield from _compound(reason, pen)


def _compound(reason: Reason, pen: Pen) -> Iterator[Block]:
    if reason.rule == "cases":
        for part in reason.parts:
            yield paragraph("Suppose that {}.", pen.all_of(sp.ordered(sp.And.make_args(part.case))))
            yield from reasons_blocks(say("Then"), [part], pen)
        return
    yield from (paragraph("We have"), Display([line_of(reason, pen)]))
    lead = {
        "coefficients": "since, with its divisors cleared, it is a polynomial in the states whose coefficients satisfy",
        "discriminant": "since, with its divisors cleared, it is a quadratic whose first term and discriminant give",
    }
    yield from reasons_blocks(say(lead[reason.rule]), (part for part in reason.parts if part.condition != sp.true), pen)


def own_hypotheses(theorem: Theorem, stated: Collection[sp.Basic] = ()) -> Conditions:
    """Without those that the section has stated for all its results."""
    return tuple(h for h in theorem.hypotheses if h not in (*theorem.model.supposed, *stated))


def domain_text(domain: Sequence[sp.Basic], states: Sequence[sp.Symbol], pen: Pen, noun: str = "every start") -> Text:
    """As in "every start in the orthant with S > 0"."""
    weak, strict = ([x for x in states if kind(x, 0, evaluate=False) in domain] for kind in (sp.Ge, sp.Gt))
    is_orthant = len(weak) + len(strict) == len(states)
    rest = [pen(c) for c in domain if not (c.lhs in states and c.rhs == 0 and isinstance(c, sp.Ge | sp.Gt))]
    signs = [say("{} $> 0$", listed(strict, ""))] * bool(strict) + [say(r"{} $\ge 0$", listed(weak, ""))] * bool(
        weak and not is_orthant
    )
    conditions = say(" with {}", listed([*signs, *rest])) if signs or rest else ()
    return say("{}{}{}", noun, " in the orthant" * is_orthant, conditions)
