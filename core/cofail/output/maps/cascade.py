"""The maps of a cascade."""

from dataclasses import replace

import numpy as np

from cofail.analysis.cascading import Stage
from cofail.analysis.effects import overloaded, peak, ranked
from cofail.model.grid import Grid
from cofail.output.formats import peak_text
from cofail.output.maps.colouring import by_level
from cofail.output.maps.panel import Panel


def stage_panels(grid: Grid, now: Stage) -> list[Panel]:
    failed = [link for link in now.out if link not in now.opened]
    hidden = ranked(np.abs(now.flow) / grid.limits * (overloaded(grid, now.flow) & ~overloaded(grid, now.naive)))

    def panel(title: str, flow: np.ndarray) -> Panel:
        note = f"peak {peak_text(grid, peak(grid, flow))}"
        return Panel(title, by_level(grid, flow, [now.naive, now.flow]), flow, note, failed, now.opened)

    marks = dict.fromkeys(hidden[:200].tolist(), "hidden_overload")
    return [
        panel("Naive: everything out, added up", now.naive),
        replace(panel("Exact: what happens", now.flow), marks=marks, island=now.island),
    ]
