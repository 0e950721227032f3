"""The maps of a cascade."""

from dataclasses import replace

import numpy as np

from cofail.arrays import ranked
from cofail.failure.cascading import CascadeStep
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.output.maps.colouring import by_level, plain
from cofail.output.maps.failure import failed_nodes, peak_note
from cofail.output.maps.panel import Panel
from cofail.security.rules import overloaded


def stage_panels(grid: Grid, first: Contingency, now: CascadeStep) -> list[Panel]:
    """`first` is what started the cascade."""
    chosen = {*first.links, *now.opened}
    tripped = [link for link in now.out if link not in chosen]
    is_missed = overloaded(grid, now.exact.flow) & ~overloaded(grid, now.naive.flow) & now.naive.converged
    marks = dict.fromkeys(ranked(np.where(is_missed, now.exact.loading(grid), 0))[:200].tolist(), "hidden_overload")

    def panel(title: str, flow: np.ndarray) -> Panel:
        out = Panel(title, plain(grid, "no answer"), None, "no answer", first.links, now.opened, tripped=tripped)
        out = replace(out, failed_nodes=failed_nodes(grid, first))
        if np.isnan(flow).any():
            return out
        return replace(
            out, colouring=by_level(grid, flow, [now.naive.flow, now.exact.flow]), flow=flow, note=peak_note(grid, flow)
        )

    island = now.exact.island if now.exact.island.max() > len(first.nodes) else None
    return [
        panel("Naive sum: of all outages so far", now.naive.flow),
        replace(panel("Exact: what really happens", now.exact.flow), marks=marks, island=island),
    ]
