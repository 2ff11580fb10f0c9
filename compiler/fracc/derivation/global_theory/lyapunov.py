"""Global stability: searches weighted sums of linear, Volterra and quadratic terms for a Lyapunov function."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from fracc.algebra.tidy import size
from fracc.derivation.global_theory.boundedness import Boundedness
from fracc.derivation.global_theory.enclosures import on_absorbing_set
from fracc.derivation.global_theory.quadratic import by_deviations
from fracc.derivation.global_theory.setting import Setting
from fracc.derivation.global_theory.volterra import by_ratios
from fracc.proofs.checker import Theorem, check, first_checked
from fracc.proofs.lemmas.lyapunov import Attraction, Lyapunov
from fracc.proofs.statements import NotEstablished

_DEVIATION_STATES = 4  # with more, cross terms of deviations hardly ever cancel, and the search is long


def lyapunov_theorems(
    setting: Setting, bound: Boundedness | None, with_ratios: bool
) -> list[Theorem[Lyapunov, Attraction]]:
    """The best result for one equilibrium, and, if that is regional, its corollary on the absorbing set.

    Raises NotEstablished if there is none.
    """
    found, model, samples = [], setting.premises.dynamics.model, setting.existing.samples
    for certificate in _certificates(setting, with_ratios):
        if certificate.hypotheses or certificate.enclosure:
            found.append(certificate)
        else:
            with contextlib.suppress(NotEstablished):
                return [first_checked([certificate], model)]
    if not found:
        raise NotEstablished("no Lyapunov function was found")

    def rank(each: Lyapunov) -> tuple[bool, bool, int, int]:
        is_rival = sum(bool(other.enclosure) == bool(each.enclosure) for other in found) > 1
        fails_now = is_rival and not setting.holds_now(each.hypotheses)
        return bool(each.enclosure), fails_now, -samples.where(each.hypotheses).count, size(each.function)

    theorems = [first_checked(sorted(found, key=rank), model)]
    with contextlib.suppress(NotEstablished):
        if bound and (corollary := on_absorbing_set(setting, theorems[0].certificate, bound)):
            theorems += [check(corollary, model)] if setting.may_hold(corollary.hypotheses, corollary.where) else []
    return theorems


def _certificates(setting: Setting, with_ratios: bool) -> Iterator[Lyapunov]:
    orthant, is_global = setting.premises.orthant, False
    natural = {
        x: "quadratic" if x not in orthant else "volterra" if at != 0 else "linear" for x, at in setting.target.items()
    }
    squares = dict.fromkeys(natural, "quadratic")
    searches = [by_deviations(setting, natural)] * (len(natural) <= _DEVIATION_STATES)
    if with_ratios and "quadratic" not in natural.values() and "volterra" in natural.values():
        searches.insert(
            0 if setting.premises.dynamics.letters.rhs and "linear" not in natural.values() else 1, by_ratios(setting)
        )
    for search in searches:
        with contextlib.suppress(ZeroDivisionError):
            for certificate in search:
                is_global |= certificate.enclosure is None
                yield certificate
    if not is_global and natural != squares and len(natural) <= _DEVIATION_STATES:
        with contextlib.suppress(ZeroDivisionError):
            yield from by_deviations(setting, squares)
