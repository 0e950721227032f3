"""The maps of a study: which links are to blame, and which are overloaded."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Ints, ranked
from cofail.model.connectivity import first_of_each
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.words import percent
from cofail.output.maps.colouring import by_difference
from cofail.output.maps.panel import Band, BusVoltages, Colouring, Panel
from cofail.planning.reinforcement import Comparison, Reinforcement
from cofail.planning.timeseries.results import TimeSeries
from cofail.result import details
from cofail.security.findings import Finding, Findings

_BLAMED = ("ramp-2", "ramp-3", "ramp-4")
_OVERLOADED = ("band-high", "band-over", "band-far")
_LOADINGS = (
    Band("no finding", "band-none", 1.4),
    Band("up to 100%", "band-high", 3.2),
    Band("100–150%", "band-over", 5),
    Band("> 150%", "band-far", 7, telling=True),
)


def panels(chosen: Findings) -> list[Panel]:
    """Show which outages cause these findings, and beside that where the limits are broken."""
    grid, rows, link, node = chosen.grid, chosen.rows, chosen.links(), chosen.nodes()
    blame, shown = chosen.blame(), []
    if blame.any():
        shown.append(Panel("Cause: the outages to blame", _by_count("Cases with this outage", blame, _BLAMED)))
    if (link >= 0).any() or (node >= 0).any():
        loading, vm = np.zeros(len(grid.links)), np.full(len(grid.nodes), np.nan)
        np.maximum.at(loading, link[link >= 0], rows["value"][link >= 0])
        first = np.flatnonzero(node >= 0)[np.sort(first_of_each(node[node >= 0]))]
        vm[node[first]] = rows["value"][first]
        band = np.searchsorted([1e-9, OVERLOADED, 1.5], loading)
        colours = Colouring("Worst loading", _LOADINGS, band, "percent", np.where(loading > 0, loading, np.nan))
        voltages = BusVoltages(vm, node[first].tolist()) if len(first) else None
        shown.append(Panel("Effect: the worst values", colours, voltages=voltages))
    return shown


def series_panel(series: TimeSeries) -> Panel:
    counts = {row.link: row.n_snapshots for row in series.links}
    return Panel(
        "At risk: in how many snapshots", _by_count("Snapshots at risk", _by_link(series.grid, counts), _OVERLOADED)
    )


def reinforcement_panel(result: Reinforcement) -> Panel:
    grid, changes = result.grid, {option.double: -option.removed for option in (*result.options, *result.harmful)}
    values = np.array([changes.get(name, 0.0) for name in grid.link_ids])
    colours = by_difference(grid, "Change of the excess", values)
    if (untried := np.array([name not in changes for name in grid.link_ids], dtype=bool)).any():
        slight, *others = colours.bands
        bands = [Band("not tried", "band-none", 1), replace(slight, colour="soft-ink", width=2.4), *others]
        band, values = np.where(untried, 0, colours.band + 1), np.where(untried, np.nan, values)
        colours = replace(colours, bands=bands, band=band, values=values)
    return Panel("A second circuit: what it changes", colours)


def comparison_panels(result: Comparison) -> list[Panel]:
    found = details(result)

    def panel(title: str, legend: str, rows: Sequence[Finding], colours: tuple[str, ...]) -> Panel:
        return Panel(title, _by_count(legend, _by_link(found.grid, Counter(row.link for row in rows)), colours))

    return [
        panel("Gone: where these overloads were", "Cases gone", found.gone, _BLAMED),
        panel(
            "With the edits: where overloads are",
            "Cases remaining or appeared",
            found.kept + found.appeared,
            _OVERLOADED,
        ),
    ]


def labels(grid: Grid, panel: Panel) -> dict[int, str]:
    """Label the five links with the highest values."""
    values = np.nan_to_num(panel.colouring.values if panel.colouring.values is not None else [])
    write = percent if panel.colouring.measure == "percent" else "{:,.0f}".format
    return {link: f"{grid.link_ids[link]}: {write(values[link])}" for link in ranked(values)[:5].tolist()}


def _by_link(grid: Grid, counts: Mapping[str, int]) -> Ints:
    return np.array([counts.get(name, 0) for name in grid.link_ids], dtype=np.intp)


def _by_count(title: str, values: Ints, colours: tuple[str, ...]) -> Colouring:
    most = int(values.max(initial=0))
    # Counts span decades, so the bands are even on a logarithmic scale.
    starts = sorted({1, *(int(float(f"{most**power:.1g}")) for power in (0.4, 0.75) if most)})
    bands = [Band("none", "band-none", 1.4)]
    for start, stop, colour, width in zip(
        starts, [*starts[1:], most + 1], colours[-len(starts) :], (3.2, 5, 7)[-len(starts) :], strict=True
    ):
        label = f"{start:,}" if stop <= start + 1 else f"{start:,}–{stop - 1:,}"
        bands.append(Band(label, colour, width, telling=stop > most))
    band = np.searchsorted(starts, values, side="right")
    return Colouring(title, bands, band, "number", np.where(values > 0, values, np.nan))
