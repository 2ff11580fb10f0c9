"""Timing, and the rows of results."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

FRACC = [os.path.join(os.path.dirname(sys.executable), "fracc")]


class Row(NamedTuple):
    what: str
    measured: str


def best(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """The shortest time of each, in seconds. They take turns, so that a busy spell of the machine hits all alike."""
    times = [[] for _ in works]
    for _ in range(rounds):
        for own, work in zip(times, works, strict=True):
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return list(map(min, times))


def process(*arguments: object, status: int = 0) -> Callable[[], None]:
    def work() -> None:
        done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True)
        assert done.returncode == status, done.stderr

    return work


def timed(what: str, seconds: float) -> Row:
    return Row(what, duration(seconds))


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"


def ring(size: int) -> str:
    """Logistic patches on a ring, coupled by migration."""
    states = ", ".join(f"x{i} = {0.5 + 0.1 * (i % 3)}" for i in range(size))
    equations = (f"D^alpha x{i} = r*x{i}*(1 - x{i}) + d*(x{(i + 1) % size} - x{i})" for i in range(size))
    return "\n".join([f"state {states}", "param r = 0.8, d = 0.1", "order alpha = 0.84", *equations])
