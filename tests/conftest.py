"""Fixtures that all tests share."""

import json
import os
from dataclasses import dataclass

import pytest

from fracc.cli.main import main


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Tests share one kernel cache, across workers too, and leave the user's alone."""
    root = tmp_path_factory.getbasetemp()
    shared = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    os.environ.setdefault("FRACC_CACHE_DIR", str(shared / "kernels"))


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
