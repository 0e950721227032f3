"""The ways to colour links. Each has a few bands, told apart by width as well as by colour."""

import math
from collections.abc import Sequence

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.grid import Grid
from cofail.model.words import number
from cofail.output.formats import along_base
from cofail.output.maps.kv_levels import levels
from cofail.output.maps.panel import Band, Colouring
from cofail.powerflow.dc.base import base_case
from cofail.powerflow.state import Model
from cofail.security.rules import overloaded

_LOADING = (
    Band("< 50%", "band-low", 2),
    Band("50–80%", "band-mid", 3.2),
    Band("80–100%", "band-high", 4.4),
    Band("100–150%", "band-over", 6, telling=True),
    Band("> 150%", "band-far", 8, telling=True),
)
_RAMP = (("ramp-1", 1.6), ("ramp-2", 3.0), ("ramp-3", 4.6), ("ramp-4", 6.5))


def by_level(grid: Grid, flow: Floats, beside: Sequence[Floats] = (), unit: str = "") -> Colouring:
    """Colour by loading, or by flow where nothing is rated. The flows in `beside` are on the same scale."""
    return by_loading(grid, flow) if grid.is_rated else by_flow(grid, flow, beside, unit)


def by_loading(grid: Grid, flow: Floats) -> Colouring:
    loading = np.abs(flow) / grid.limits
    band = (loading >= 0.5).astype(np.intp) + (loading >= 0.8) + overloaded(grid, flow) + (loading > 1.5)
    unlimited = np.isinf(grid.limits)
    if not unlimited.any():
        return Colouring("Loading", _LOADING, band, "loading")
    label = "unrated" if grid.monitored.all() else "unrated or not monitored"
    return Colouring("Loading", (Band(label, "band-none", 1.4), *_LOADING), np.where(unlimited, 0, band + 1), "loading")


def by_flow(grid: Grid, flow: Floats, beside: Sequence[Floats] = (), unit: str = "") -> Colouring:
    step = _round_down(_largest(flow, *beside) / 3.2)
    return Colouring(_titled("Flow", unit or grid.words.unit), *ramp(np.abs(flow), [step, 2 * step, 3 * step]), "flow")


def by_voltage(grid: Grid, flow: Floats, unit: str = "") -> Colouring:
    """Colour by voltage level. An overloaded link keeps its own colour, so that no choice of colours hides it."""
    if (kv := levels(grid)) is None:
        return by_level(grid, flow, unit=unit)
    n = len(kv.labels)
    bands = [Band(kv.labels[k], f"kv-{k + 1}", max(3.4 - 0.7 * k, 1.4)) for k in reversed(range(n))]
    over = Band("overloaded", "band-over", 7, telling=True)
    band = np.where(overloaded(grid, flow), n, n - 1 - kv.of_link)
    return Colouring("Voltage", [*bands, over], band, "loading" if grid.is_rated else "flow")


def plain(grid: Grid, label: str) -> Colouring:
    """Draw every link alike, with no number."""
    return Colouring("", [Band(label, "band-low", 3)], np.zeros(len(grid.links), dtype=np.intp), "none")


def ramp(values: Floats, edges: Sequence[float]) -> tuple[list[Band], Ints]:
    """Sort values into four bands from light to dark, which the three edges divide."""
    low, middle, high = map(number, edges)
    labels = (f"< {low}", f"{low}–{middle}", f"{middle}–{high}", f"≥ {high}")
    bands = [Band(label, *style, telling=style == _RAMP[-1]) for label, style in zip(labels, _RAMP, strict=True)]
    return bands, np.searchsorted(np.array(edges) * (1 - 1e-9), np.nan_to_num(values), side="right")


def by_difference(
    grid: Grid, title: str, difference: Floats, beside: Sequence[Floats] = (), unit: str = ""
) -> Colouring:
    """Colour by a signed difference in flow."""
    large = _round_down(max(_largest(difference, *beside) / 2, 20 * base_case(grid).tolerance))
    small = large / 10
    bands = (
        Band(f"within ±{number(small)}", "band-none", 1.6),
        Band(f"≤ {number(-small)}", "less-1", 3.4),
        Band(f"≥ +{number(small)}", "more-1", 3.4),
        Band(f"≤ {number(-large)}", "less-2", 6.5, telling=True),
        Band(f"≥ +{number(large)}", "more-2", 6.5, telling=True),
    )
    size = np.abs(difference)
    band = np.where(size < small, 0, 1 + (difference > 0) + 2 * (size >= large))
    return Colouring(_titled(title, unit or grid.words.unit), bands, band, "change", difference)


def growth(model: Model, flow: Floats, reference: Floats) -> Floats:
    """Give flow − reference along the base flow. Where nothing flows in the base case, any flow counts as more."""
    is_idle = np.abs(model.base.flow) <= 1e-3 * base_case(model.grid).tolerance
    return np.where(is_idle, np.abs(flow) - np.abs(reference), (flow - reference) * along_base(model))


def _largest(*arrays: Floats) -> float:
    return max(float(np.fmax.reduce(np.abs(values), initial=0)) for values in arrays)


def _titled(title: str, unit: str) -> str:
    return f"{title}, {unit}" if unit else title


def _round_down(value: float) -> float:
    if not value > 0:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (0, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8) if step * power <= value * (1 + 1e-9))
