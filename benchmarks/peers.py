"""The same problem in other Python packages. Each function takes a number of steps and returns the final state."""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable, Sequence
from types import SimpleNamespace

import numba
import numpy as np

STEP, ORDER, START = 0.01, 0.84, (0.1, 0.1, 2.5)


def age_structure(x: float, y: float, z: float) -> tuple[float, float, float]:
    return (
        0.8 * x * (1 - x / 5) - 0.25 * x * z - 0.01 * x / (0.08 + x),
        0.2 * x * z - 0.41 * y - 0.1 * y * y,
        0.4 * y - 0.01 * z,
    )


def pycaputo_pece(
    rhs: Callable, orders: Sequence[float], start: Sequence[float], step: float, steps: int
) -> np.ndarray:
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode.caputo import PECE
    from pycaputo.stepping import evolve

    method = PECE(
        ds=tuple(map(CaputoDerivative, orders)),
        control=make_fixed_controller(step, nsteps=steps),
        source=lambda _, state: np.array(rhs(*state)),
        y0=(np.array(start),),
        corrector_iterations=1,
    )
    return [event.y for event in evolve(method, dtinit=step) if isinstance(event, StepCompleted)][-1]


def pycaputo(steps: int) -> np.ndarray:
    return pycaputo_pece(age_structure, [ORDER] * 3, START, STEP, steps)


def fodeint(steps: int) -> np.ndarray:
    """The explicit rectangle rule, which is of first order and does half the work of a predictor-corrector."""
    from fodeint import caputoEuler

    return caputoEuler(
        ORDER, lambda state, _: np.array(age_structure(*state)), np.array(START), STEP * np.arange(steps + 1)
    )[-1]


class _NoParameters(ctypes.Structure):
    _fields_ = ()


@functools.cache
def _compiled_system() -> SimpleNamespace:
    """Registers a right-hand side in machine code, so that the C solver never calls Python."""
    from hidden_attractors.integrations.fractional_c import GeneralFractionalCBackend
    from hidden_attractors.native.rhs_registry import register_c_rhs

    rates, vector = numba.njit(age_structure), numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.void(numba.float64, vector, vector, numba.intc, numba.types.voidptr))
    def rhs(t, state, out, size, parameters):
        out[0], out[1], out[2] = rates(state[0], state[1], state[2])

    GeneralFractionalCBackend.get_instance().lib.age_structure = rhs.ctypes
    register_c_rhs("age_structure", "age_structure", lambda _: _NoParameters())
    return SimpleNamespace(system_id="age_structure", code=rhs)


def hidden_attractors(steps: int) -> np.ndarray:
    from hidden_attractors.integrations.fractional_c import fractional_integrate

    _, states, status, info = fractional_integrate(
        lambda _, state: np.array(age_structure(*state)),
        np.array(START),
        ORDER,
        STEP,
        steps * STEP,
        "abm",
        "full",
        system=_compiled_system(),
        early_stop_config={"enabled": False},
    )
    assert status == "ok" and "python" not in info["rhs_source"], info
    return states[-1]


# Each with the most steps that it is given, and how closely it must agree with fracc.
PEERS = {
    "pycaputo": (pycaputo, 10**4, 1e-8),
    "fodeint (first order)": (fodeint, 10**5, 2e-2),
    "hidden-attractors-fo": (hidden_attractors, 10**5, 1e-8),
}
