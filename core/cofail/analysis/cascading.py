"""`cofail.cascade`: overloaded links trip, round by round, until none is left."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from cofail.analysis.effects import overloaded, ranked
from cofail.arrays import Floats, Ints, frozen
from cofail.errors import CofailError
from cofail.model.grid import Grid, require_grid
from cofail.model.names import find_links
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.factors import blocks
from cofail.powerflow.dc.outage import Outages, flows_after_many

TRIPS = ("all", "worst")


@dataclass(frozen=True)
class Round:
    tripped: tuple[str, ...]
    """The most overloaded first."""
    lost_load: float
    """So far, with these links out."""
    foreseen: tuple[str, ...]
    """Those of `tripped` that the naive sum of everything out before this round overloads too."""


@dataclass(frozen=True, eq=False)
class Cascade:
    failed: tuple[str, ...]
    rounds: tuple[Round, ...]
    """Empty if nothing trips."""
    flows: Floats
    """At the end, in the order of `grid.link_ids`."""
    lost_load: float
    n_islands: int


@dataclass(frozen=True, eq=False)
class Stage:
    """The grid after some rounds, and after the links opened by then."""

    out: tuple[int, ...]
    opened: tuple[int, ...]
    flow: Floats
    naive: Floats
    island: Ints
    lost_load: float
    lost_before_opening: float
    tripping: tuple[int, ...]
    """What the next round takes out. Empty once the cascade is over."""
    foreseen: tuple[int, ...]


def cascade(
    grid: Grid, links: Iterable[str], *, trip: str = "all", open_after: Mapping[int, Iterable[str]] | None = None
) -> Cascade:
    """Fail these links, then trip every overloaded link (`"all"`) or only the `"worst"` in each round.

    `open_after` opens links on purpose: `{0: ["15-16"]}` does so before the first round. Each round is solved
    from the base dispatch, as if everything that is out had failed together.
    """
    failed, ids = find_links(require_grid(grid), links), grid.link_ids
    openings = {after: find_links(grid, names) for after, names in (open_after or {}).items()}
    rounds, before = [], None
    for done, stage in enumerate(stages(grid, failed, trip, openings)):
        if before is not None:
            tripped, foreseen = (tuple(ids[k] for k in part) for part in (before.tripping, before.foreseen))
            rounds.append(Round(tripped, stage.lost_before_opening, foreseen))
        if gone := set(openings.pop(done, ())) - set(stage.opened):
            raise CofailError(f"Link {ids[min(gone)]} cannot be opened after round {done}: it is out already.")
        before = stage
    if openings:
        raise CofailError(f"Nothing can be opened after round {next(iter(openings))!r}: the last round is {done}.")
    n_islands = int(stage.island.max()) + 1
    return Cascade(tuple(ids[k] for k in failed), tuple(rounds), frozen(stage.flow), stage.lost_load, n_islands)


def stages(grid: Grid, failed: Sequence[int], trip: str, openings: Mapping[int, Sequence[int]]) -> Iterator[Stage]:
    """Before the first round, then after each. An opening of a link that is out already is passed over."""
    if trip not in TRIPS:
        raise CofailError(f"trip must be 'all' or 'worst', not {trip!r}.")
    base = base_case(grid).flow
    out: list[int] = []
    opened: list[int] = []
    naive, going = base.copy(), list(failed)
    for done in count():
        out += going
        flow, island, balance = flows_after_many(grid, out)
        lost_before = float(balance.lost_load.sum())
        if opening := [link for link in openings.get(done, ()) if link not in out]:
            out += opening
            opened += opening
            flow, island, balance = flows_after_many(grid, out)
        for block in blocks(grid, np.array(going + opening, dtype=np.intp)):
            outages = Outages(grid, block.tolist())
            for link in block.tolist():
                naive += outages.state([link]).flow - base
        naive[out] = 0
        # Rounded, so that links in series go in file order and not by the noise in their last digit.
        loading = np.round(np.abs(flow) / grid.limits, 9) * overloaded(grid, flow)
        going = ranked(loading)[: 1 if trip == "worst" else None].tolist()
        seen = overloaded(grid, naive)
        yield Stage(
            out=tuple(out),
            opened=tuple(opened),
            flow=flow,
            naive=naive.copy(),
            island=island,
            lost_load=float(balance.lost_load.sum()),
            lost_before_opening=lost_before,
            tripping=tuple(going),
            foreseen=tuple(link for link in going if seen[link]),
        )
        if not going:
            return
