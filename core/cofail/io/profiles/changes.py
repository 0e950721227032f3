"""A MATPOWER change table as a profile. Each label of the table is one snapshot, whose rows apply in order."""

from typing import NamedTuple

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import CofailError
from cofail.io.matpower.columns import BUS, CHANGES, GEN
from cofail.io.profiles.labels import irregularities
from cofail.io.profiles.profile import Profile
from cofail.io.source import SizeLimits
from cofail.model.contingency import find_generator
from cofail.model.grid import Grid
from cofail.model.names import find_node
from cofail.model.words import listing


class _Target(NamedTuple):
    column: str
    """The column of a profile that sets the same."""
    base: float
    """In MW."""
    nodes: Ints
    keeps_power_factor: bool = False


def from_changes(grid: Grid, table: Floats, name: str, limits: SizeLimits) -> tuple[Profile, list[str]]:
    if len(bad := np.flatnonzero(~np.isin(table[:, 5], (1, 2, 3)) | ~(np.abs(table[:, 6]) < 1e12))):
        raise CofailError(f"{name}: row {bad[0] + 1} needs CT_REP, CT_REL or CT_ADD, and a finite value.")
    labels, snapshot = np.unique(table[:, 0], return_inverse=True)
    things, first, thing = np.unique(table[:, 2:5], axis=0, return_index=True, return_inverse=True)
    targets = [_target(grid, name, row + 1, *map(int, what)) for row, what in zip(first, things, strict=True)]
    loads = [target for target in targets if not target.column.startswith("gen:")]
    # Changes of one sort do not overlap, so each needs only one column. Otherwise each bus needs its own.
    by_bus = len({(target.column.partition(":")[0], target.keeps_power_factor) for target in loads}) > 1
    nodes = np.unique(np.concatenate([target.nodes for target in loads])) if by_bus else np.zeros(0, np.intp)
    columns = list(dict.fromkeys(target.column for target in targets if not (by_bus and len(target.nodes))))
    if 8 * len(labels) * (len(columns) + 2 * len(nodes)) > limits.snapshot_bytes:
        raise CofailError(f"The snapshots of {name} take more than the limit of {limits.snapshot_bytes >> 20:,} MB.")
    values, place = np.full((len(labels), len(columns)), np.nan), {column: k for k, column in enumerate(columns)}
    active, reactive = (
        np.tile(load[nodes], (len(labels), 1)) for load in (grid.point.nodes.load, grid.point.nodes.reactive_load)
    )
    for k, at, (how, value) in zip(snapshot.tolist(), thing.ravel().tolist(), table[:, 5:].tolist(), strict=True):
        if (column := place.get((target := targets[at]).column)) is not None:
            now = values[k, column]
            values[k, column] = _changed(target.base if np.isnan(now) else now, how, value)
            continue
        some = np.searchsorted(nodes, target.nodes)
        wanted = _changed(now := active[k, some].sum(), how, value)
        if not now and wanted and len(some) > 1:
            raise CofailError(f"{name}: snapshot {labels[k]:.15g} gives a total to buses that have no load to scale.")
        active[k, some] = active[k, some] * wanted / now if now else wanted
        reactive[k, some] *= wanted / now if now and target.keeps_power_factor else 1
    if "factor" in place:
        values[:, place["factor"]] /= grid.point.nodes.load.sum()
    columns += [f"{kind}:{grid.node_ids[node]}" for kind in ("bus", "mvar") for node in nodes.tolist()]
    texts, scales_reactive = tuple(f"{label:.15g}" for label in labels), any(load.keeps_power_factor for load in loads)
    profile = Profile(texts, grid, tuple(columns), np.hstack([values, active, reactive]), scales_reactive)
    return profile, irregularities(name, texts, labels.tolist())


def _changed(now: float, how: float, value: float) -> float:
    return now * value if how == CHANGES["CT_REL"] else now + value if how == CHANGES["CT_ADD"] else value


def _target(grid: Grid, name: str, row: int, table: int, index: int, column: int) -> _Target:
    network, load, is_load = grid.network, grid.point.nodes.load, abs(column) in (1, 2, 4, 5)

    def at(key: str, nodes: Ints) -> _Target:
        return _Target(key, float(load[nodes].sum()), nodes, table != CHANGES["CT_TBUS"] and abs(column) <= 3)

    if table == CHANGES["CT_TAREALOAD"] and is_load:
        if str(index) not in grid.nodes.areas:
            areas = listing(sorted(set(grid.nodes.areas)), 12)
            raise CofailError(f"{name}: row {row} names area {index}, and the areas of {grid.name} are {areas}.")
        return at(f"area:{index}", np.flatnonzero(np.array(grid.nodes.areas) == str(index)))
    if table == CHANGES["CT_TLOAD"] and is_load and index == 0:
        return at("factor", np.arange(len(load)))
    if (table == CHANGES["CT_TLOAD"] and is_load) or (table, column) == (CHANGES["CT_TBUS"], BUS["PD"]):
        if 0 < index <= len(network.nodes):
            node = find_node(grid, network.nodes.ids[index - 1])
            return at(f"bus:{grid.node_ids[node]}", np.array([node]))
    elif (table, column) == (CHANGES["CT_TGEN"], GEN["PG"]) and 0 < index <= len(network.generators):
        unit = find_generator(grid, network.generators.ids[index - 1])
        output = float(grid.point.generators.output[unit])
        return _Target(f"gen:{grid.generator_ids[unit]}", output, np.zeros(0, np.intp))
    raise CofailError(
        f"{name}: row {row} changes something other than a load or a generator's output of {grid.name}. "
        "A table of outages is a contingency list: give it to `cofail screen --contingencies`."
    )
