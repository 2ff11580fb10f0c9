"""SymPy expressions written in `.frac` syntax, so that a printed formula can be pasted into a model."""

from __future__ import annotations

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter


def formula(expr: sp.Basic) -> str:
    return _FracPrinter().doprint(expr).replace("**", "^")


class _FracPrinter(StrPrinter):
    def _call(self, name: str, expr: sp.Basic) -> str:
        return f"{name}({self.stringify(expr.args, ', ')})"

    def _print_Abs(self, expr: sp.Basic) -> str:
        return self._call("abs", expr)

    def _print_Min(self, expr: sp.Basic) -> str:
        return self._call("min", expr)

    def _print_Max(self, expr: sp.Basic) -> str:
        return self._call("max", expr)

    def _print_Function(self, expr: sp.Basic) -> str:
        if isinstance(expr, sp.acos):
            return f"({self._print(sp.pi / 2 - sp.atan(expr.args[0] / sp.sqrt(1 - expr.args[0] ** 2)))})"
        return self._call("Gamma" if isinstance(expr, sp.gamma) else expr.func.__name__, expr)

    def _print_Exp1(self, _: sp.Basic) -> str:
        return "exp(1)"

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return expr.name

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        tests = "".join(f"if {self._print(test)} then {self._print(value)} else " for value, test in expr.args[:-1])
        return f"({tests}{self._print(expr.args[-1].expr)})"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.And) -> str:
        return " and ".join(f"({self._print(a)})" if isinstance(a, sp.Or) else self._print(a) for a in expr.args)

    def _print_Or(self, expr: sp.Or) -> str:
        return " or ".join(f"({self._print(a)})" if isinstance(a, sp.And) else self._print(a) for a in expr.args)

    def _print_Not(self, expr: sp.Not) -> str:
        return f"not {self.parenthesize(expr.args[0], PRECEDENCE['Atom'])}"

    def _print_ITE(self, expr: sp.ITE) -> str:
        return f"({self._print(expr.to_nnf())})"

    def _print_BooleanTrue(self, _: sp.Basic) -> str:
        return "0 == 0"

    def _print_BooleanFalse(self, _: sp.Basic) -> str:
        return "0 != 0"
