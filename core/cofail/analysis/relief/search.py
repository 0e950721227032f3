"""What can be done about an outage: open further links, or move generation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cofail.analysis.effects import LEAST_GAIN, meshed_weights, overloaded, peak
from cofail.analysis.relief.redispatch import least_redispatch
from cofail.analysis.relief.switching import Switching
from cofail.arrays import Floats, frozen
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid
from cofail.model.words import listing
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.damage import without
from cofail.powerflow.dc.outage import state_after
from cofail.result import Result
from cofail.topology.structure import topology


@dataclass(frozen=True)
class Option:
    open: tuple[str, ...]
    peak: float
    """The meshed peak afterwards."""
    creates: tuple[str, ...]
    """The links that it overloads and that were not overloaded before."""
    n_overloads: int
    """All that are overloaded afterwards, bridges included."""


@dataclass(frozen=True, eq=False)
class Redispatch:
    peak: float
    """Over all monitored links, bridges included, from solving the grid again."""
    shed: float
    """Load shed, beyond any that islands have lost already."""
    moved: float
    """The sum of every node's change in generation, up or down."""
    changes: Mapping[str, float]
    """What is added to each node's injection, the largest first."""
    shed_at: Mapping[str, float]
    below_minimum: bool
    """Whether it works only with some generation below its minimum."""
    flows: Floats
    """In the order of `grid.link_ids`."""


@dataclass(frozen=True, eq=False, repr=False)
class Relief(Result[None]):
    grid: Grid
    failed: tuple[str, ...]
    peak: float
    """The meshed peak after the outage: a loading, or a |flow| where nothing is rated."""
    overloaded: tuple[str, ...]
    lost_load: float
    options: tuple[Option, ...]
    """Best first."""
    redispatch: Redispatch | None
    """None where nothing is overloaded, or where no plan exists. The notes say which."""
    notes: tuple[str, ...]
    """Why switching or redispatch cannot help, where it cannot."""

    def __repr__(self) -> str:
        return f"<Relief of {list(self.failed)} in {self.grid.name}: {len(self.options)} options>"


def find_relief(grid: Grid, contingency: Contingency, top: int) -> Relief:
    damaged, state = without(grid, contingency)
    alive, ids = np.delete(np.arange(len(grid.links)), list(contingency.links)), damaged.link_ids
    weights, flow = meshed_weights(grid)[alive], base_case(damaged).flow
    level, bridge, over = np.abs(flow) * weights, topology(damaged).bridge, overloaded(damaged, flow)
    switching = Switching(damaged, weights, float(level[bridge].max(initial=0)))
    openings = switching.best(max(top, 1))
    options = []
    for opening in openings[:top]:
        after = overloaded(damaged, state_after(damaged, opening.links).flow)
        created = tuple(ids[k] for k in np.flatnonzero(after & ~over))
        options.append(Option(tuple(ids[k] for k in opening.links), opening.peak, created, int(after.sum())))

    by_loading = np.argsort(-np.abs(flow) / damaged.limits, kind="stable")
    notes = _switching_notes(grid, damaged, level, bool(openings))
    if stuck := [ids[k] for k in by_loading if over[k] and bridge[k] and (openings or level[k] < level.max())]:
        notes.append(f"No opening can ease {listing(stuck)}: the flow on a bridge is set by what lies beyond it.")
    redispatch = _redispatch(grid, damaged, alive) if over.any() else None
    if over.any() and redispatch is None:
        notes.append("No redispatch or shedding clears the overloads: fixed transfers or phase shifts drive them.")
    if redispatch and redispatch.below_minimum:
        notes.append(f"The overloads clear only with some {grid.words.supply} below its minimum.")
    return Relief(
        grid=grid,
        failed=contingency.failed,
        peak=switching.peak,
        overloaded=tuple(ids[k] for k in by_loading if over[k]),
        lost_load=state.lost_load,
        options=tuple(options),
        redispatch=redispatch,
        notes=tuple(notes),
    )


def _switching_notes(grid: Grid, damaged: Grid, level: Floats, helps: bool) -> list[str]:
    notes = (
        [] if grid.is_rated else ["No link has a rating, so the peak is the largest flow, and nothing is redispatched."]
    )
    if helps:
        return notes
    if not level.any():
        return [*notes, "Switching cannot help: no monitored link in a loop carries any flow."]
    at_peak = level >= level.max() * (1 - LEAST_GAIN)
    if len(radial := np.flatnonzero(at_peak & topology(damaged).bridge)):
        why = (
            f"{damaged.link_ids[radial[0]]} has become a bridge. It is the only path left to what lies beyond it, "
            "so no opening changes its flow"
        )
    else:
        why = (
            f"every opening that eases {damaged.link_ids[int(level.argmax())]} cuts the network, "
            "or leaves another link as full"
        )
    return [*notes, f"Switching cannot help: {why}."]


def _redispatch(grid: Grid, damaged: Grid, alive: np.ndarray) -> Redispatch | None:
    if (plan := least_redispatch(damaged)) is None or overloaded(damaged, plan.flow).any():
        return None

    def by_node(values: Floats) -> dict[str, float]:
        order = np.argsort(-np.abs(values), kind="stable")[: np.count_nonzero(values)]
        return {damaged.node_ids[node]: float(values[node]) for node in order}

    flows = np.zeros(len(grid.links))
    flows[alive] = plan.flow
    return Redispatch(
        peak=peak(damaged, plan.flow),
        shed=float(plan.shed.sum()),
        moved=float(np.abs(plan.generation).sum()),
        changes=by_node(plan.generation + plan.shed),
        shed_at=by_node(plan.shed),
        below_minimum=plan.below_minimum,
        flows=frozen(flows),
    )
