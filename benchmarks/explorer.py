"""The time from a slider's move to the redrawn curve, in Chromium.

A move is an input event on the order's slider of age_structure, at 10,000 steps with the error estimate. The clock
stops in the frame in which the time series is first painted after the answer, once all of that frame's work is done.
"""

from __future__ import annotations

import shutil
import signal
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import sync_playwright

from timing import FRACC, Row, duration, timed

MOVES = 41
_SETTLED = "body:has(main[data-current=true]):has(#equilibria-panel[data-current=true])"
_MOVE = """async order => {
    const plot = Bokeh.index.roots.find(view => view.el.parentElement?.id === "series");
    const curves = () => plot.model.renderers[1].data_source.data;
    const [slider, before] = [document.getElementById("slider-alpha"), curves()];
    const painted = new Promise(resolve => plot.repainted.connect(function check() {
        if (curves() === before) return;
        plot.repainted.disconnect(check);
        setTimeout(resolve);
    }));
    const start = performance.now();
    slider.value = order;
    slider.dispatchEvent(new Event("input"));
    await painted;
    return (performance.now() - start) / 1000;
}"""


def latencies() -> list[float]:
    """The moves follow each other as in a drag, so the equilibria are being found meanwhile."""
    command = [*FRACC, "explore", "age_structure", "--until", "100", "--step", "0.01", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
            page = browser.new_page(viewport={"width": 1280, "height": 720})
            page.goto(server.stdout.readline().strip())
            page.wait_for_selector(_SETTLED, timeout=180_000)
            assert page.inner_text("#status").startswith("10,000 steps")
            return [page.evaluate(_MOVE, 0.8 + 0.003 * k) for k in range(MOVES)]
        finally:
            server.send_signal(signal.SIGINT)


def slider_latency(_: Path) -> Iterator[Row]:
    times = latencies()
    yield timed("From a slider's move to the redrawn curve, 10,000 steps: median", statistics.median(times))
    yield Row("The same, ninth decile", duration(statistics.quantiles(times, n=10)[-1]))
