"""How numbers are written for people. The formats that need no grid or result are in `cofail.model.words`."""

import numpy as np

from cofail.model.grid import Grid
from cofail.model.words import number, percent
from cofail.powerflow.dc.base import base_case


def flow_text(grid: Grid, flow: float, *, signed: bool = False) -> str:
    """With no unit, and with rounding noise shown as 0."""
    return number(flow if abs(flow) > 1e-3 * base_case(grid).tolerance else 0.0, signed=signed)


def amount(grid: Grid, flow: float, *, signed: bool = False) -> str:
    return f"{flow_text(grid, flow, signed=signed)} {grid.words.unit}".rstrip()


def peak_text(grid: Grid, value: float) -> str:
    return percent(value) if grid.is_rated else amount(grid, value)


def level(grid: Grid, link: int, flow: float) -> str:
    """A link's loading, or its flow where it is unrated."""
    rating = grid.ratings[link]
    return percent(abs(flow) / rating) if np.isfinite(rating) else amount(grid, abs(flow))


def correlation(value: float | None, digits: int = 4) -> str:
    return "undefined" if value is None else f"{value:.{digits}f}".replace("-", "−")


def share(value: float) -> str:
    return f"{100 * value:.3g}%"
