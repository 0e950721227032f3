"""The generators at a reference cover the losses, and have a maximum too."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.action import Action, MoveGenerator
from cofail.model.contingency import Contingency
from cofail.model.grid import Grid, per_grid
from cofail.planning.relief.aftermath import Aftermath, Remedied
from cofail.planning.relief.levers import Levers

_TOLERANCE = 1.0
"""In MW."""


@dataclass(frozen=True)
class Reference:
    """The generators at one reference bus, in an AC solution."""

    generators: tuple[str, ...]
    output: float
    maximum: float

    @property
    def excess(self) -> float:
        return self.output - self.maximum if self.output > self.maximum + _TOLERANCE else 0.0


def references(aftermath: Aftermath, remedied: Remedied, actions: Sequence[Action]) -> tuple[Reference, ...]:
    """A textbook reference has no limit, and neither has a generator whose maximum is not known."""
    grid, nodes, found = remedied.grid, remedied.case.schedule.nodes, []
    moves = {action.generator: action.change for action in actions if isinstance(action, MoveGenerator)}
    for node in np.flatnonzero(nodes.reference & ~nodes.dead).tolist():
        if len(units := np.flatnonzero((grid.generators.node == node) & nodes.running)):
            ids = tuple(grid.generator_ids[unit] for unit in units)
            output = aftermath.outputs[units].sum() + sum(moves.get(name, 0) for name in ids) + remedied.slack[node]
            most = (
                np.inf
                if remedied.route.scheduler.textbook
                else np.nan_to_num(grid.point.generators.maximum[units].sum(), nan=np.inf, posinf=np.inf)
            )
            found.append(Reference(ids, float(output), float(most)))
    return tuple(found)


@per_grid
def usual_references(grid: Grid) -> tuple[Reference, ...]:
    intact = Aftermath(grid, Contingency())
    return references(intact, remedied, []) if (remedied := intact.after([])).solution else ()


def raised_too_far(each: Sequence[Reference], levers: Levers, x: Floats) -> float:
    """Give the MW of a plan's rises that the references have no room for. The losses alone may pass a maximum."""
    return sum(min(one.excess, float(x[_own(one, levers)].clip(0).sum())) for one in each if one.excess)


def capped(each: Sequence[Reference], levers: Levers, x: Floats, high: Floats) -> Floats:
    """Lower the highest positions of the generators at the references, to the room that the losses at `x` leave."""
    high = high.copy()
    for one in each:
        if len(own := _own(one, levers)):
            room = (one.maximum - one.output - _TOLERANCE + x[own].sum()) / len(own)
            high[own] = np.minimum(high[own], room if room > 1.001 * levers.fleet.least_move else 0)
    return high


def _own(reference: Reference, levers: Levers) -> Ints:
    return np.flatnonzero([name in reference.generators for name in levers.fleet.ids])
