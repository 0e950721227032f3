"""Click to repaint on Explore, in DC and in AC, and the first load of the home page.

    make bench-setup && PYTHONPATH=tests .venv/bin/python benchmarks/click.py [--against CHECKOUT]

A click's time runs from the real mouse button's release to the frame after the maps are drawn. The clicks fail a second
link and restore it in turn. With `--against`, another checkout is served too, and the two take turns.
"""

import argparse
import random
import statistics
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from support.serving import ROOT, launch, served
from support.visitor import Visitor

CLICKS, TURNS = 20, 3
SCENARIOS = {
    "case39": ("5-6", "6-7"),
    "case118": ("30-38", "23-24"),
    "case9241pegase": ("891-3697", "891-3697/2"),
    "case_ACTIVSg2000": ("6084-6355", "6095-6358"),
}

_STOPWATCH = """() => {
    window.times = [];
    let start;
    addEventListener("pointerup", (event) => (start = event.timeStamp), true);
    addEventListener("cofail:scene", () =>
        requestAnimationFrame(() => setTimeout(() => times.push(performance.now() - start))));
}"""


def clicks(browser: Browser, site: str, grid: str, options: str = "") -> list[float]:
    first, second = SCENARIOS[grid]
    visitor = Visitor(browser, site, reduced_motion="no-preference").open(f"/?grid={grid}&fail={first}{options}")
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


def storms(browser: Browser, site: str) -> list[float]:
    """Drag a storm to a new place each time, so that no answer is a kept one."""
    visitor = Visitor(browser, site).open("/?grid=case39&tool=cascade")
    visitor.press("Drop a storm on the map")
    return drags(visitor, ".storm", lambda done: (random.uniform(5, 25) * (-1) ** done, random.uniform(-4, 4)))


def bars(browser: Browser, site: str) -> list[float]:
    """Drag a bar of the example plan. The time runs to the verdict, and its windows follow."""
    unseen = f"worsened_by={0.05 + 1e-6 * random.random():.12f}"  # so that no answer is a kept one
    address = f"/screen?grid=case_RTS_GMLC&study=outages&plan=example&{unseen}"
    return drags(Visitor(browser, site).open(address, wait_for=".gantt-window"), ".gantt-bar", lambda _: (-50, 0))


def drags(visitor: Visitor, selector: str, by: Callable[[int], tuple[float, float]]) -> list[float]:
    page, times = visitor.page, []
    page.evaluate(_STOPWATCH)
    for done in range(8):
        page.wait_for_timeout(3000)
        box, (dx, dy) = page.locator(selector).nth(-2 if selector == ".gantt-bar" else 0).bounding_box(), by(done)
        page.mouse.move(x := box["x"] + box["width"] / 2, y := box["y"] + box["height"] / 2)
        page.mouse.down()
        page.mouse.move(x + dx, y + dy, steps=2)
        page.evaluate("times.length = 0")
        page.mouse.up()
        times.append(page.wait_for_function("times[0]", polling=200).json_value())
    visitor.context.close()
    return times[2:]


def first_loads(browser: Browser, site: str) -> list[float]:
    """Time the home page up to its first map, each time in a browser that has nothing in its cache."""
    times = []
    for _ in range(5):
        visitor = Visitor(browser, site)
        visitor.page.add_init_script('addEventListener("cofail:scene", () => (window.drawn ??= performance.now()))')
        times.append(visitor.open().page.wait_for_function("window.drawn").json_value())
        visitor.context.close()
    return times[1:]


def compare(title: str, runs: dict[str, Callable[[], list[float]]]) -> None:
    """Let the runs take turns. Print the median of each, and the first over the second."""
    times: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(TURNS):
        for name, run in runs.items():
            times[name] += run()
    medians = [statistics.median(own) for own in times.values()]
    ratio = f"   ratio {medians[0] / medians[1]:.2f}" if len(runs) > 1 else ""
    print(f"{title:18}", *(f"{name} {ms:5.0f} ms  " for name, ms in zip(runs, medians, strict=True)), ratio, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--drags", action="store_true", help="time a storm and a bar of an outage plan instead")
    options = parser.parse_args()
    against = options.against
    checkouts = {"this": ROOT, **({"other": against} if against else {})}
    with ExitStack() as stack:
        sites = {
            name: stack.enter_context(served(Path(stack.enter_context(tempfile.TemporaryDirectory())), cwd=checkout))
            for name, checkout in checkouts.items()
        }
        browser = launch(stack.enter_context(sync_playwright()))
        if options.drags:
            click = partial(clicks, browser, sites["this"], "case39")
            compare("a storm", {"drag": partial(storms, browser, sites["this"]), "click": click})
            return compare("a bar", {"drag": partial(bars, browser, sites["this"]), "click": click})
        compare("first load", {name: partial(first_loads, browser, site) for name, site in sites.items()})
        for grid in ("case118", "case9241pegase"):
            compare(grid, {name: partial(clicks, browser, site, grid) for name, site in sites.items()})
        on_texas = partial(clicks, browser, sites["this"], "case_ACTIVSg2000")
        compare("case_ACTIVSg2000", {"AC": partial(on_texas, "&ac=1"), "DC": on_texas})


if __name__ == "__main__":
    main()
