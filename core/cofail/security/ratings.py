"""Choose the ratings of a study, and the links that it monitors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import CofailError
from cofail.io.attachments import Attachment
from cofail.io.source import File, SizeLimits
from cofail.io.text import decode
from cofail.model.grid import Grid, Monitoring, per_grid
from cofail.model.names import area_named, area_titles, find_links, shorten
from cofail.model.words import listing
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.dc.cuts import Cuts
from cofail.powerflow.dc.mesh import Mesh, runs
from cofail.security.voltages import base_voltage_limits, voltage_limits

LEAST_RATING = 0.01
"""No rating from a margin is below this share of the largest flow, or an idle link would always be overloaded."""


def with_table(grid: Grid, file: Attachment) -> Grid:
    from cofail.io.overlays.ratings import with_rating_table

    return with_rating_table(grid, File(Path(file).name, file.data), SizeLimits())


def with_files_monitored(grid: Grid, files: Sequence[Attachment], subsystems: Attachment | None) -> Grid:
    """Several `.mon` files count as one."""
    from cofail.io.overlays.monitored import with_monitored_files

    known = [subsystems or file.beside for file in files]
    named = [
        (File(Path(file).name, file.data), decode(own.data) if own else "")
        for file, own in zip(files, known, strict=True)
    ]
    return with_monitored_files(grid, named)


def with_rating_set(grid: Grid, name: str | None, margin: float | None) -> Grid:
    """Choose a set of ratings. Rate each link that has none at its worst single-outage flow plus the margin."""
    chosen = grid.every_rating
    if name is not None:
        chosen = chosen.from_set(name.upper(), _rating_set(grid, name))
    rows = grid.network.in_service.link_rows
    if margin is not None and (unrated := np.isinf(chosen.rating[rows])).any():
        worst = worst_single_flows(grid)
        derived = (1 + margin) * np.maximum(worst, LEAST_RATING * worst.max())
        chosen = chosen.setting(rows[unrated & (derived > 0)], rating=derived[unrated & (derived > 0)])
    return grid if name is None and margin is None else replace(grid, monitoring=chosen)


def with_factors(grid: Grid, factor: float, emergency_set: str | None, emergency_factor: float) -> Grid:
    """Scale all ratings, and choose those that hold after an outage. A link that has none keeps its normal one."""
    chosen = grid.every_rating
    after, normal = chosen.rating, chosen.normal_rating
    if emergency_set is None and emergency_factor == 1 and factor == 1:
        return grid
    if emergency_set is not None or emergency_factor != 1:
        normal = np.where(np.isnan(normal), after, normal)
        given = after if emergency_set is None else _rating_set(grid, emergency_set)
        after = np.where(np.isfinite(given), given, normal) * emergency_factor
        if emergency_set is not None:
            names = np.where(np.isfinite(given), emergency_set.upper(), chosen.rating_set)
            chosen = replace(chosen, rating_set=names.tolist())
    return replace(grid, monitoring=replace(chosen, rating=after * factor, normal_rating=normal * factor))


def with_nothing_failed(grid: Grid) -> Grid:
    """Put the normal ratings and voltage limits in force, where a study has others after an outage."""
    limits = voltage_limits(grid), base_voltage_limits(grid)
    is_same = np.array_equal(limits[0].low, limits[1].low) and np.array_equal(limits[0].high, limits[1].high)
    return grid if is_same and np.isnan(grid.every_rating.normal_rating).all() else _with_normal_ratings(grid)


@per_grid
def _with_normal_ratings(grid: Grid) -> Grid:
    chosen = grid.every_rating
    names = chosen.normal_set
    rating = np.where(np.isnan(chosen.normal_rating), chosen.rating, chosen.normal_rating)
    normal = Monitoring(rating=rating, monitored=chosen.monitored, rating_set=names, normal_set=names)
    return replace(grid, monitoring=normal, is_intact=True)


def _rating_set(grid: Grid, name: str) -> Floats:
    usable = [key for key, values in grid.point.links.rating_sets.items() if np.isfinite(values).any()]
    if name.upper() not in usable:
        has = f"It has {listing(usable)}." if usable else "The grid has no ratings at all. A margin can supply ratings."
        raise CofailError(f"{grid.name} has no rating set '{shorten(name.upper())}'. {has}")
    return grid.operating_point.links.rating_sets[name.upper()]


def with_monitored(
    grid: Grid, areas: tuple[str, ...], min_kv: float | None, max_kv: float | None, names: tuple[str, ...]
) -> Grid:
    """Monitor the links that have an end in these areas and an end at these voltages, and also the named links."""
    nodes, ends = grid.nodes, np.array([grid.links.start, grid.links.end])
    by_voltage = min_kv is not None or max_kv is not None
    if not (areas or by_voltage or names):
        return grid
    has_file = not grid.links.watched.all()  # the names then add to what a .mon file has chosen
    chosen = grid.monitored & bool(areas or by_voltage or has_file)
    for area in areas:
        if not area_named(grid, area):
            known = list(area_titles(grid).values())
            has = f"Its areas are {listing(known, 12)}." if known else "It names no areas."
            raise CofailError(f"{grid.name} has no area '{shorten(area)}'. {has}")
    if areas:
        chosen &= np.isin(nodes.areas, [area_named(grid, area) or "" for area in areas])[ends].any(axis=0)
    if by_voltage:
        chosen &= ((nodes.kv >= (min_kv or 0)) & (nodes.kv <= (math.inf if max_kv is None else max_kv)))[ends].any(
            axis=0
        )
    chosen[list(find_links(grid, names))] = True
    if len(chosen) and not chosen.any():
        levels = [f"{level:g}" for level in np.unique(nodes.kv[np.isfinite(nodes.kv)])]
        has = f"Its voltages are {listing(levels, 12)} kV." if levels else "It gives no voltages."
        raise CofailError(f"No link of {grid.name} is left to monitor. {has}")
    return replace(grid, monitoring=grid.every_rating.setting(grid.network.in_service.link_rows, monitored=chosen))


@per_grid
def worst_single_flows(grid: Grid) -> Floats:
    """Find each link's largest |flow| in the base case or after any one outage."""
    base, mesh, cuts = base_case(grid).flow, Mesh(grid), Cuts(grid)
    worst = np.abs(base)

    def note(links: Ints | slice, changes: Floats) -> None:
        extremes = np.abs(base[links] + [changes.min(axis=1), changes.max(axis=1)])
        worst[links] = np.maximum(worst[links], extremes.max(axis=0))

    for block in mesh.blocks:
        note(mesh.links, mesh.columns(block) * mesh.flow[block])
    for block in runs(cuts.bridges):
        note(slice(None), cuts.changes(cuts.split(block)))
    return worst


def all_monitored(grid: Grid) -> Grid:
    if grid.monitored.all():
        return grid
    return replace(grid, monitoring=grid.every_rating.setting(slice(None), monitored=True))
