"""Sort the hits of a screen into new, worsened and old overloads, and hand them on as they come."""

from collections.abc import Callable

import numpy as np

from cofail.arrays import Ints
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail.security.dc.tally import Tally, WorstByLink, is_new, reported, worsened
from cofail.security.dc.targets import Hits, hits
from cofail.security.rules import overloaded
from cofail.security.scope import Scope

Stream = Callable[[Hits], None]


def base_hits(grid: Grid, link: Ints) -> Hits:
    flow = base_case(grid).flow[link]
    return hits(first=-1, link=link, flow=flow, naive=flow, before=np.abs(flow))


class Collector:
    def __init__(self, grid: Grid, scope: Scope) -> None:
        self.grid, self.scope = grid, scope
        self.on_new: Stream | None = None
        self.on_worsened: Stream | None = None
        self.on_any_new: Stream | None = None
        """Is given the new overloads of the single outages too."""
        self.old = WorstByLink(grid)
        """For each link that the base case or one outage overloads, the outage that loads it most."""
        self.old.add(base_hits(grid, np.flatnonzero(overloaded(grid, base_case(grid).flow))))

    def note(self, tally: Tally, found: Hits, members: Ints | None = None, *, streamed: bool = True) -> None:
        if not len(found):
            return
        grid, thresholds, ordinary = self.grid, self.scope.thresholds, ~found["is_peak"]
        new = found[ordinary & reported(grid, found, thresholds)]
        tally.add(new, members)
        if streamed and self.on_new and len(new):
            self.on_new(new)
        if self.on_any_new and len(new):
            self.on_any_new(new)
        if self.scope.new_only:
            return
        self.old.add(found[~is_new(grid, found)])
        worse = found[ordinary & worsened(grid, found, thresholds)]
        tally.worsened.add(worse)
        if streamed and self.on_worsened and len(worse):
            self.on_worsened(worse)
