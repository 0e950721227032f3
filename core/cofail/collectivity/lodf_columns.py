"""Visit pairs of links with both their LODF columns at hand, in bounded memory."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.errors import SingularError
from cofail.model.grid import Grid, per_network
from cofail.powerflow.dc.factors import blocks, lodf
from cofail.powerflow.dc.solver import solver
from cofail.topology.structure import topology

TILE = 2**16
"""Pairs handled at once: few enough that their arrays stay in the processor's cache."""

_MOST_HELD = 256 * 2**20


@per_network
def meshed(grid: Grid) -> Ints:
    """The links that are not bridges. No failure of one of them moves the flow on any other link."""
    return np.flatnonzero(~topology(grid).bridge)


@per_network
def row_of(grid: Grid) -> Ints:
    """By link: its place in `meshed`."""
    return np.cumsum(~topology(grid).bridge) - 1


@dataclass(frozen=True, eq=False)
class LodfColumns:
    links: Ints
    rows: Ints
    """Where each link stands in a row of `factors`."""
    factors: Floats
    """factors[i, l] = L[meshed[l], links[i]]: one link's column to a row."""
    sound: Bools
    """False where the link's failure alone has no solution."""

    def __getitem__(self, part: slice) -> "LodfColumns":
        return LodfColumns(self.links[part], self.rows[part], self.factors[part], self.sound[part])

    @cached_property
    def squares(self) -> Floats:
        return np.einsum("il,il->i", self.factors, self.factors)


def lodf_columns(grid: Grid, links: Ints) -> LodfColumns:
    factors, sound, done = np.empty((len(links), len(meshed(grid)))), np.empty(len(links), dtype=bool), 0
    for run in blocks(grid, links):
        columns, sound[done : done + len(run)] = lodf(grid, run)
        for first in range(0, factors.shape[1], 512):  # a transpose is several times faster in cached pieces
            factors[done : done + len(run), first : first + 512] = columns[meshed(grid)[first : first + 512]].T
        done += len(run)
    for k in np.flatnonzero(~sound).tolist():
        with suppress(SingularError):
            factors[k], sound[k] = _without(grid, int(links[k]))[meshed(grid)], True
    return LodfColumns(links, row_of(grid)[links], factors, sound)


def _without(grid: Grid, link: int) -> Floats:
    """The column of a link so strong that 1 − PTDF has no digits left: its flow, sent through the rest."""
    whole = solver(grid)
    return np.insert(whole.without([link]).solve(whole.dipoles(np.array([link]))[:, 0])[1], link, -1)


def tiles(grid: Grid, links: Ints, n_leaders: int, held: int) -> Iterator[tuple[LodfColumns, LodfColumns, Bools]]:
    """Each of the first `n_leaders` links with every link after it, and which of a tile's pairs those are.

    `held` columns stay in memory while the others stream past them.
    """
    for first in range(0, n_leaders, held):
        stop = min(first + held, n_leaders)
        kept = lodf_columns(grid, links[first:stop])
        for a in range(0, stop - first - 1, 128):
            yield from _cut(kept[a : a + 128], kept[a + 1 :], 1)
        for run in blocks(grid, links[stop:]):
            yield from _cut(lodf_columns(grid, run), kept, len(run), swap=True)


def _cut(
    few: LodfColumns, many: LodfColumns, lead: int, *, swap: bool = False
) -> Iterator[tuple[LodfColumns, LodfColumns, Bools]]:
    """The pairs (few[i], many[j]) with j + lead > i."""
    width = max(TILE // len(few.links), 1)
    for b in range(0, len(many.links), width):
        part = many[b : b + width]
        wanted = np.arange(len(few.links))[:, None] < np.arange(len(part.links)) + b + lead
        yield (part, few, wanted.T) if swap else (few, part, wanted)


def columns_held(grid: Grid, memory: int | None) -> int:
    """How many columns to keep at once; the last set lingers while the next is made.

    `memory` is in bytes, and by default what the machine has free.
    """
    budget = min((memory_at_hand() if memory is None else memory) // 3, _MOST_HELD)
    return max(budget // (8 * max(len(meshed(grid)), 1)), 2)


def memory_at_hand() -> int:
    """In bytes: the least of what the system, the container and this process's own limit leave."""
    import psutil

    free = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - psutil.Process().memory_info().rss)
    with suppress(AttributeError, psutil.Error):
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free.append(limit - process.memory_info().vms)
    return max(min(free), 0)
