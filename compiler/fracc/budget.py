"""Time budgets for symbolic work.

A call into FLINT or Z3 ignores signals, so the work runs in a forked process that can be killed. Where there is no
`fork`, it runs in a thread that is abandoned when the time is up.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

T = TypeVar("T")


class OutOfTime(Exception):
    """The work did not finish within its budget, or ran out of memory first."""


@dataclass(frozen=True)
class Budget:
    """A deadline that several pieces of work share."""

    deadline: float

    @staticmethod
    def of(seconds: float) -> Budget:
        return Budget(time.monotonic() + seconds)

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def share(self, fraction: float) -> Budget:
        """A budget of this fraction of the time that is left."""
        return Budget.of(self.remaining * fraction)

    def run(self, work: Callable[[], T]) -> T:
        """The result of `work()`, which must pickle. Its side effects may be lost."""
        if not (seconds := self.remaining):
            raise OutOfTime
        succeeded, outcome = (_in_process if hasattr(os, "fork") else _in_thread)(work, seconds)
        if not succeeded:
            raise outcome
        return outcome


def _attempt(work: Callable[[], Any]) -> tuple[bool, Any]:
    try:
        return True, work()
    except MemoryError:
        return False, OutOfTime()
    except Exception as failure:
        failure.add_note(traceback.format_exc())
        return False, failure


def _in_process(work: Callable[[], Any], seconds: float) -> tuple[bool, Any]:
    reader, writer = os.pipe()
    with warnings.catch_warnings():
        # Python warns of forking beside threads. A child that did deadlock would still end at its alarm.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        os.close(reader)
        _serve(work, seconds, writer)
    os.close(writer)
    try:
        with open(reader, "rb") as stream:
            return pickle.load(stream)
    except (EOFError, pickle.UnpicklingError):
        raise OutOfTime from None
    finally:
        with contextlib.suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


_pipe_to_parent: int | None = None


def _serve(work: Callable[[], Any], seconds: float, writer: int) -> NoReturn:
    """The child ends itself at the deadline, so it cannot outlive its budget even if the parent is killed."""
    global _pipe_to_parent
    try:
        if _pipe_to_parent is not None:
            os.close(_pipe_to_parent)  # or an outer budget would wait for this inner process
        _pipe_to_parent = writer
        for number in (signal.SIGALRM, signal.SIGINT):
            signal.signal(number, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))
        outcome = _attempt(work)
        try:
            message = pickle.dumps(outcome)
        except Exception as failure:
            message = pickle.dumps((False, TypeError(f"the result does not pickle: {failure}")))
        with open(writer, "wb") as stream:
            stream.write(message)
    finally:
        os._exit(0)


def _in_thread(work: Callable[[], Any], seconds: float) -> tuple[bool, Any]:
    outcomes: list[tuple[bool, Any]] = []
    thread = threading.Thread(target=lambda: outcomes.append(_attempt(work)), daemon=True)
    thread.start()
    thread.join(min(seconds, threading.TIMEOUT_MAX))
    if not outcomes:
        raise OutOfTime
    return outcomes[0]
