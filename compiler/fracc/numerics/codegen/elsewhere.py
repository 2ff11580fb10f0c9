"""Compiles kernels in a worker, for a process that has other things to do meanwhile."""

from __future__ import annotations

import contextlib
from functools import partial

from fracc.language.model.definition import Definition
from fracc.numerics.codegen import kernels
from fracc.support import cache
from fracc.support.budget import Budget, Unfinished
from fracc.support.diagnostics import FraccError
from fracc_runtime.loader import is_interpreting

_SECONDS = 600


def compile_elsewhere(definition: Definition, unit: str) -> None:
    """See that the cache holds a unit. If that fails, the run that needs it compiles it, and says what is wrong."""
    if not is_interpreting() and not cache.read(kernels.cache_key(definition, unit)):
        with contextlib.suppress(Unfinished, FraccError):
            cache.write(*Budget.of(_SECONDS).run_afresh(partial(_entry, definition, unit)))


def _entry(definition: Definition, unit: str) -> tuple[str, bytes]:
    return kernels.cache_key(definition, unit), kernels.built(definition, unit)
