"""Line outage distribution factors, a block of columns at a time."""

from collections.abc import Iterator

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.equations import WEAK
from cofail.powerflow.dc.solver import solver
from cofail.topology.structure import topology


def lodf(grid: Grid, links: Ints) -> tuple[Floats, Bools]:
    """L[:, links] with L[k, k] = −1, and which columns are sound.

    L[l, k] is the share of link k's flow that link l takes on when k fails. A bridge has no such
    column, nor has a link whose failure is singular or nearly so: those hold zeros and are not sound.
    """
    _, columns = solver(grid).responses(links)
    own = -columns[links, np.arange(len(links))]
    sound = ~topology(grid).bridge[links] & (np.abs(own) > WEAK)
    columns *= equations.lodf(1.0, np.where(sound, own, np.inf))
    columns[links[sound], np.flatnonzero(sound)] = -1
    return columns, sound


def blocks(grid: Grid, links: Ints) -> Iterator[Ints]:
    """`links` in runs whose columns take about 8 MB."""
    size = int(np.clip(1_000_000 // max(len(grid.links), 1), 32, 512))
    for first in range(0, len(links), size):
        yield links[first : first + size]
