"""The settings of a study. Most change the grid itself, so every analysis of that grid honours them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from cofail.arrays import Bools
from cofail.errors import CofailError
from cofail.model.grid import Grid
from cofail.model.names import find_links, shorten, suggest
from cofail.model.words import count, listing

LEAST_RATING = 0.01
"""No rating from a margin is below this share of the largest flow, or an idle link would always be overloaded."""


@dataclass(frozen=True)
class Settings:
    rating_set: str | None = None
    """A, B or C. By default the first that the grid has."""
    rating_factor: float = 1.0
    margin: float | None = None
    """Rate each unrated link at its worst single-outage flow plus this share."""
    areas: tuple[str, ...] = ()
    """Monitor the links with an end in one of these areas, and with an end from `min_kv` to `max_kv`."""
    min_kv: float | None = None
    max_kv: float | None = None
    monitor: tuple[str, ...] = ()
    """Monitor these links, besides any that area and voltage select."""
    out: tuple[str, ...] = ()
    """Links that are out for maintenance."""
    min_loading: float = 1.0
    """Report and count a new overload only from this loading."""
    min_increase: float = 0.0
    """Likewise for the rise in loading over the worst of the base case and the single outages."""

    def __post_init__(self) -> None:
        for name in ("areas", "monitor", "out"):
            value = getattr(self, name)
            items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
            object.__setattr__(self, name, tuple(str(item) for item in items if item is not None))
        for name, least in _LEAST.items():
            value = getattr(self, name)
            if value is None and name in ("margin", "min_kv", "max_kv"):
                continue
            if not (isinstance(value, Real) and least <= float(value) <= 1e6):
                hint = " To report links short of their rating, lower the rating factor." * (name == "min_loading")
                raise CofailError(f"{name} must be a number from {least:g} up, not {shorten(repr(value))}.{hint}")
            object.__setattr__(self, name, float(value))

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Settings":
        known = [item.name for item in fields(cls)]
        for name in options.keys() - known:
            raise CofailError(f"There is no setting '{name}'.{suggest(name, known)}")
        return cls(**options)

    @classmethod
    def typed(cls, grid: Grid, options: dict[str, Any]) -> "Settings":
        """As someone typed them: commas part the names in a list, unless they belong to a name."""

        def names(items: Iterable[str], known: tuple[str, ...]) -> list[str]:
            parts = (part for item in items for part in ([item] if "," in item and item in known else item.split(",")))
            return [part.strip() for part in parts if part.strip()]

        known = {"areas": grid.nodes.areas, "monitor": grid.link_ids, "out": grid.link_ids}
        return cls.of({key: names(value, known[key]) if key in known else value for key, value in options.items()})

    def changed(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        return {
            item.name: getattr(self, item.name) for item in fields(self) if getattr(self, item.name) != item.default
        }

    def for_grid(self) -> "Settings":
        """Without those that only filter a screen's report."""
        return replace(self, min_loading=1.0, min_increase=0.0)

    def apply(self, grid: Grid) -> Grid:
        if not self.for_grid().changed():
            return grid
        links = replace(grid.links, rating=self._ratings(grid), monitored=self._monitored(grid))
        studied = replace(grid, links=links)
        return _with_maintenance(studied, self.out) if self.out else studied

    def _ratings(self, grid: Grid) -> np.ndarray:
        rating, sets = grid.links.rating, grid.links.rating_sets
        if self.rating_set is not None:
            name = str(self.rating_set).upper()
            usable = [key for key, values in sets.items() if np.isfinite(values).any()]
            if name not in usable:
                has = f"It has {listing(usable)}." if usable else "It has no ratings; a margin can supply some."
                raise CofailError(f"{grid.name} has no rating set '{shorten(name)}'. {has}")
            rating = sets[name]
        if self.margin is not None and np.isinf(rating).any():
            from cofail.analysis.screening.singles import worst_single_flows

            worst = worst_single_flows(grid)
            derived = (1 + self.margin) * np.maximum(worst, LEAST_RATING * worst.max())
            rating = np.where(np.isinf(rating) & (derived > 0), derived, rating)
        return rating * self.rating_factor

    def _monitored(self, grid: Grid) -> Bools:
        nodes, ends = grid.nodes, np.array([grid.links.start, grid.links.end])
        by_voltage = self.min_kv is not None or self.max_kv is not None
        chosen = grid.links.monitored & bool(self.areas or by_voltage or not self.monitor)
        known = sorted(set(nodes.areas) - {""})
        for area in self.areas:
            if area not in known:
                has = f"Its areas are {listing(known, 12)}." if known else "It names no areas."
                raise CofailError(f"{grid.name} has no area '{shorten(area)}'. {has}")
        if self.areas:
            chosen &= np.isin(nodes.areas, self.areas)[ends].any(axis=0)
        if by_voltage:
            most = math.inf if self.max_kv is None else self.max_kv
            chosen &= ((nodes.kv >= (self.min_kv or 0)) & (nodes.kv <= most))[ends].any(axis=0)
        chosen[list(find_links(grid, self.monitor))] = True
        if len(chosen) and not chosen.any():
            levels = [f"{level:g}" for level in np.unique(nodes.kv[np.isfinite(nodes.kv)])]
            has = f"Its voltages are {listing(levels, 12)} kV." if levels else "It gives no voltages."
            raise CofailError(f"No link of {grid.name} is left to monitor. {has}")
        return chosen


_LEAST = {"rating_factor": 0.01, "margin": 0, "min_kv": 0, "max_kv": 0, "min_loading": 1, "min_increase": 0}


def _with_maintenance(grid: Grid, names: tuple[str, ...]) -> Grid:
    from cofail.powerflow.dc.damage import without_links

    reduced, state = without_links(grid, find_links(grid, names))
    if state.balance is None:
        return reduced
    note = (
        f"The maintenance leaves {count(state.n_islands, 'island')}. Rebalanced, they lose "
        f"{grid.words.amount(state.lost_load)} of {grid.words.demand} before any outage."
    )
    return replace(reduced, warnings=(*reduced.warnings, note))
