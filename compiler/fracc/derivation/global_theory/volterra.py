"""Volterra functions for models of infection and other mass action, by the inequality g(u) = u - 1 - ln u >= 0.

In the ratios r = x/x*, each term t of the equation for x adds t* (rho - rho/r) to the derivative, where rho = t/t*. The
logarithms of these ratios cancel, so the derivative is a sum of c g(rho). Weights are chosen under which no c is
positive. A saturated ratio lies between 1 and that of a state, which then takes it up. An absent state has a linear
term.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import sympy as sp

from fracc.algebra.conditions import reduced
from fracc.algebra.facts import Facts, relation
from fracc.algebra.tidy import factored, has_factor, split, terms, tidy
from fracc.derivation.global_theory.deviations import term_of
from fracc.derivation.global_theory.setting import Setting, pins_from
from fracc.derivation.global_theory.weights import Coefficients, Weights, candidates
from fracc.proofs.lemmas.decomposition import Entropy, Signed, Term
from fracc.proofs.lemmas.lyapunov import Lyapunov

_TRIED_WEIGHTS = 3


def by_ratios(setting: Setting) -> Iterator[Lyapunov]:
    states, target = setting.states, setting.target
    if len(setting.regions) > 1 or not all(rate.is_rational_function(*states) for rate in setting.regions[0].rhs):
        return
    present = [x for x in states if target[x] != 0]
    existing = setting.existing.given(*(relation(target[x], ">") for x in present)).with_effort(0)
    facts = setting.premises.everywhere(existing, present)
    expansion = _Expansion(setting, facts)
    rows = [
        (shape, row)
        for shape, row in expansion.merged().rows.items()
        if len({existing.sign(c) for c in row.values()}) > 1
    ]
    ordered = sorted(rows, key=lambda pair: (expansion.priority(pair[0]), len(pair[1])))
    for _, weights in zip(
        range(_TRIED_WEIGHTS), candidates([row for _, row in ordered], len(states), existing), strict=False
    ):
        yield from expansion.certificates(weights)


class _Expansion:
    """The derivative's coefficients, for each state's equation and each shape of term."""

    def __init__(self, setting: Setting, facts: Facts) -> None:
        self.setting, self.facts = setting, facts
        self.absent = [x for x in setting.states if setting.target[x] == 0]
        self.table = Coefficients[sp.Expr]()
        self.scales: dict[sp.Symbol, sp.Expr] = {}  # of the Volterra terms, where a state saturates its own incidence
        self.squares: dict[sp.Symbol, sp.Expr] = {}  # and then the factor of (x - x*)^2 that its linear terms give
        for i, (x, rate) in enumerate(zip(setting.states, setting.regions[0].rhs, strict=True)):
            self._add_equation(i, x, [split(term, setting.states) for term in terms(rate, setting.states, fully=True)])
        gains = (shape for shape, row in self.table.rows.items() if any(facts.sign(c) == 1 for c in row.values()))
        self.above = {shape: x for shape in gains if (x := self._state_above(shape)) is not None}

    def ratio(self, shape: sp.Expr) -> sp.Expr:
        return shape / shape.xreplace(self.setting.target)

    def _add_equation(self, i: int, x: sp.Symbol, parts: list[tuple[sp.Expr, sp.Expr]]) -> None:
        target = self.setting.target
        if x in self.absent:
            for coefficient, shape in parts:
                self._add(i, coefficient * shape)
            return
        own = x / target[x]
        saturated = [s for _, s in parts if has_factor(s, x) and sp.denom(s).has(x) and not s.has(*self.absent)]
        if saturated and any(shape == 1 for _, shape in parts):
            others = {y: value for y, value in target.items() if y != x}
            scale = factored((1 - 1 / (ratio := self.ratio(saturated[0]).xreplace(others))) / (1 - 1 / own))
            if not scale.has(x):
                own, self.scales[x] = ratio, scale
                self.squares[x] = sp.Add(*(c for c, shape in parts if shape == x)) * scale / x
                rest = [(c, shape) for c, shape in parts if shape not in (1, x)]
                parts = [*rest, (-sp.Add(*(c * shape.xreplace(target) for c, shape in rest)), sp.S.One)]
        for coefficient, shape in parts:
            self._add(i, coefficient * shape)
            self._add(i, -coefficient * shape / own)

    def _add(self, i: int, term: sp.Expr) -> None:
        coefficient, shape = split(term, self.setting.states)
        if shape != 1:
            self.table.add(
                shape, i, coefficient * (1 if shape.has(*self.absent) else shape.xreplace(self.setting.target))
            )

    def _state_above(self, shape: sp.Expr) -> sp.Symbol | None:
        """For a saturating gain that nothing cancels, the state whose ratio lies further from 1."""
        if shape.has(*self.absent) or len(self.table.rows[shape]) > 1 or not sp.denom(shape).has(sp.Add):
            return None
        ratio = self.ratio(shape)
        between = ((x, (ratio - 1) * (self.ratio(x) - ratio)) for x in self.setting.states if has_factor(shape, x))
        return next((x for x, product in between if self.facts.proves(relation(product, ">="))), None)

    def merged(self) -> Coefficients[sp.Expr]:
        table = Coefficients[sp.Expr]()
        for shape, row in self.table.rows.items():
            for i, coefficient in row.items():
                table.add(self.above.get(shape, shape), i, coefficient)
        return table

    def priority(self, shape: sp.Expr) -> int:
        """Products of states cancel first; then the states that nothing supplies. The others may stay negative."""
        if not shape.is_Symbol:
            return 0
        rate = self.setting.regions[0].rhs[self.setting.states.index(shape)]
        is_supplied = any(not term.has(*self.setting.states) for term in sp.Add.make_args(rate))
        return 3 if is_supplied else 2 if shape in self.absent else 1

    def certificates(self, weights: Weights) -> Iterator[Lyapunov]:
        setting, states, target = self.setting, self.setting.states, self.setting.target
        sums = self.merged().weighted(weights, setting.simplest)
        open_ones = {shape: c for shape, c in sums.items() if shape.has(*self.absent)}
        if not all(self.facts.sign(c) == -1 for shape, c in sums.items() if shape not in open_ones):
            return
        weight_of = dict(zip(states, weights, strict=True))
        settled: list[Term] = [
            Signed(tidy(weight_of[x] * q), (x - target[x]) ** 2, (x - target[x],)) for x, q in self.squares.items()
        ]
        settled += (Entropy(-c, self.ratio(shape)) for shape, c in sums.items() if shape not in open_ones)
        gains = self.table.weighted(weights)
        settled += (Entropy(gains[shape], self.ratio(x), self.ratio(shape)) for shape, x in self.above.items())
        summands = (
            tidy(w * self.scales.get(x, 1)) * term_of(x, target[x], "linear" if x in self.absent else "volterra")
            for x, w in weight_of.items()
        )
        function = sp.Add(*summands)
        positive = [relation(target[x], ">") for x in states if x not in self.absent]
        for operator in ("<=", "<")[: 1 + bool(open_ones)]:
            asked = (relation(c, operator if shape.is_Symbol else "<=") for shape, c in open_ones.items())
            stated = reduced([*positive, *asked], setting.existing)
            if sp.false not in stated and setting.may_hold(stated):
                parts = [*settled, *_linear_terms(open_ones, self.facts.given(*stated))]
                if pins := pins_from(setting, [parts], self.absent, self.facts.given(*stated)):
                    yield setting.certificate(function, stated, [parts], pins)


def _linear_terms(sums: Mapping[sp.Expr, sp.Expr], facts: Facts) -> Iterator[Signed]:
    for shape, coefficient in sums.items():
        is_strict = shape.is_Symbol and facts.proves(relation(coefficient, "<"))
        yield Signed(coefficient, shape, (shape,) * is_strict)
