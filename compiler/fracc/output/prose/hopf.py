"""The Hopf theorem: along a diagram's parameter, and in the order at the present values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fracc.algebra.lowering import symbol
from fracc.algebra.system import System, build_system
from fracc.derivation.bifurcation.results import Diagram, SpecialPoint
from fracc.derivation.equilibria.critical_order import order_is_in_the_rates
from fracc.derivation.equilibria.operators import has_other_operator
from fracc.derivation.equilibria.points import Equilibrium
from fracc.output.formats.document import (
    Block,
    Cite,
    Detail,
    Display,
    Items,
    Point,
    Proposition,
    Text,
    listed,
    paragraph,
    say,
)
from fracc.output.formats.mathematics import tex
from fracc.output.prose.phrases import Pen, rounded

_SHOWN = 6
_EQUIVALENT = (
    r"and $J = \mathsf{A}J_f(B - (1 - \mathsf{A})J_f)^{-1}$, with the Jacobian $J_f$ of the right-hand side, the "
    r"diagonal matrix $\mathsf{A}$ of the orders and the normalisation $B$"
)


def hopf_theorem(diagram: Diagram) -> Iterator[Block]:
    """One item for each value, so that mirror images share theirs."""
    by_value = {f"{point.value:.9g}": point for point in diagram.points if point.oscillation}
    if not (points := list(by_value.values())):
        return
    parameter, orders = symbol(diagram.heading), [_orders_at(diagram, point) for point in points]
    items = Items([[paragraph("{}", _item(diagram, point))] for point in points[:_SHOWN]])
    below_one = [
        paragraph(
            "At an order other than 1 Hopf's theorem on cycles does not apply, and only constant solutions are "
            "exactly periodic {}. Past the crossing a solution may still approach an oscillation.",
            Cite("tavazoei2009"),
        )
    ] * (diagram.instance.definition.derivative == "caputo" and any(own != {1} for own in orders))
    lead = paragraph(
        r"Let the other parameters keep their values. Along a branch of equilibria, a pair of characteristic roots "
        r"$s = \pm i\omega$ crosses the imaginary axis at {} of {}{}.",
        "the following values" if points[1:] else "the following value",
        parameter,
        f", and at {len(points) - _SHOWN} more" if points[_SHOWN:] else "",
    )
    yield Proposition(
        say("Hopf bifurcation in {}", parameter),
        [lead, items, *below_one],
        list(_proof(diagram, points[:_SHOWN])),
        kind="Theorem",
        label=f"hopf-{diagram.parameter}",
    )


def _orders_at(diagram: Diagram, point: SpecialPoint) -> set[float]:
    return set(map(float, diagram.instance.with_values({diagram.parameter: point.value}).orders))


def _item(diagram: Diagram, point: SpecialPoint) -> Text:
    assert point.oscillation
    parameter, speed = symbol(diagram.heading), point.oscillation.transversality
    text = say(
        r"At {} = {} and the equilibrium {}, the frequency is $\omega$ = {}",
        *(parameter, rounded(point.value, 10), Pen(()).vector(point.state), point.oscillation.frequency),
    )
    if not speed:
        return text + say(".")
    text += say(r", and $\partial\operatorname{Re}s/\partial${} = {} $\ne 0$. ", parameter, speed)
    calm, excited = ("below", "above") if speed > 0 else ("above", "below")
    if is_switch := _is_stable_beside(diagram, point):
        text += say("The equilibrium is stable just {} this value and unstable just {} it.", calm, excited)
    else:
        text += say("Other roots keep the equilibrium unstable on both sides.")
    if (coefficient := point.oscillation.lyapunov_coefficient) is None:
        return text
    if not coefficient:
        return text + say(" The first Lyapunov coefficient is zero, so terms of higher order decide about cycles.")
    return text + say(
        r" The first Lyapunov coefficient is $\ell_1$ = {}, so the bifurcation is {}: just {} the value there is a "
        "small {} cycle, with a period near {}.",
        coefficient,
        point.detail,
        excited if coefficient < 0 else calm,
        "stable" if coefficient < 0 and is_switch else "unstable",
        2 * math.pi / point.oscillation.frequency,
    )


def _is_stable_beside(diagram: Diagram, point: SpecialPoint) -> bool:
    """Whether a stable branch ends at the point."""
    sizes = np.abs(np.vstack([point.state, *(branch.states for branch in diagram.branches)])).max(axis=0)
    return any(
        abs(branch.values[end] - point.value) < 1e-6 * np.ptp(diagram.interval)
        and (np.abs(branch.states[end] - point.state) <= 1e-3 * np.abs(point.state) + 1e-7 * sizes).all()
        for branch in diagram.branches
        if branch.verdict == "stable"
        for end in (0, -1)
    )


def _by_eigenvalues(diagram: Diagram, points: Sequence[SpecialPoint]) -> Text:
    """With one order, the roots on the axis belong to a pair of eigenvalues that a reader can check."""
    pairs = []
    for point in points:
        assert point.oscillation
        [order] = _orders_at(diagram, point)
        pairs.append(say("{}", complex((1j * point.oscillation.frequency) ** order)))
    return say(
        r"These zeros are the $s$ for which $s^{\alpha}$ is an eigenvalue of $J$. At the values stated, $J$ has the "
        r"eigenvalues $(\pm i\omega)^{\alpha}$ = {}.",
        listed(pairs),
    )


def _is_the_order_alone(diagram: Diagram) -> bool:
    system = build_system(diagram.instance)
    return set(system.orders) == {symbol(diagram.parameter)} and not order_is_in_the_rates(system)


def _proof(diagram: Diagram, points: Sequence[SpecialPoint]) -> Iterator[Block]:
    definition, parameter = diagram.instance.definition, symbol(diagram.heading)
    is_plain = definition.derivative == "caputo" and definition.has_one_order and not definition.delays
    has_order_one = any(point.detail for point in points)
    powers = r"s^{\alpha}\mathrm{Id}" if definition.has_one_order else r"\operatorname{diag}(s^{\alpha_i})"
    if definition.derivative == "caputo_fabrizio":
        powers = r"s\mathrm{Id}"
    delayed = r" - \sum_k J_k e^{-s\tau_k}" * bool(definition.delays)
    yield paragraph(r"The characteristic roots are the zeros of $\det\Delta(s)$, where")
    yield Display([say(rf"$\Delta(s) = {powers} - J{delayed}$")])
    yield paragraph(
        ("and $J$ is the Jacobian at the equilibrium" if definition.derivative == "caputo" else _EQUIVALENT)
        + r", with $J_k$ its part by the states a lag $\tau_k$ earlier" * bool(definition.delays)
        + r". The linearisation is stable if they all have $\operatorname{Re}s < 0$ {}. {}",
        Cite("matignon1996" if definition.has_one_order and not definition.delays else "deng2007"),
        _by_eigenvalues(diagram, points)
        if is_plain
        else say(r"At the values stated, $\det\Delta(i\omega) = 0$ numerically."),
    )
    if is_plain and not has_order_one and _is_the_order_alone(diagram):
        yield paragraph(
            r"They do not depend on the order, and so the argument of $s$ is inversely proportional to it. Where that "
            r"argument is $\pi/2$, differentiating gives $\partial\operatorname{Re}s/\partial\alpha = "
            r"\pi\omega/(2\alpha)$. The {} the stability beside the crossing, which "
            r"carries over to the nonlinear system {} {}.",
            say("other eigenvalues of $J$ decide" if len(diagram.instance.orders) > 2 else "pair alone decides"),
            Cite("cong2016"),
            Cite("cong2017"),
        )
        return
    yield paragraph(
        r"Take vectors with $u\Delta(i\omega) = 0$, $\Delta(i\omega)v = 0$, $\|v\|_2 = 1$ and $u\Delta'(i\omega)v = "
        r"1$. Differentiating $\Delta(s)v = 0$ along the branch gives"
    )
    yield Display([say(r"$\partial s/\partial${} = $-u(\partial\Delta/\partial${} $)v$", parameter, parameter)])
    if not has_order_one:
        yield paragraph(
            "whose real part is the number stated. The other roots are counted numerically on each side, and stable "
            "refers to the linearisation."
        )
        return
    yield paragraph(
        r"whose real part is the number stated. With the second and third derivatives $\mathcal{B}$ and $\mathcal{C}$ "
        "of the right-hand side,"
    )
    yield Display(
        [
            say(r"$h_{20} = \Delta(2i\omega)^{-1}\mathcal{B}(v, v)$"),
            say(r"$h_{11} = \Delta(0)^{-1}\mathcal{B}(v, \bar v)$"),
            say(
                r"$\ell_1 = \operatorname{Re}u(\mathcal{C}(v, v, \bar v) + \mathcal{B}(\bar v, h_{20}) + "
                r"2\mathcal{B}(v, h_{11}))/(2\omega)$"
            ),
        ]
    )
    yield paragraph(
        r"At order 1, Hopf's theorem now gives the cycles {}. The size of $\ell_1$ depends on the length of $v$, but "
        "its sign does not.",
        Cite("kuznetsov2004"),
    )


def order_theorems(system: System, equilibria: Sequence[Equilibrium]) -> Iterator[Block]:
    """For the points that lose their stability at an order up to 1. Their eigenvalues must not depend on the order."""
    order = system.orders[0]
    if (
        not order.is_Symbol
        or set(system.orders) != {order}
        or order_is_in_the_rates(system)
        or has_other_operator(system)
    ):
        return
    for point in equilibria:
        if not 0 < (critical := point.spectrum.critical_order or 0) <= 1:
            continue
        root = min(point.spectrum.eigenvalues, key=lambda z: (abs(np.angle(z)), -z.imag))
        with np.errstate(over="ignore"):
            frequency = float(np.float64(abs(root)) ** (1 / critical))
        star, name = symbol(f"{order.name}_star"), Point(point.name)
        statement = paragraph(
            r"At these values, {} is locally asymptotically stable for {} $<$ {} = {}, and unstable for {} $>$ {}. At "
            r"{} the characteristic roots $s = \pm i\omega$, with $\omega$ = {}, cross the imaginary axis with "
            r"the speed $\partial\operatorname{Re}s/\partial${} = {} $> 0$.",
            *(name, order, star, rounded(critical, 10), order, star, star, frequency),
            *(order, math.pi * frequency / (2 * critical)),
        )
        proof = paragraph(
            r"Neither the point nor its eigenvalues depend on the order. Those of least argument are $\lambda$ = {}, "
            r"so the criterion of {} holds just for {} $< 2|\arg\lambda|/\pi$ = {}; it carries over to the nonlinear "
            r"system {} {}. The characteristic root $s$ solves {} $= \lambda$, so that its argument is "
            r"$|\arg\lambda|/${}. Where that is $\pi/2$, differentiating gives "
            r"$\partial\operatorname{Re}s/\partial${} $= \pi\omega/(2${}$)$.",
            *(root, Cite("matignon1996"), order, star, Cite("cong2016"), Cite("cong2017")),
            *(say(rf"$s^{{{tex(Pen(())(order))}}}$"), order, order, order),
        )
        title = say("Hopf bifurcation of {} in the order", name)
        yield Detail([Proposition(title, [statement], [proof], kind="Theorem", label=f"hopf-order-{point.name}")])
