"""The AC voltages of the buses, on a map."""

from dataclasses import replace

import numpy as np

from cofail.arrays import Floats, ranked
from cofail.model.grid import Grid
from cofail.output.maps.panel import Band, BusVoltages, Colouring, Panel
from cofail.security.rules import overloaded
from cofail.security.voltages import voltage_limits

_EDGES = 1e-9, 0.9, 0.95, 1.0, 1.05, 1.1
_BANDS = (
    Band("none", "ink", 0),
    Band("< 0.90", "band-far", 0),
    Band("0.90–0.95", "more-2", 0),
    Band("0.95–1.00", "more-1", 0),
    Band("1.00–1.05", "less-1", 0),
    Band("1.05–1.10", "less-2", 0),
    Band("> 1.10", "kv-1", 0),
)
_LINKS = (Band("not overloaded", "band-none", 1.6), Band("overloaded", "band-over", 6, telling=True))


def with_voltages(grid: Grid, panel: Panel, magnitude: Floats, *, coloured: bool) -> Panel:
    """Mark the voltage violations. With `coloured`, the buses take the colours, and the links step back."""
    if np.isnan(magnitude).any() or panel.flow is None:
        return panel
    violated = ranked(np.abs(voltage_limits(grid).violation(magnitude))).tolist()
    if not coloured:
        return replace(panel, voltages=BusVoltages(magnitude, violated))
    links = Colouring("Branches", _LINKS, overloaded(grid, panel.flow).astype(np.intp), "none")
    voltages = BusVoltages(magnitude, violated, _BANDS, np.searchsorted(_EDGES, magnitude, side="right"))
    lowest = magnitude[(magnitude > 0) & ~grid.nodes.internal].min(initial=np.inf)
    return replace(panel, colouring=links, voltages=voltages, note=f"lowest voltage {lowest:.3f} p.u.")
