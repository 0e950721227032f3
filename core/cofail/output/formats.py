"""How numbers are written for people. The formats that need no grid or result are in `cofail.model.words`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from cofail.model.grid import Grid
from cofail.model.words import listing, number, percent
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.state import Model


def flow_text(grid: Grid, flow: float, *, signed: bool = False) -> str:
    """Write a flow without its unit. Rounding noise is written as 0."""
    return number(flow if abs(flow) > 1e-3 * base_case(grid).tolerance else 0.0, signed=signed)


def amount(grid: Grid, flow: float, *, signed: bool = False, unit: str = "") -> str:
    """Here and below, `unit` is that of the model which gave the flow, if it is not the grid's own."""
    return f"{flow_text(grid, flow, signed=signed)} {unit or grid.words.unit}".rstrip()


def peak_text(grid: Grid, value: float, unit: str = "") -> str:
    return percent(value) if grid.is_rated else amount(grid, value, unit=unit)


def peak_name(grid: Grid, *, meshed: bool = False) -> str:
    """Name a peak. The peak that leaves out radial links is another quantity, so it has a name of its own."""
    name = "highest loading" if grid.is_rated else "largest flow"
    return f"{name} on a meshed {grid.words.link}" if meshed else name


def level(grid: Grid, link: int, flow: float, unit: str = "") -> str:
    """Write a link's loading, or its flow where the link is unrated."""
    rating = grid.ratings[link]
    return percent(abs(flow) / rating) if np.isfinite(rating) else amount(grid, abs(flow), unit=unit)


def rated_level(grid: Grid, link: int, flow: float, unit: str = "") -> str:
    """Write the same with what it is a share of, for the first such number in a sentence."""
    text = level(grid, link, flow, unit)
    return f"{text} of its rating" if np.isfinite(grid.ratings[link]) else text


def along_base(model: Model) -> np.ndarray:
    """Give 1 or −1 for each link, so that a flow times it is counted in the direction of the base flow."""
    return np.where(model.base.flow < -1e-3 * base_case(model.grid).tolerance, -1.0, 1.0)


def voltage(magnitude: float) -> str:
    return f"{magnitude:.3f} p.u."


def correlation(value: float | None, digits: int = 4) -> str:
    return "undefined" if value is None else f"{value:.{digits}f}".replace("-", "−")


def share(value: float) -> str:
    return f"{number(100 * value)}%"


@dataclass(frozen=True)
class Format:
    """How a column of a table writes its values for people. Frames, CSV and JSON hold the values themselves."""

    write: Callable[[Any], str] = str
    kind: Literal["text", "flag", "count", "number", "percent"] = "text"
    unit: str = ""
    unit_in_cells: bool = False
    """Whether `write` gives the unit. Otherwise the heading does."""
    missing: str = ""
    """Stands for None, NaN and infinity."""

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("text", "flag")

    def __call__(self, value: Any) -> str:
        return self.missing if is_missing(value) else self.write(value)


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and not math.isfinite(value))


TEXT = Format()
FLAG = Format(lambda value: "yes" if value else "no", "flag")
COUNT = Format("{:,}".format, "count")
NUMBER = Format(number, "number")
PERCENT = Format(percent, "percent")
VOLTAGE = Format("{:.3f}".format, "number", "p.u.")
SHARE = Format(share, "percent")
WRITTEN_NUMBER = Format(str, "number")
"""For numbers that are text already, because each has a format of its own."""
TOGETHER = Format(" + ".join)
"""For the names of elements that fail or are switched together."""


def names(most: int) -> Format:
    return Format(lambda items: listing(items, most))


def flows(grid: Grid, unit: str = "", *, signed: bool = False) -> Format:
    """Make the format of a column of flows, whose heading has the unit."""
    return Format(partial(flow_text, grid, signed=signed), "number", unit or grid.words.unit)


def amounts(grid: Grid, *, signed: bool = False) -> Format:
    """Make the format of a column of flows, each of which has its unit."""
    return Format(partial(amount, grid, signed=signed), "number", grid.words.unit, unit_in_cells=True)


def peaks(grid: Grid) -> Format:
    return PERCENT if grid.is_rated else amounts(grid)
