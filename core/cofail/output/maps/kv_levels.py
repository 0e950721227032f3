"""The voltage levels of a power grid, as a map tells them apart."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import Ints
from cofail.model.grid import Grid, per_network

MOST_LEVELS = 6

_TRANSMISSION_KV = 60


@dataclass(frozen=True, eq=False)
class Levels:
    """The highest level comes first. The last may gather several low voltages, and those that are not given."""

    labels: list[str]
    keys: list[str]
    """What the address calls each level."""
    of_node: Ints
    of_link: Ints
    """A transformer belongs to its lower side, so that hiding that level leaves no loose ends."""


@per_network
def levels(grid: Grid) -> Levels | None:
    """Give None unless there are at least two levels."""
    kv = np.where(grid.nodes.kv > 0, grid.nodes.kv.round(1), np.nan)
    values, counts = np.unique(kv[~np.isnan(kv)], return_counts=True)
    if len(values) < 2:
        return None
    if len(values) + np.isnan(kv).any() > MOST_LEVELS:
        # Generators' terminals have many odd voltages, which would crowd out the levels of the grid itself.
        weight = counts * np.where(values >= min(_TRANSMISSION_KV, values.max()), len(kv), 1)
        values = values[np.sort(np.argsort(-weight, kind="stable")[: MOST_LEVELS - 1])]
        values = values[values >= min(_TRANSMISSION_KV, values.max() / 10)]
    named = values[::-1]
    # A rare voltage joins the next level below it, and the label of that level gives the range.
    of_node = np.where(np.isnan(kv), len(named), np.searchsorted(-named, -kv))
    labels = [_label(kv[of_node == level]) for level in range(int(of_node.max()) + 1)]
    keys = [*(f"{value:g}" for value in named), "other"][: len(labels)]
    return Levels(labels, keys, of_node, np.maximum(of_node[grid.links.start], of_node[grid.links.end]))


def _label(kv: np.ndarray) -> str:
    if np.isnan(kv).any():
        return "other"
    return f"{kv.min():g} kV" if kv.min() == kv.max() else f"{kv.min():g}–{kv.max():g} kV"
