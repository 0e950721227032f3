"""One link's flow through the snapshots, under one contingency."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats
from cofail.model.contingency import find_contingency
from cofail.model.grid import Grid
from cofail.model.names import find_link
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.outage import Outages, naive_flows
from cofail.running.progress import Progress


@dataclass(frozen=True, eq=False)
class History:
    """Each array has a value for each of `snapshots`."""

    snapshots: range
    base: Floats
    naive: Floats
    exact: Floats
    rating: Floats


def history(grid: Grid, failed: tuple[str, ...], link: str, snapshots: range, progress: Progress) -> History:
    found = np.empty((4, len(snapshots)))
    for t, snapshot in enumerate(snapshots):
        progress(t / len(snapshots), "Snapshots")
        hour = grid.at(snapshot)
        contingency, k, base = find_contingency(hour, failed), find_link(hour, link), base_case(hour).flow
        outages = Outages(hour, contingency.links)
        naive = naive_flows(base, (outages.after_or_nan(one).flow for one in contingency.alone()), contingency.links)
        found[:, t] = base[k], naive[k], outages.after_or_nan(contingency).flow[k], hour.ratings[k]
    return History(snapshots, *found)
