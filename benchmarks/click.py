"""Click to repaint on Explore, on a small grid and a large one.

    make bench-setup && PYTHONPATH=tests .venv/bin/python benchmarks/click.py [--against CHECKOUT]

The time runs from the real mouse button's release to the frame after the maps are drawn. The clicks fail a second link
and restore it in turn. With `--against`, another checkout is served too, and the two take turns.
"""

import argparse
import statistics
import tempfile
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from support.serving import ROOT, launch, served
from support.visitor import Visitor

CLICKS, TURNS = 20, 3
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    against = parser.parse_args().against
    checkouts = {"this": ROOT, **({"other": against} if against else {})}
    with ExitStack() as stack:
        sites = {
            name: stack.enter_context(served(Path(stack.enter_context(tempfile.TemporaryDirectory())), cwd=checkout))
            for name, checkout in checkouts.items()
        }
        browser = launch(stack.enter_context(sync_playwright()))
        for grid in SCENARIOS:
            times: dict[str, list[float]] = {name: [] for name in sites}
            for _ in range(TURNS):
                for name, site in sites.items():
                    times[name] += measure(browser, site, grid)
            for name, own in times.items():
                medians = (statistics.median(part) for part in (own, own[::2], own[1::2]))
                print(
                    "{:16} {:6} median {:4.0f} ms   to fail {:4.0f}   to restore {:4.0f}".format(grid, name, *medians)
                )
            if against:
                print(f"{grid:16} ratio {statistics.median(times['this']) / statistics.median(times['other']):.2f}")


if __name__ == "__main__":
    main()
