"""What can fail at the nodes of a map: generators, loads, shunts and HVDC lines."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cofail.errors import CofailError
from cofail.model.contingency import Equipment, Member, all_equipment, equipment_at, equipment_nodes, generator_member
from cofail.model.grid import Grid
from cofail.model.totals import hvdc_power, named_loads, named_shunts
from cofail.model.words import number


class Unit(NamedTuple):
    member: Member
    node: int
    size: str
    """Its power with the unit, or nothing where that is not known."""


def units(grid: Grid, at: int | None = None) -> Iterator[Unit]:
    """List the units of the whole grid, or those `at` one node. An HVDC line stands at both its ends."""
    for unit, (node, output) in enumerate(zip(grid.generators.node, grid.point.generators.output, strict=True)):
        if at in (None, node):
            yield Unit(generator_member(grid, unit), int(node), grid.words.amount(output))
    if not grid.words.is_power:
        return
    for member in all_equipment(grid) if at is None else equipment_at(grid, at):
        item = member.equipment[0]
        yield from (Unit(member, node, _size(grid, item)) for node in equipment_nodes(grid, item) if at in (None, node))


def _size(grid: Grid, item: Equipment) -> str:
    if item.table == "loads":
        return grid.words.amount(named_loads(grid).active[item.row])
    if item.table == "shunts":
        return f"{number(named_shunts(grid).susceptance[item.row])} Mvar"
    if item.table == "hvdc":
        with suppress(CofailError):
            return grid.words.amount(abs(hvdc_power(grid, item.row)[0]))
    return ""
