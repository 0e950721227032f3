"""The maps of a study: which links are to blame, and which are overloaded."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cofail.model.grid import Grid
from cofail.output.maps.colouring import by_difference
from cofail.output.maps.panel import Band, Colouring, Panel
from cofail.output.sentences.ac_screen import parts
from cofail.output.sentences.screen import near_limit
from cofail.planning.reinforcement import Comparison, Reinforcement
from cofail.planning.timeseries.results import TimeSeries
from cofail.result import details
from cofail.security.results import AcScreen, Overload, Screen

_BLAMED = ("ramp-2", "ramp-3", "ramp-4")
_OVERLOADED = ("band-high", "band-over", "band-far")


def panels(result: Screen) -> list[Panel]:
    blamed = _by_count(result.grid, "Cases with this outage", result.blame, _BLAMED)
    return [Panel("Cause: the outages to blame", blamed), effect_panel(result)]


def effect_panel(result: Screen, name: str = "Effect") -> Panel:
    overloaded = {item.worst.link: item.n_outages for item in result.links}
    what = f"above {near_limit(result)}" if near_limit(result) else "overloaded"
    legend = f"Cases in which it is newly {what}"
    return Panel(f"{name}: newly {what}", _by_count(result.grid, legend, overloaded, _OVERLOADED))


def ac_panel(study: AcScreen) -> Panel:
    """Colour each link by its worst new overload in AC. Set apart the other links whose outage has no solution."""
    grid, worst = details(study).grid, dict[str, float]()
    for row in (row for part in parts(study) for row, _ in details(part).links):
        worst[row.link] = max(row.loading, worst.get(row.link, 0))
    values = np.array([worst.get(name, np.nan) for name in grid.link_ids])
    bands = [
        Band("none", "band-none", 1.4),
        Band("< 120%", "band-high", 3.2),
        Band("120–150%", "band-over", 5),
        Band("> 150%", "band-far", 7, telling=True),
    ]
    band = np.searchsorted([1e-9, 1.2, 1.5], np.nan_to_num(values))
    failing = {name for part in parts(study) for row in part.not_converged if row.kind == "new" for name in row.failed}
    if (is_failing := np.array([name in failing for name in grid.link_ids], dtype=bool) & (band == 0)).any():
        bands.append(Band("in an outage with no solution", "effect-sign_inversion", 4))
        band[is_failing] = len(bands) - 1
    return Panel("In AC: the worst new overloads", Colouring("Worst new overload", bands, band, "percent", values))


def series_panel(series: TimeSeries) -> Panel:
    counts = {row.link: row.n_snapshots for row in series.links}
    return Panel("At risk: in how many snapshots", _by_count(series.grid, "Snapshots at risk", counts, _OVERLOADED))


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

    def panel(title: str, legend: str, rows: Sequence[Overload], colours: tuple[str, ...]) -> Panel:
        return Panel(title, _by_count(found.grid, legend, Counter(row.link for row in rows), colours))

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
    """Label the five links with the highest counts."""
    counts = np.nan_to_num(panel.colouring.values if panel.colouring.values is not None else [])
    most = np.argsort(-counts, kind="stable")[:5].tolist()
    return {link: f"{grid.link_ids[link]}: {counts[link]:,.0f}" for link in most if counts[link]}


def _by_count(grid: Grid, title: str, counts: Mapping[str, int], colours: tuple[str, ...]) -> Colouring:
    values = np.array([counts.get(name, 0) for name in grid.link_ids], dtype=float)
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
