"""What a contingency does beside taking out links, generators and buses. Nothing is rebalanced here."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cofail.arrays import Bools, Complexes, Floats, Ints, sums
from cofail.model import edits
from cofail.model.action import Action, MoveGenerator, SetHvdc, ShedLoad, SwitchOn
from cofail.model.contingency import Contingency, Table, find_generator, find_member
from cofail.model.grid import Grid, per_grid
from cofail.model.names import find_node
from cofail.model.totals import converter_mvar, hvdc_power, named_loads, named_shunts


def altered(grid: Grid, contingency: Contingency) -> Grid:
    """Take out the loads, shunts and HVDC lines, and change the loads and outputs. Every element keeps its number."""
    if not contingency.alters:
        return grid
    grid = grid.without_snapshots()
    for step in (_without_loads, _without_shunts, _without_hvdc, _with_open_ends, _with_changes):
        grid = step(grid, contingency)
    return replace(grid, operating_point=grid.operating_point.changed())


def failed_loads(grid: Grid, contingency: Contingency) -> Floats:
    """Give the MW that the failed loads drew at each node."""
    if not (rows := _rows(contingency, "loads")):
        return np.zeros(len(grid.nodes))
    loads = named_loads(grid)
    return sums(loads.node[rows], loads.active[rows], len(grid.network.nodes))[grid.network.in_service.node_rows]


def with_closed_links(grid: Grid, contingency: Contingency) -> tuple[Grid, Contingency, Ints]:
    """Switch on the contingency's links. Also give the rest of the contingency, and each old link, in the new grid."""
    wider = edits.closed(grid, contingency.closed)
    kept = np.searchsorted(wider.network.in_service.link_rows, grid.network.in_service.link_rows)
    members = []
    for member in contingency.members:
        at_bus = (wider.links.start == member.node) | (wider.links.end == member.node)
        links = np.union1d(kept[list(member.links)], np.flatnonzero(at_bus))
        actions = tuple(action for action in member.actions if not isinstance(action, SwitchOn))
        members.append(replace(member, links=tuple(links.tolist()), actions=actions))
    return wider, Contingency(tuple(members), contingency.name), kept


def added_power(grid: Grid, actions: Iterable[Action]) -> Complexes:
    """Give the MW and Mvar that moves, shedding and HVDC set points add to the injection of each node."""
    added = np.zeros(len(grid.nodes), dtype=complex)
    for action in actions:
        if isinstance(action, MoveGenerator):
            added[grid.generators.node[find_generator(grid, action.generator)]] += action.change
        elif isinstance(action, ShedLoad):
            added[find_node(grid, action.node)] += _shed(grid, action)
        elif isinstance(action, SetHvdc):
            (row, change), lines = hvdc_change(grid, action), grid.network.hvdc
            added[grid.network.in_service.node_rows.searchsorted([lines.start[row], lines.end[row]])] += change
    return added


def is_shut_down(output: Floats, minimum: Floats) -> Bools:
    """A generator cannot run below its minimum, so a generator that is moved to zero is shut down."""
    return (minimum > 0) & (np.abs(output) <= 1e-3 * minimum)


def _shed(grid: Grid, action: ShedLoad) -> complex:
    if action.reactive_power is not None:
        return complex(action.power, action.reactive_power)
    return action.power * complex(1, reactive_shares(grid)[find_node(grid, action.node)])


@per_grid
def reactive_shares(grid: Grid) -> Floats:
    """Give the Mvar that the loads of each node draw for each MW."""
    totals, converters = grid.point.nodes, converter_mvar(grid)[grid.network.in_service.node_rows]
    reactive = np.nan_to_num(totals.reactive_load - converters)
    return np.divide(reactive, totals.load, out=np.zeros(len(reactive)), where=totals.load > 0)


def hvdc_change(grid: Grid, action: SetHvdc) -> tuple[int, Complexes]:
    """Give the line's row, and the MVA added at its start and at its end. A converter keeps its power factor."""
    lines, row = grid.network.hvdc, find_member(grid, f"hvdc:{action.line}").equipment[0].row
    sent = hvdc_power(grid, row)[0]
    growth = abs(1 + action.change / sent) - 1 if sent else 0.0
    drawn = np.array([lines.start_reactive[row], lines.end_reactive[row]])
    after = sent + action.change
    lost = lines.loss_share[row] * (abs(after) - abs(sent)) + lines.loss_growth[row] * (after**2 - sent**2)
    return row, np.array([-action.change, action.change - lost]) - 1j * growth * drawn


def _rows(contingency: Contingency, table: Table) -> list[int]:
    return [item.row for item in contingency.equipment if item.table == table]


def adding(grid: Grid, at: Ints, **changes: Floats) -> Grid:
    """Add to the totals of these nodes of the network, whether the network or the operating point holds them."""
    network, point, n = grid.network, grid.operating_point, len(grid.network.nodes)
    for name, change in changes.items():
        if name in network.nodes.attributes():
            nodes = network.nodes.setting(slice(None), **{name: getattr(network.nodes, name) + sums(at, change, n)})
            network = replace(network, nodes=nodes)
        else:
            point = point.with_columns({f"nodes.{name}": getattr(point.nodes, name) + sums(at, change, n)})
    return replace(grid, network=network, operating_point=point)


def _switching_off(grid: Grid, table: Table, rows: list[int]) -> Grid:
    """A source that gives only the totals has no rows to switch off."""
    units = getattr(grid.network, table)
    if not (rows and len(units)):
        return grid
    return replace(grid, network=replace(grid.network, **{table: units.setting(rows, in_service=False)}))


def _without_loads(grid: Grid, contingency: Contingency) -> Grid:
    if not (rows := _rows(contingency, "loads")):
        return grid
    loads = named_loads(grid)
    grid = adding(grid, loads.node[rows], load=-loads.active[rows], reactive_load=-loads.reactive[rows])
    return _switching_off(grid, "loads", rows)


def _without_shunts(grid: Grid, contingency: Contingency) -> Grid:
    if rows := _rows(contingency, "shunts"):
        shunts = named_shunts(grid).take(np.array(rows))
        grid = adding(grid, shunts.node, conductance=-shunts.conductance, susceptance=-shunts.susceptance)
    return _switching_off(_switching_off(grid, "shunts", rows), "compensators", _rows(contingency, "compensators"))


def _without_hvdc(grid: Grid, contingency: Contingency) -> Grid:
    lines, rows = grid.network.hvdc, _rows(contingency, "hvdc")
    for row, (sent, received) in [(row, hvdc_power(grid, row)) for row in rows]:
        ends, drawn = np.array([lines.start[row], lines.end[row]]), [lines.start_reactive[row], lines.end_reactive[row]]
        grid = adding(grid, ends, transfer=np.array([sent, -received]), reactive_load=-np.array(drawn))
    return _switching_off(grid, "hvdc", rows)


def _with_open_ends(grid: Grid, contingency: Contingency) -> Grid:
    """A link that is open at one end is a shunt at its other end, unless another member takes it out there too."""
    for member in contingency.members:
        others = (other for other in contingency.members if other != member)
        if member.energised_from is None or any(member.links[0] in other.links for other in others):
            continue
        link = grid.links.take(np.array(member.links))
        side = "start" if link.start[0] == member.energised_from else "end"
        at, admittance = replace(link, energised_from=(side,)).open_ended()
        rows, admittance = grid.network.in_service.node_rows[at], np.nan_to_num(admittance)
        grid = adding(grid, rows, ac_conductance=admittance.real, susceptance=admittance.imag)
    return grid


def _with_changes(grid: Grid, contingency: Contingency) -> Grid:
    """A generator that is moved keeps its new output. So it has no headroom, and the others give way to a surplus."""
    live, units, surplus = grid.network.in_service, grid.point.generators, np.zeros(len(grid.nodes))
    output, is_moved = units.output.copy(), np.zeros(len(units), dtype=bool)
    for action in contingency.actions:
        if isinstance(action, ShedLoad):
            node = find_node(grid, action.node)
            active, reactive = np.array([[action.power], [_shed(grid, action).imag]])
            grid = adding(grid, live.node_rows[[node]], load=-active, reactive_load=-reactive)
            surplus[node] += action.power
        elif isinstance(action, MoveGenerator):
            unit = find_generator(grid, action.generator)
            output[unit] += action.change
            surplus[grid.generators.node[unit]] += action.change
            is_moved[unit] = True
    if not is_moved.any():
        return grid
    island, free = live.island[grid.generators.node], np.maximum(output, 0) * ~is_moved
    output -= free * np.clip(sums(live.island, surplus)[island] / np.maximum(sums(island, free)[island], 1e-300), 0, 1)
    states = grid.operating_point.generators.setting(
        live.generator_rows, output=output, maximum=np.where(is_moved, np.nan, units.maximum)
    )
    return replace(grid, operating_point=replace(grid.operating_point, generators=states))
