"""Divide the totals of each node, which snapshots and settings change, among the equipment that stands there."""

from dataclasses import replace

import numpy as np

from cofail.arrays import Floats, sums
from cofail.errors import CofailError
from cofail.model.equipment import Loads, Shunts
from cofail.model.grid import Grid, per_grid, per_network


def converter_mvar(grid: Grid) -> Floats:
    """Give the part of each node's reactive load that HVDC converters draw, for every node of the network."""
    lines, n = grid.network.hvdc, len(grid.network.nodes)
    at_start, at_end = lines.start_reactive * lines.in_service, lines.end_reactive * lines.in_service
    return sums(lines.start, at_start, n) + sums(lines.end, at_end, n)


@per_grid
def named_loads(grid: Grid) -> Loads:
    """Give every load as it is at this operating point. Where the source names no load, each node has one."""
    loads, nodes, totals = grid.network.loads, grid.network.nodes, grid.operating_point.nodes
    reactive_total = totals.reactive_load - converter_mvar(grid)
    if not len(loads):
        drawn = (totals.load != 0) | (reactive_total != 0)
        at = np.arange(len(nodes))
        return Loads(ids=nodes.ids, node=at, in_service=drawn, active=totals.load, reactive=reactive_total)
    active, reactive = (
        sums(loads.node, part * loads.in_service, len(nodes)) for part in (loads.active, loads.reactive)
    )
    scale = np.divide(totals.load, active, out=np.ones(len(nodes)), where=np.abs(active) > 1e-9)
    reactive_scale = np.divide(reactive_total, reactive, out=scale.copy(), where=np.abs(reactive) > 1e-9)
    scaled = {
        name: getattr(loads, name) * factor[loads.node]
        for kind, factor in (("active", scale), ("reactive", reactive_scale))
        for name in (kind, f"{kind}_current", f"{kind}_impedance")
    }
    return replace(loads, **scaled)


@per_network
def named_shunts(grid: Grid) -> Shunts:
    """Where the source names no shunt, each node has one."""
    nodes = grid.network.nodes
    if len(grid.network.shunts):
        return grid.network.shunts
    return Shunts(
        ids=nodes.ids,
        node=np.arange(len(nodes)),
        in_service=(nodes.conductance + nodes.ac_conductance != 0) | (nodes.susceptance != 0),
        conductance=nodes.conductance + nodes.ac_conductance,
        susceptance=nodes.susceptance,
    )


def hvdc_power(grid: Grid, line: int) -> tuple[float, float]:
    """Give the MW that a line with a fixed schedule sends and receives at this operating point."""
    lines, transfer = grid.network.hvdc, grid.operating_point.nodes.transfer
    fixed, ends, n = lines.in_service & (lines.link < 0), [lines.start[line], lines.end[line]], len(transfer)
    sent, received = float(lines.sent[line]), float(lines.received[line])
    as_listed = sums(lines.end, lines.received * fixed, n) - sums(lines.start, lines.sent * fixed, n)
    if np.isclose(as_listed[ends], transfer[ends]).all():
        return sent, received
    is_alone = (sums(lines.start, fixed, n) + sums(lines.end, fixed, n))[ends] == 1
    if not is_alone.any():
        raise CofailError(
            f"HVDC line {lines.ids[line]} cannot fail at this operating point. It shares both its buses with other "
            "HVDC lines, and only the total of each bus is known."
        )
    efficiency = received / sent if sent and received else 1.0
    sent, received = -float(transfer[ends[0]]), float(transfer[ends[1]])
    return sent if is_alone[0] else received / efficiency, received if is_alone[1] else sent * efficiency
