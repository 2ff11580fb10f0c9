"""The characteristic equations of a model with delays, and its critical delays."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from fracc.algebra.names import Names
from fracc.derivation.delays.analysis import Delays
from fracc.derivation.delays.formulas import Equation, FirstOrder
from fracc.derivation.delays.results import Switches
from fracc.output.formats.document import (
    Block,
    Cite,
    Detail,
    Display,
    Heading,
    Point,
    Proposition,
    Ref,
    Table,
    Text,
    chain,
    listed,
    paragraph,
    say,
)
from fracc.output.prose.own_letters import kept_apart
from fracc.output.prose.phrases import Pen, rounded

_SHOWN = 12


def delay_section(delays: Delays | None) -> Iterator[Block]:
    if delays:
        yield from kept_apart(_section(delays), delays.system.instance.definition, "s omega rho a z J vartheta")


def _section(delays: Delays) -> Iterator[Block]:
    yield Heading(say("Stability with delay"))
    yield Detail([_lemma()])
    for name, equation in delays.equations.items():
        yield from _equation(delays, name, equation)
    for name, found in delays.switches.items():
        assert delays.parameter is not None
        yield from _switches(delays.parameter, name, found)


def _lemma() -> Proposition:
    statement: list[Block] = [
        paragraph(
            r"At an equilibrium, let $J$ be the Jacobian by the present states, and $J_k$ that by the states a lag "
            r"$\tau_k$ earlier. The linearised system is asymptotically stable if every root of"
        ),
        Display(
            [say(r"$\det(\operatorname{diag}(s^{\alpha_i}) - J - \sum_k J_k e^{-s\tau_k}) = 0$")], "characteristic"
        ),
        paragraph(r"has $\operatorname{Re}s < 0$, and unstable if one has $\operatorname{Re}s > 0$."),
    ]
    return Proposition(say("{}", Cite("deng2007")), statement, kind="Lemma", label="delay-stability")


def _equation(delays: Delays, name: str, equation: Equation) -> Iterator[Block]:
    pen = Pen(delays.system.states, are_starred=True)
    functions = dict.fromkeys(factor.function for factor in equation.factors)
    several = " one of the equations" if len(functions) > 1 else ""
    yield paragraph("At {}, the characteristic roots {} solve{}", Point(name), equation.s, several)
    yield Display([chain(pen(function), "=", 0) for function in functions], f"characteristic-{name}")
    short = dict.fromkeys(factor for factor in equation.factors if factor.first_order)
    for factor in short:
        assert factor.first_order and delays.parameter is not None
        number = list(functions).index(factor.function) + 1 if functions.keys() - {factor.function} else None
        yield _first_order(delays, name, factor.first_order, number)


def _first_order(delays: Delays, name: str, found: FirstOrder, number: int | None) -> Proposition:
    assert delays.parameter is not None
    pen, lag, p, q = Pen(delays.system.states, are_starred=True), delays.parameter, found.p, found.q
    names = Names([*delays.system.names, *delays.system.instance.definition.lets])
    critical, omega = names.one(f"{lag.name}_0", f"{lag.name}_c"), names.one("omega_0", "omega_c")
    modulus = names.one("rho_0", "rho_c") if p != 0 and found.order != 1 else found.modulus
    claim = say(
        r"{} is stable if and only if {} $<$ {}. There a pair $s = \pm i${} crosses the imaginary axis from left to "
        "right, where",
        say("factor {} at {}", number, Point(name)) if number else say("the linearisation at {}", Point(name)),
        *(lag, critical, omega),
    )
    formulas = [(critical, found.phase(modulus) / omega), (omega, modulus ** (1 / found.order))]
    statement: list[Block] = [
        *(pen.conditions(say("Suppose that"), found.conditions) if found.conditions else ()),
        paragraph("{} {}", "Then" if found.conditions else "Wherever the point exists,", claim),
        pen.equations(formulas + [(modulus, found.modulus)] * (modulus != found.modulus)),
    ]
    proof: list[Block] = [
        paragraph(
            r"Write the equation as $s^a + c_0 + c_1 e^{-s\tau} = 0$, where $a$ is the order, $c_0$ = {} and "
            r"$c_1$ = {}. Without delay, $s^a = -c_0 - c_1 < 0$, which leaves no unstable root. With "
            r"$\rho = \omega^a$ and $\vartheta = a\pi/2$, a root $s = i\omega$ needs",
            pen(p),
            pen(q),
        ),
        Display(
            [
                say(r"$\rho\cos\vartheta + c_0 = -c_1\cos\omega\tau$"),
                say(r"$\rho\sin\vartheta = c_1\sin\omega\tau$"),
            ]
        ),
        paragraph(
            r"Squaring and adding gives $\rho^2 + 2c_0\rho\cos\vartheta + c_0^2 - c_1^2 = 0$. As "
            r"$c_1 > |c_0|$, it has exactly one positive root. "
            r"Then $\sin\omega\tau > 0$, so the least delay is the one stated. "
            r"Differentiating the equation there gives "
            r"$\operatorname{Re}(ds/d\tau)^{-1} = a\rho(\rho + c_0\cos\vartheta)/(c_1\omega)^2 > 0$, and likewise at "
            "each later crossing."
        ),
    ]
    return Proposition(say("The critical delay of {}", Point(name)), statement, proof, label=f"delay-formula-{name}")


def _switches(lag: sp.Symbol, name: str, found: Switches) -> Iterator[Block]:
    point, critical = Point(name), found.critical
    if not critical:
        verdict = "unstable" if found.unstable_at_first else "stable"
        statement = [paragraph("At these values, {} is {} {}.", point, verdict, _span(lag, found))]
    else:
        intervals = found.stable_intervals[:_SHOWN]
        end = found.stable_intervals[_SHOWN][0] if found.stable_intervals[_SHOWN:] else found.span[1]
        statement = [
            paragraph(
                "At these values{}, {} is stable for {}, and unstable outside {}. Its critical delay is {} = {}. {}",
                "" if math.isinf(end) else say(" and up to {} = {}", lag, rounded(end, 4)),
                point,
                listed(_interval(lag, low, math.inf if high == end else high) for low, high in intervals),
                "these intervals and their ends" if intervals[1:] else "this interval and its ends",
                lag,
                rounded(critical.delay, 10),
                _crossing(lag, critical.frequency, critical.transversality),
            )
        ]
    if found.vanishes:
        statement.append(paragraph("It ceases to exist near {} = {}.", lag, rounded(found.span[1], 4)))
    if not found.is_exact:
        statement.append(paragraph("The delays were sampled, which can miss two crossings that lie close together."))
    is_hopf = bool(critical and critical.frequency)
    title = say("Hopf bifurcation of {} in {}" if is_hopf else "Stability of {} as {} varies", point, lag)
    if found.is_exact and (critical or not found.unstable_at_first):
        yield Proposition(title, statement, list(_proof(lag, name, found)), kind="Theorem", label=f"delay-{name}")
    else:
        yield from statement
    if critical and found.crossings[1:]:
        header = [say("{}", lag), say(r"$\omega$"), say("Direction"), say("Unstable roots after")]
        rows = [
            [say("{}", cell) for cell in (rounded(c.delay, 10), c.frequency, c.direction, c.unstable_after)]
            for c in found.crossings[:_SHOWN]
        ]
        caption = say("The first crossings of the imaginary axis at {}.", point)
        yield Table(header, rows, caption, f"crossings-{name}")


def _interval(lag: sp.Symbol, low: float, high: float) -> Text:
    return chain(lag, ">", low) if math.isinf(high) else chain(low or 0, "<", lag, "<", high)


def _span(lag: sp.Symbol, found: Switches) -> Text:
    if found.is_exact:
        return say("for every delay {} $> 0$", lag)
    return say("at each delay tried, for {}", chain(found.span[0] or 0, "<=", lag, "<=", rounded(found.span[1], 4)))


def _crossing(lag: sp.Symbol, frequency: float, speed: float | None) -> Text:
    if not frequency:
        return say("There a real root passes through zero.")
    text = say(
        r"There the roots $s = \pm i\omega$, with $\omega$ = {}, cross the imaginary axis", rounded(frequency, 10)
    )
    if speed is None:
        return text + say(".")
    return text + say(r" with the speed $\partial\operatorname{Re}s/\partial${} = {} $\ne 0$.", lag, speed)


def _proof(lag: sp.Symbol, name: str, found: Switches) -> Iterator[Block]:
    frequencies = list(dict.fromkeys(crossing.frequency for crossing in found.crossings))
    yield paragraph(
        r"By {}, stability can change only where {} has a root $s = i\omega$ with $\omega > 0$; zero is no root. For "
        "short delays the argument principle counts {} unstable roots.",
        *(Ref("delay-stability"), Ref("characteristic"), found.unstable_at_first),
    )
    yield paragraph(
        r"The equation is a polynomial in $z = e^{-s\tau}$, and $|z| = 1$ on the axis. Eliminating $z$ between it and "
        r"its conjugate leaves a real equation in $\omega$ alone, which for $\mathcal{P}(s) + \mathcal{Q}(s)z = 0$ is "
        r"$|\mathcal{P}(i\omega)| = |\mathcal{Q}(i\omega)|$."
    )
    if not frequencies:
        yield paragraph("None of its positive roots, if it has any, gives a crossing. So the count never changes.")
        return
    yield paragraph(
        r"Its positive roots that give a crossing are $\omega$ = {}. Each fixes $z$, and so the delays "
        r"$(2\pi j - \arg z)/\omega$. Differentiating the equation shows that "
        r"$\operatorname{Re}(ds/d\tau)^{-1}$ is the same "
        "for all $j$, so each crossing adds two unstable roots, or each takes two away. {}",
        listed(rounded(frequency, 10) for frequency in frequencies),
        say("{} has the tally, after which more pairs enter than can leave.", Ref(f"crossings-{name}"))
        if found.crossings[1:]
        else say("Here each adds two."),
    )
