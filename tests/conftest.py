"""Fixtures that all tests share."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import dataclass

import pytest

from fracc.cli.main import main


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Tests share one kernel cache, across workers too, and leave the user's alone."""
    root = tmp_path_factory.getbasetemp()
    shared = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    os.environ.setdefault("FRACC_CACHE_DIR", str(shared / "kernels"))
    os.environ["FRACC_DEBUG"] = "1"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not strict JSON"))


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def invoke(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return invoke


@pytest.fixture
def model_file(tmp_path):
    """Write a model's text to a file and return its path."""

    def write(text, name="model.frac"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def pdflatex(tmp_path):
    """Compile a document, and return the widths in points of its overfull lines."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed; on Debian it comes with texlive-latex-recommended")

    def compile_(source):
        (tmp_path / "document.tex").write_text(source, encoding="utf-8")
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "document.tex"]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120).stdout.decode(errors="replace")
        assert (tmp_path / "document.pdf").exists(), log[-1500:]
        return [float(width) for width in re.findall(r"Overfull \\hbox \(([\d.]+)pt", log)]

    return compile_
