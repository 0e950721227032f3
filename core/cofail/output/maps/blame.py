"""The maps of a screen: which links are to blame, and which are overloaded."""

from collections.abc import Mapping

import numpy as np

from cofail.analysis.screening.results import Screen
from cofail.model.grid import Grid
from cofail.output.maps.panel import Band, Colouring, Panel
from cofail.output.sentences.screen import near_limit

_BLAMED = ("ramp-2", "ramp-3", "ramp-4")
_OVERLOADED = ("band-high", "band-over", "band-far")


def panels(result: Screen) -> list[Panel]:
    overloaded = {item.worst.link: item.n_outages for item in result.links}
    grid, what = result.grid, f"above {near_limit(result)}" if near_limit(result) else "overloaded"
    return [
        Panel("Cause: how often among the outages", _by_count(grid, "Cases it helps to cause", result.blame, _BLAMED)),
        Panel(f"Effect: how often {what}", _by_count(grid, f"Cases in which it is {what}", overloaded, _OVERLOADED)),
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
