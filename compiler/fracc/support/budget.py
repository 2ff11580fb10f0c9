"""Time budgets for symbolic work.

A call into FLINT or Z3 ignores signals, so each piece of work runs in a worker process that can be killed.
"""

from __future__ import annotations

import logging
import numbers
import os
import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from fracc.support.diagnostics import FraccError, error
from fracc.support.work.outcomes import Fault, Outcome
from fracc.support.work.parcels import packed
from fracc.support.work.pool import Unfinished, pool
from fracc.support.work.recall import MISSING, Entry

T = TypeVar("T")

DEFAULT_SECONDS = 40
_LEAST_SECONDS = 0.02  # work that has less is not begun, since it would cost a worker


@dataclass(frozen=True)
class Budget:
    """A deadline that several pieces of work share. The wait for a worker to start does not count."""

    deadline: float

    @staticmethod
    def of(seconds: float) -> Budget:
        return Budget(pool.clock() + seconds)

    @staticmethod
    def requested(seconds: float | None) -> Budget:
        """A user's budget."""
        if seconds is not None and not (isinstance(seconds, numbers.Real) and seconds > 0):
            raise error(f"the time budget is {seconds}", "give a positive number of seconds")
        return Budget.of(min(float(seconds or DEFAULT_SECONDS), 1e7))

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - pool.clock())

    def share(self, fraction: float) -> Budget:
        """A budget of this fraction of the time that is left."""
        return Budget.of(self.remaining * fraction)

    def run(self, work: Callable[[], T]) -> T:
        """The result of `work()`, from the cache or from a worker.

        The work is a `partial` of a module's function, or a method, and its result depends on its arguments alone.
        """
        entry = Entry(work)
        if (known := entry.result()) is not MISSING:
            return known
        if (seconds := self.remaining) < _LEAST_SECONDS:
            raise Unfinished
        outcome: Outcome = pickle.loads(pool.run(packed(work, allows_veils=True), _module_of(work), seconds))
        for logger, level, message in outcome.log:
            logging.getLogger(logger).log(level, "%s", message)
        if failure := outcome.failure:
            raise failure if isinstance(failure, FraccError) else Unfinished(reason_for(failure))
        if outcome.is_whole:
            entry.keep(outcome)
        return pickle.loads(outcome.result)

    def attempt(self, work: Callable[[], T], what: str, omissions: list[str]) -> T | None:
        """Like `run`, but work that is left unfinished gives None and is noted in `omissions`."""
        try:
            return self.run(work)
        except Unfinished as reason:
            omissions.append(f"{what}, because {reason}")
            return None


def _module_of(work: Any) -> str:
    return getattr(work, "func", work).__module__


def reason_for(failure: Exception) -> str:
    """Why a part of a result is left out. A fault in fracc costs only that part, unless FRACC_DEBUG is set."""
    if isinstance(failure, FraccError):
        return failure.diagnostics[0].message
    if isinstance(failure, Unfinished | MemoryError):
        return str(failure) or "the memory ran out"
    own = type(failure).__name__, "".join(traceback.format_exception(failure))
    name, details = failure.args if isinstance(failure, Fault) else own
    if os.environ.get("FRACC_DEBUG"):
        raise RuntimeError(details) from None
    return f"fracc met a fault of its own ({name})"
