"""Apply a list of actions to a grid."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby
from typing import Any

import numpy as np

from cofail.errors import CofailError
from cofail.model import busbars, edits
from cofail.model.action import (
    Action,
    AddLink,
    Double,
    MoveGenerator,
    MoveTap,
    ScaleLoad,
    SetHvdc,
    SetVoltage,
    ShedLoad,
    ShiftPhase,
    SplitBus,
    SwitchOff,
    SwitchOn,
    SwitchShunt,
)
from cofail.model.alteration import added_power, adding, is_shut_down
from cofail.model.contingency import Contingency, find_generator
from cofail.model.grid import Grid
from cofail.model.names import find_circuits, find_links
from cofail.model.totals import converter_mvar
from cofail.powerflow import setpoints
from cofail.powerflow.dc.damage import without
from cofail.powerflow.dc.reloading import reloaded


def apply(grid: Grid, actions: Iterable[Action]) -> Grid:
    """Give the grid after these actions, in their order. Neighbours of one kind take effect together."""
    for kind, together in groupby(
        actions, lambda action: MoveGenerator if isinstance(action, ShedLoad) else type(action)
    ):
        grid = _APPLY[kind](grid, list(together))
    return grid


def _switch_off(grid: Grid, actions: Sequence[SwitchOff]) -> Grid:
    return without(grid, Contingency.of_links(grid, find_links(grid, [action.link for action in actions])))[0]


def _add_links(grid: Grid, actions: Sequence[AddLink]) -> Grid:
    for action in actions:
        grid = edits.with_link(grid, action.start, action.end, action.reactance, action.rating)
    return grid


def _scale_load(grid: Grid, actions: Sequence[ScaleLoad]) -> Grid:
    nodes, words, factor = grid.point.nodes, grid.words, float(np.prod([action.factor for action in actions]))
    converters = converter_mvar(grid)[grid.network.in_service.node_rows]
    scaled = reloaded(grid, nodes.load * factor, converters + (nodes.reactive_load - converters) * factor)
    if not scaled.unserved:
        return scaled.grid
    return replace(scaled.grid, unserved=grid.unserved + scaled.unserved).noting(
        f"At {100 * factor:g}% of the {words.demand}, the {words.supply} falls short by "
        f"{words.amount(scaled.unserved)}. That much {words.demand} is left unserved before any outage."
    )


def _redispatch(grid: Grid, actions: Sequence[MoveGenerator | ShedLoad]) -> Grid:
    """Where the loads carry the imbalance in DC, each keeps its present share, so that no other load changes."""
    shed = added_power(grid, [action for action in actions if isinstance(action, ShedLoad)])
    load, words = np.maximum(grid.point.nodes.load, 0), grid.words
    for node in np.flatnonzero(shed.real > load * (1 + 1e-5) + 1e-3):
        raise CofailError(
            f"More {words.demand} is to be shed at {words.node} {grid.node_ids[node]} than there is: "
            f"{words.amount(shed.real[node])} of {words.amount(load[node])}."
        )
    grid = without(grid, Contingency())[0]
    live, output = grid.network.in_service, grid.point.generators.output.copy()
    for action in actions:
        if isinstance(action, MoveGenerator):
            output[find_generator(grid, action.generator)] += action.change
    drawn = grid.point.nodes.load + grid.nodes.conductance
    carried = shed.real * (1 - np.divide(drawn, grid.dc_load, out=np.ones(len(drawn)), where=grid.dc_load > 0))
    grid = adding(
        grid, live.node_rows, load=-shed.real, reactive_load=-shed.imag, conductance=carried, ac_conductance=-carried
    )
    point, units = grid.operating_point, grid.point.generators
    off = live.generator_rows[is_shut_down(output, units.minimum) & (output != units.output)]
    states = point.generators.setting(live.generator_rows, output=output)
    states = states.setting(off, output=0, minimum=0, maximum=0, reactive_output=0, setpoint=np.nan)
    return replace(grid, operating_point=replace(point, generators=states).changed())


def _in_turn(change: Callable[[Grid, Any], Grid]) -> Callable[[Grid, Sequence[Action]], Grid]:
    return lambda grid, actions: reduce(change, actions, grid)


def _on_each_circuit(change: Callable[[Grid, Any], Grid]) -> Callable[[Grid, Any], Grid]:
    """The name of a line means all its circuits, also in a study that tells them apart."""

    def changed(grid: Grid, action: ShiftPhase | MoveTap) -> Grid:
        each = [replace(action, link=grid.link_ids[link]) for link in find_circuits(grid, action.link)]
        return reduce(change, each, grid)

    return changed


_APPLY: dict[type, Callable[[Grid, Any], Grid]] = {
    SwitchOff: _switch_off,
    SwitchOn: lambda grid, actions: edits.closed(grid, [action.link for action in actions]),
    Double: lambda grid, actions: edits.doubled(
        grid, [k for action in actions for k in find_circuits(grid, action.link)]
    ),
    AddLink: _add_links,
    ScaleLoad: _scale_load,
    MoveGenerator: _redispatch,
    SplitBus: _in_turn(lambda grid, action: busbars.split(grid, action.node, action.moved)),
    ShiftPhase: _in_turn(_on_each_circuit(setpoints.with_phase_shift)),
    SetHvdc: _in_turn(setpoints.with_hvdc),
    SetVoltage: setpoints.with_voltages,
    SwitchShunt: _in_turn(setpoints.with_shunt),
    MoveTap: _in_turn(_on_each_circuit(setpoints.with_tap)),
}
