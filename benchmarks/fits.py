"""The time of whole fits, and one fit beside SciPy's least squares over the fastest peer."""

from __future__ import annotations

import ctypes
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
from scipy.optimize import least_squares

import fracc
from timing import FRACC, Row, best, duration, process, timed

SIR = """nonnegative state S = 762, I = 1, R = 0
positive param beta = 1.5, gamma = 0.5, N = 763
order alpha = 0.9
D^alpha S = -beta*S*I/N
D^alpha I = beta*S*I/N - gamma*I
D^alpha R = gamma*I
"""
PREDATION = """positive state H = 30, L = 4
positive param a = 0.55, b = 0.028, c = 0.8, d = 0.024
order alpha = 0.9
D^alpha H = a*H - b*H*L
D^alpha L = d*H*L - c*L
"""

# Boys in bed: Anonymous (1978), British Medical Journal 1:587, as in the R package outbreaks.
INFLUENZA = {"t": range(1, 15), "I": [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]}
# Pelts of the Hudson's Bay Company in thousands, 1900 to 1920, as in stan-dev/example-models.
HARES = "30 47.2 70.2 77.4 36.3 20.6 18.1 21.4 22 25.4 27.1 40.3 57 76.6 52.3 19.5 11.2 7.6 14.6 16.2 24.7"
LYNX = "4 6.1 9.8 35.2 59.4 41.7 19 13 8.3 9.1 7.4 8 12.3 19.5 45.7 51.1 29.7 15.8 9.7 10.1 8.6"
PELTS = {"t": range(21), "H": list(map(float, HARES.split())), "L": list(map(float, LYNX.split()))}

INFLUENZA_BOUNDS = {"beta": (0.01, 10), "gamma": (0.01, 5), "alpha": (0.3, 1)}
PELT_BOUNDS = {"a": (0.01, 5), "b": (0.001, 1), "c": (0.01, 5), "d": (0.001, 1), "H": (1, 100), "L": (0.1, 50)}
PELT_BOUNDS |= {"alpha": (0.3, 1)}


def whole_fits(_: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        model, data = Path(folder) / "model.frac", Path(folder) / "data.csv"
        for what, text, columns, bounds in (
            ("the influenza data, 3 unknowns", SIR, INFLUENZA, INFLUENZA_BOUNDS),
            ("hares and lynx, 7 unknowns", PREDATION, PELTS, PELT_BOUNDS),
        ):
            model.write_text(text)
            rows = (columns, *zip(*columns.values(), strict=True))
            data.write_text("\n".join(",".join(map(str, row)) for row in rows))
            flags = [f"--fit={name}={low}:{high}" for name, (low, high) in bounds.items()]
            [seconds] = best(process(*FRACC, "fit", model, data, *flags), rounds=4)
            yield timed(f"A warm `fracc fit` of {what}, with all starts and order 1", seconds)
    yield from _beside_the_peer()


def _beside_the_peer() -> Iterator[Row]:
    """Both start from the model's values. The peer's step is halved until its estimates agree with fracc's."""
    model = fracc.parse(PREDATION)

    def own() -> list[float]:
        with warnings.catch_warnings(action="ignore"):
            return list(model.fit(PELTS, PELT_BOUNDS, starts=1, jobs=1).estimates.values())

    start, estimates, system = [model.values[name] for name in PELT_BOUNDS], own(), _compiled_predation()
    [seconds] = best(own, rounds=3)
    yield Row("Hares and lynx from one start: `Model.fit` to six digits, with order 1 and errors", duration(seconds))
    wanted = [3, 4]
    for per_year in (2**k for k in range(4, 9)):
        fit = partial(_peer_fit, system, start, per_year)
        if wanted and np.allclose(fit(), estimates, 10.0 ** -wanted[0], 0):
            what = f"The estimates alone, by SciPy over hidden-attractors-fo: {wanted.pop(0)} digits, step 1/{per_year}"
            yield Row(what, duration(best(fit, rounds=2)[0]))
    assert not wanted, "the peer's fit does not agree"


class _Rates(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_double) for name in "abcd")


def _compiled_predation() -> SimpleNamespace:
    """Registers the right-hand side in machine code, so that the C solver never calls Python."""
    from hidden_attractors.integrations.fractional_c import GeneralFractionalCBackend
    from hidden_attractors.native.rhs_registry import register_c_rhs

    vector = numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.void(numba.float64, vector, vector, numba.intc, vector))
    def rhs(t, y, out, size, rates):
        out[0] = rates[0] * y[0] - rates[1] * y[0] * y[1]
        out[1] = rates[3] * y[0] * y[1] - rates[2] * y[1]

    GeneralFractionalCBackend.get_instance().lib.predation = rhs.ctypes
    register_c_rhs("predation", "predation", lambda system: _Rates(*system.rates))
    return SimpleNamespace(system_id="predation", code=rhs, rates=())


def _peer_fit(system: SimpleNamespace, start: list[float], per_year: int) -> np.ndarray:
    from hidden_attractors.integrations.fractional_c import fractional_integrate

    observed = np.array([PELTS["H"], PELTS["L"]]).T

    def residuals(unknowns: np.ndarray) -> np.ndarray:
        system.rates = unknowns[:4]
        arguments = (unknowns[4:6], unknowns[6], 1 / per_year, 20, "abm", "full")
        _, states, status, info = fractional_integrate(
            lambda _, y: y, *arguments, system=system, early_stop_config={"enabled": False}, divergence_norm=1e12
        )
        assert "python" not in info["rhs_source"], info
        return (states[::per_year] - observed).ravel() if status == "ok" else np.full(observed.size, np.nan)

    lows, highs = np.array(list(PELT_BOUNDS.values())).T
    highs[-1] -= 1e-6  # the peer refuses order 1
    return least_squares(residuals, start, bounds=(lows, highs), x_scale=start).x
