"""Typesets a LaTeX file, where TeX is installed."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from fracc.output.formats.fonts import needs_shaping
from fracc.output.formats.scripts import foreign_letters, foreign_words
from fracc.support.diagnostics import caution, error
from fracc.support.files import PathLike, replacing, write_text

_SECONDS = 120
_PASSES = 2  # after a draft, which writes no PDF; references settle on the first or second
_LUALATEX = "LuaLaTeX (on Debian: texlive-luatex) and a font that has these letters"


def typeset(source: Path) -> str | None:
    """Leaves the PDF beside the source, or else returns what to do. Warns of text that the PDF does not show."""
    text = source.read_text(encoding="utf-8")
    if r"\directlua" in text:
        fault, log = _run("lualatex", source)
        if not fault:
            lacking = re.findall(r"Missing character: There is no (.) ", log)
            if words := foreign_words(text, [c for c in foreign_letters(text) if c in lacking]):
                caution(f"the PDF leaves out {words}", "install a font that has these letters")
            if words := foreign_words(text, list(filter(needs_shaping, foreign_letters(text)))):
                caution(f"the PDF may show the letters of {words} out of order", "load babel for their language")
            return None
    if not shutil.which("pdflatex"):
        return f"TeX is not installed, so there is no PDF; install TeX Live and run: pdflatex {source.name}"
    if fault := _run("pdflatex", source)[0]:
        return f"pdflatex failed ({fault}); to see why, run: pdflatex {source.name}"
    if words := foreign_words(text):
        caution(f"the PDF shows code points in place of {words}", f"install {_LUALATEX}, and repeat the command")
    return None


def warn_of_foreign_text(text: str) -> None:
    """For a LaTeX text that the user will compile."""
    if words := foreign_words(text):
        caution(f"pdflatex will show code points in place of {words}", f"compile it with {_LUALATEX}")


def write_pdf(path: PathLike, text: str) -> None:
    """The PDF of a whole LaTeX document, and no other file."""
    with tempfile.TemporaryDirectory(prefix="fracc-") as scratch:
        source = Path(scratch) / Path(path).with_suffix(".tex").name
        draft = source.with_name("document.tex")
        write_text(draft, text)
        if advice := typeset(draft):
            raise error(advice.replace(draft.name, source.name), f"-o {source.name} writes the LaTeX source")
        with replacing(path) as stream:
            stream.write(draft.with_suffix(".pdf").read_bytes())


def _run(engine: str, source: Path) -> tuple[str | None, str]:
    """What went wrong, if anything did, and the log."""
    flags = ["-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
    fault, log = None, ""
    try:
        for is_draft in (True, *[False] * _PASSES):
            command = [engine, *flags, *["-draftmode"] * is_draft, source.name]
            done = subprocess.run(
                command, cwd=source.parent, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS
            )
            if done.returncode:
                lines = done.stdout.decode(errors="replace").splitlines()
                fault = next((line for line in lines if line.startswith("!")), "it stopped")
                break
            log = source.with_suffix(".log").read_text(encoding="utf-8", errors="replace")
            if not is_draft and not re.search("Rerun to get|undefined references", log):
                break
    except (OSError, subprocess.TimeoutExpired) as cause:
        fault = str(cause)
    for suffix in (".aux", ".log", *[".pdf"] * bool(fault)):
        source.with_suffix(suffix).unlink(missing_ok=True)
    return fault, log
