"""Click to repaint on Explore, on a small grid and a large one.

    make bench-setup && PYTHONPATH=tests .venv/bin/python benchmarks/click.py

The time runs from the real mouse button's release to the frame after the maps are drawn.
"""

import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from support.serving import launch, served
from support.visitor import Visitor

CLICKS = 30
SCENARIOS = {"case118": ("30-38", "23-24"), "case9241pegase": ("891-3697", "891-3697/2")}

_STOPWATCH = """() => {
    window.times = [];
    let start;
    addEventListener("pointerup", (event) => (start = event.timeStamp), true);
    addEventListener("cofail:scene", () =>
        requestAnimationFrame(() => setTimeout(() => times.push(performance.now() - start))));
}"""


def measure(browser: Browser, site: str, grid: str) -> list[float]:
    first, second = SCENARIOS[grid]
    visitor = Visitor(browser, site, reduced_motion="no-preference").open(f"/?grid={grid}&fail={first}")
    visitor.page.wait_for_timeout(3000)
    visitor.page.evaluate(_STOPWATCH)
    for done in range(CLICKS + 4):
        visitor.press_at(*visitor.point(second))
        visitor.page.wait_for_function(f"() => times.length > {done}", polling=200)
        assert len(visitor.params("fail")) == 2 - done % 2
        visitor.page.wait_for_timeout(300)
    times: list[float] = visitor.page.evaluate("times")
    visitor.context.close()
    return times[4:]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, served(Path(folder)) as site, sync_playwright() as playwright:
        browser, medians = launch(playwright), []
        for grid in SCENARIOS:
            times = measure(browser, site, grid)
            medians.append(statistics.median(times))
            print(f"{grid:16} median {medians[-1]:5.0f} ms   least {min(times):5.0f} ms   most {max(times):5.0f} ms")
    print(f"ratio {medians[1] / medians[0]:.2f}")


if __name__ == "__main__":
    main()
