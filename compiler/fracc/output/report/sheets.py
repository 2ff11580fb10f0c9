"""The figures and data of a report in progress."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from fracc.output.figures.canvas import Picture
from fracc.output.formats.document import Block, Figure, Text, paragraph
from fracc.output.prose.phrases import sentence
from fracc.support.budget import reason_for
from fracc.support.tables import write_table


@dataclass(eq=False)
class Sheets:
    """They lie in the folder `draft`. `faults` says what went wrong."""

    draft: Path
    seconds: float
    stems: dict[str, str] = field(default_factory=dict)  # of the figures, by their provisional paths
    faults: list[str] = field(default_factory=list)

    def figure(self, picture: Picture, stem: str, caption: Text) -> Iterator[Block]:
        path = f"figures/{len(self.stems)}.pdf"
        self.stems[path] = re.sub("[^A-Za-z0-9]+", "-", stem).strip("-")[:60]
        for folder in ("figures", "data"):
            (self.draft / folder).mkdir(exist_ok=True)
        picture.save(self.draft / path)
        write_table(self._data_of(path), picture.table)
        yield Figure(path, caption, 0.72)
        yield from (paragraph("Warning: {}.", note) for note in picture.notes)

    def _data_of(self, figure: str) -> Path:
        return self.draft / "data" / f"{Path(figure).stem}.csv"

    def numbered(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Figures are drawn as their results arrive. This names their files in the order of the document."""
        numbers = itertools.count(1)
        for block in blocks:
            if isinstance(block, Figure):
                path = f"figures/{next(numbers):02}-{self.stems.pop(block.path)}.pdf"
                (self.draft / block.path).rename(self.draft / path)
                self._data_of(block.path).rename(self._data_of(path))
                block = replace(block, path=path)
            yield block
        for unused in self.stems:  # of a part that failed later
            (self.draft / unused).unlink(missing_ok=True)
            self._data_of(unused).unlink(missing_ok=True)

    def guarded(self, what: str, blocks: Callable[[], Iterator[Block]]) -> list[Block]:
        """A part that fails costs only itself."""
        try:
            return list(blocks())
        except Exception as failure:
            self.faults.append(f"{what} is left out, because {reason_for(failure)}")
            return [paragraph("{}", sentence(self.faults[-1]))]
