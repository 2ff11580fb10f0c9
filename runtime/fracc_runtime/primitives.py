"""The operations that kernels use beyond arithmetic. These are their meanings; `intrinsics` has their machine code."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

# A kernel's arrays. The annotation tells the compiler the element type.
Reals = Annotated[Any, "float64"]
Complexes = Annotated[Any, "complex128"]
Integers = Annotated[Any, "int64"]
Vectors = Annotated[Any, "lanes"]  # from `loader.vectors`

LANES = 8
inf = np.inf
nan = np.nan


def _own(ufunc: Any) -> Any:
    """A function of our own, so that giving it machine code leaves other users of Numba and NumPy alone."""
    return lambda *operands: ufunc(*operands)


exp, log, sqrt, power, fabs = map(_own, (np.exp, np.log, np.sqrt, np.power, np.fabs))
sin, cos, tan, atan, sinh, cosh, tanh = map(_own, (np.sin, np.cos, np.tan, np.arctan, np.sinh, np.cosh, np.tanh))
asin, acos, atan2, log10, fmod = map(_own, (np.arcsin, np.arccos, np.arctan2, np.log10, np.fmod))
asinh, acosh, atanh, floor, ceil = map(_own, (np.arcsinh, np.arccosh, np.arctanh, np.floor, np.ceil))


def choose(condition: Any, yes: Any, no: Any) -> Any:
    """Both values are computed; a NaN in the one that is not chosen does no harm."""
    return np.where(condition, yes, no)


def gamma(x: Any) -> Any:
    from scipy import special

    return special.gamma(x)


def erf(x: Any) -> Any:
    from scipy import special

    return special.erf(x)


def any_lane(condition: Any) -> bool:
    return condition.any()


def scratch(size: int) -> Any:
    """A local array, on the stack and not yet initialised."""
    return np.full(size, np.nan)


def after(array: Any, start: int) -> Any:
    return array[start:]


def invoke(kernel: Any) -> None:
    """Call another kernel, which is already bound to its arrays."""
    kernel()


def load(array: Any, start: int) -> Any:
    """LANES consecutive numbers as one vector. Arithmetic, tests and functions act on each lane."""
    return array[start : start + LANES].copy()


def store(array: Any, start: int, vector: Any) -> None:
    array[start : start + LANES] = vector


def splat(x: float) -> Any:
    return np.full(LANES, x)


def total(vector: Any) -> float:
    return vector.sum()


def flush_subnormals() -> int:
    """Round subnormal numbers to zero on processors where they are slow, and return the mode to restore."""
    return 0


def restore_subnormals(mode: int) -> None:
    """Undo `flush_subnormals`."""


def forget() -> None:
    """Make the compiler read arrays afresh from here on. It would else hold more values than there are registers."""
