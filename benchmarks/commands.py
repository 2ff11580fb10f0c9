"""Whole commands, each as a process of its own."""

from __future__ import annotations

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from fracc.derivation.compartments.theory import general_theory, with_derivations
from fracc.derivation.equilibria.local import autonomous_system, numeric_census
from fracc.derivation.global_theory.survey import survey
from fracc.language.model import loading
from fracc.support.budget import Budget
from timing import FRACC, Row, best, duration, process, timed

PAPERS = {
    "age_structure": "h0_12",
    "threshold_harvest": "n0_09",
    "allee_harvest": "eq16_beta2",
    "crowley_martin": "table2",
}


def start_up(_: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path, edits = Path(folder) / "model.frac", itertools.count(1)
        path.write_text("state x = 1\nx' = 2x")
        [complaint] = best(process(*FRACC, "run", path, status=2))

        def edited() -> None:
            path.write_text(
                loading.read_bundled("age_structure").text.replace("= beta*y -", f"= 1.{next(edits):09}*beta*y -")
            )
            process(*FRACC, "run", path, "--until", 100)()

        [first] = best(edited, rounds=3)
    run = process(*FRACC, "run", "age_structure", "--until", 100)
    warm, numba, help_ = best(run, process(sys.executable, "-c", "import numba"), process(*FRACC, "--help"), rounds=10)
    yield Row("A warm `fracc run` of 10^4 steps", f"{duration(warm)}, {warm / numba:.2f} times `import numba`")
    yield timed("The first run after editing an equation", first)
    yield timed("`fracc --help`", help_)
    yield timed("A syntax error", complaint)


def memory(_: Path) -> Iterator[Row]:
    """The peak is read from a launcher of its own, since a child inherits the peak of this large process."""
    launcher = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True)\n"
    launcher += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    with tempfile.TemporaryDirectory() as folder:
        command = [
            *FRACC,
            "run",
            "age_structure",
            "--until",
            "1e6",
            "--every",
            "10000",
            "-o",
            os.path.join(folder, "rows.csv"),
        ]
        start = time.perf_counter()
        megabytes = int(subprocess.check_output([sys.executable, "-c", launcher, *command])) / 1024
    yield Row("10^8 steps with `--every 10000`", f"{megabytes:.0f} MB, {duration(time.perf_counter() - start)}")


def analyses(_: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for name, scenario in PAPERS.items():
            yield timed(f"`fracc analyze {name}`", best(process(*FRACC, "analyze", name), rounds=3)[0])
            yield timed("its global theory, timed apart", _survey_seconds(name))
            diagram = process(
                *FRACC, "bifurcate", name, "--scenario", scenario, "--plot", os.path.join(folder, "a.pdf")
            )
            yield timed("its bifurcation diagram, with the figure", best(diagram, rounds=3)[0])
            yield timed(
                "its report", best(process(*FRACC, "report", name, "-o", os.path.join(folder, name)), rounds=1)[0]
            )


def compartment_models(_: Path) -> Iterator[Row]:
    for name in ("superspreaders", "sidarthe", "dengue"):
        [seconds] = best(process(*FRACC, "analyze", name), rounds=2)
        yield timed(f"`fracc analyze {name}`, with 8 states", seconds)
    [seconds] = best(process(*FRACC, "analyze", Path(__file__).with_name("twelve_classes.frac")), rounds=2)
    yield timed("`fracc analyze benchmarks/twelve_classes.frac`", seconds)


def orbit_diagram(_: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        arguments = "plot", "chen", "orbit", "--vary", "alpha=0.8:1:400", "--states", "z", "--exponent"
        [seconds] = best(process(*FRACC, *arguments, "-o", os.path.join(folder, "orbit.png")), rounds=1)
    yield timed("The orbit diagram of Chen's system over 400 orders, with exponents", seconds)


def _survey_seconds(name: str) -> float:
    system, budget = autonomous_system(loading.load(name)), Budget.of(600)
    theory, number = general_theory(system, budget)
    theory = with_derivations(theory, number, budget)
    points = numeric_census(system, theory, budget).equilibria
    return best(lambda: survey(theory, number, points, budget), rounds=3)[0]
