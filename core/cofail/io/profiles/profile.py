"""A profile as the snapshots of a grid."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cofail.arrays import Floats, sums
from cofail.model.contingency import find_generator
from cofail.model.grid import Grid
from cofail.model.names import find_node
from cofail.model.point import OperatingPoint, Snapshots

if TYPE_CHECKING:
    from cofail.powerflow.dc.reloading import Reloaded


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Snapshots):
    """Each snapshot starts from the base case. The generators that the profile does not set are rebalanced."""

    labels: tuple[str, ...]
    base: Grid
    columns: tuple[str, ...]
    """Each is `factor`, `area:NAME`, `area_mvar:NAME`, `bus:NODE`, `mvar:NODE` or `gen:ID`."""
    values: Floats
    """A row for each snapshot. NaN leaves the base case's value."""
    scales_reactive: bool = True
    """Whether a load keeps its power factor."""

    def __getstate__(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in self.__dataclass_fields__}

    @cached_property
    def places(self) -> dict[str, tuple[list[int], list[int]]]:
        """For each kind of column: the columns, and the area, node or generator of each."""
        grid, areas = self.base, self.areas[0]
        finders = {
            "factor": lambda _: 0,
            "area": areas.index,
            "area_mvar": areas.index,
            "bus": lambda name: find_node(grid, name),
            "mvar": lambda name: find_node(grid, name),
            "gen": lambda name: find_generator(grid, name),
        }
        found: dict[str, tuple[list[int], list[int]]] = {kind: ([], []) for kind in finders}
        for column, text in enumerate(self.columns):
            kind, _, name = text.partition(":")
            found[kind][0].append(column)
            found[kind][1].append(finders[kind](name))
        return found

    @cached_property
    def areas(self) -> tuple[list[str], np.ndarray, Floats]:
        """The names of the areas, the area of each node, and the load of each area."""
        names, area = np.unique(self.base.nodes.areas, return_inverse=True)
        return names.tolist(), area, sums(area, self.base.point.nodes.load)

    def point(self, snapshot: int) -> OperatingPoint:
        return self.solved(snapshot)[0]

    def unserved(self, snapshot: int) -> float:
        return self._reloaded(snapshot).unserved

    def _reloaded(self, snapshot: int) -> "Reloaded":
        from cofail.powerflow.dc.reloading import reloaded

        grid, row, (_, area, totals) = self.base, self.values[snapshot], self.areas
        nodes = grid.point.nodes

        def given(kind: str, length: int) -> Floats:
            values, (columns, places) = np.full(length, np.nan), self.places[kind]
            values[places] = row[columns]
            return values

        factor = np.divide(given("area", len(totals)), totals, out=np.full(len(totals), np.nan), where=totals != 0)
        factor = np.where(np.isnan(factor), np.nan_to_num(given("factor", 1), nan=1), factor)[area]
        load = np.where(np.isnan(by_bus := given("bus", len(area))), nodes.load * factor, by_bus)
        factor = np.divide(load, nodes.load, out=factor, where=nodes.load != 0)
        reactive = nodes.reactive_load * (factor if self.scales_reactive else 1)
        is_free = np.isnan(in_mvar := given("mvar", len(area)))
        reactive = np.where(is_free, reactive, in_mvar)
        if self.places["area_mvar"][0]:
            # Each load takes a share of its area's change by its MW, since the Mvar of an area may add up to 0.
            lacking, weight = given("area_mvar", len(totals)) - sums(area, reactive), np.abs(nodes.load) * is_free
            reactive = reactive + np.nan_to_num(lacking)[area] * weight / np.maximum(sums(area, weight), 1e-300)[area]
        return reloaded(grid, load, reactive, given("gen", len(grid.generators)), ~np.isnan(by_bus))

    def solved(self, snapshot: int) -> tuple[OperatingPoint, list[str]]:
        found, words, notes = self._reloaded(snapshot), self.base.words, []
        if found.unserved:
            notes.append(
                f"The {words.supply} falls short by {words.amount(found.unserved)}, "
                f"so that much {words.demand} is not served."
            )
        if found.curtailed:
            notes.append(
                f"The given outputs exceed the {words.demand}, and were cut by {words.amount(found.curtailed)}."
            )
        return found.grid.operating_point, notes


def before_profile(grid: Grid) -> Grid:
    """Give the grid that a new profile scales: where it stands, or at its base case if it has a profile already."""
    point = grid.snapshots.base.operating_point if isinstance(grid.snapshots, Profile) else grid.operating_point
    return replace(grid, operating_point=point, snapshots=None, snapshot=None) if grid.snapshots else grid


def with_profile(profile: Profile, notes: list[str]) -> Grid:
    """Give the profile's grid with these snapshots. It stays at its base case."""
    return replace(profile.base, snapshots=profile).noting(*notes)
