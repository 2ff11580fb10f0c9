"""Ctrl-C at random moments of whole commands, each with an empty cache. It needs POSIX signals."""

from __future__ import annotations

import contextlib
import os
import random
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from timing import FRACC, Row, timed

_COUNT = 50
_COMMANDS = (  # each with the seconds within which it is interrupted
    (("analyze", "sidarthe"), 4),
    (("report", "threshold_harvest", "-o", "report"), 9),
    (("latex", "dengue", "-o", "dengue.pdf"), 4),
    (("check", "age_structure"), 2.5),
    (("sweep", "age_structure", "--vary", "alpha=0.7:1:3000", "--until", "3000", "-o", "sweep.csv"), 6),
)


def interrupts(_: Path) -> Iterator[Row]:
    draw, waits, left, untidy = random.Random(0), list[float](), 0, 0
    while len(waits) < _COUNT:
        arguments, latest = _COMMANDS[len(waits) % len(_COMMANDS)]
        with tempfile.TemporaryDirectory() as folder:
            process = subprocess.Popen(
                [*FRACC, *arguments],
                cwd=folder,
                env={**os.environ, "FRACC_CACHE_DIR": os.path.join(folder, "cache")},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
            time.sleep(draw.uniform(0.15, latest))
            if process.poll() is not None:
                continue
            begun = time.perf_counter()
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            process.wait()
            waits.append(time.perf_counter() - begun)
            time.sleep(0.1)
            left += _processes_in(folder)
            untidy += "Traceback" in process.communicate()[1]
    yield timed(f"{_COUNT} interrupts at random moments: the longest wait for the end", max(waits))
    yield Row("Processes left behind, and tracebacks", f"{left} and {untidy}")


def _processes_in(folder: str) -> int:
    count = 0
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            count += process.cwd() == os.path.realpath(folder)
    return count
