"""Curves that give a transformer's impedance at each tap position, as pandapower 2 defines them."""

from typing import Any

import numpy as np

from cofail.errors import GridError
from cofail.io.pandapower.document import attributes, class_name, unwrapped
from cofail.io.records import Record
from cofail.io.source import SizeLimits

_DEGREES = {"linear": 1, "slinear": 1, "quadratic": 2, "cubic": 3}


def value_at(row: Record, position: float) -> float:
    """Evaluate the curve in this row of the table `characteristic`."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    def plain(value: Any) -> Any:
        return unwrapped(value, row.place, SizeLimits())

    stored = row.values.get("object")
    try:
        data = attributes(row)
        x, y = (np.array([plain(item) for item in plain(data[key])], dtype=float) for key in ("x_vals", "y_vals"))
        if class_name(stored) == "Characteristic":
            return float(np.interp(position, x, y))
        options, order = dict(data.get("kwargs") or {}), np.argsort(x)
        if position in x:
            return float(y[x == position][0])
        if data.get("interpolator_kind") == "Pchip":
            return float(PchipInterpolator(x, y)(position))
        if x.min() < position < x.max() or options.get("fill_value", "extrapolate") == "extrapolate":
            return float(make_interp_spline(x[order], y[order], _DEGREES[options.get("kind", "quadratic")])(position))
    except (KeyError, TypeError, ValueError, AttributeError, IndexError):
        pass
    raise GridError(
        f"{row.place}: cofail cannot evaluate this curve at tap position {position:g}. "
        "Enter the transformer's impedances in trafo_characteristic_table instead."
    )
