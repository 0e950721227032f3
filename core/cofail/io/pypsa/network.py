"""A PyPSA network as it is stored: static tables, and time series that are read a few snapshots at a time."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.errors import GridError
from cofail.io.records import Record

_INJECTION = ("p_set", "p", "q_set")
_UNIT = (*_INJECTION, "p_max_pu", "p_min_pu")
SERIES = {
    "buses": ("v_mag_pu_set", "v_mag_pu", "v_ang"),
    "lines": ("s_max_pu",),
    "transformers": ("s_max_pu", "phase_shift", "phase_shift_opt"),
    "links": ("p_set", "p0", "efficiency", *(f"efficiency{port}" for port in range(2, 10))),
    "processes": (),
    "generators": (*_UNIT, "marginal_cost"),
    "loads": _INJECTION,
    "storage_units": _UNIT,
    "stores": _INJECTION,
    "shunt_impedances": (),
    "line_types": (),
    "transformer_types": (),
}
"""The components that are read, and those of their attributes that may vary in time."""

Reader = Callable[[slice], Floats]
"""Gives a matrix with a row for each of these snapshots."""


@dataclass
class Stored:
    name: str
    labels: list[str]
    """The name of each snapshot."""
    periods: list[float]
    """The investment period of each snapshot. It is empty for a network with no periods."""
    version: str = ""
    """The release of PyPSA that wrote the network, if it is known."""
    tables: dict[str, list[Record]] = field(default_factory=dict)
    series: dict[tuple[str, str], tuple[Ints, Reader]] = field(default_factory=dict)
    """By component and attribute: the rows of the static table that vary, and their values."""
    _static: dict[tuple[str, str], Floats] = field(default_factory=dict)

    def rows(self, component: str) -> list[Record]:
        return self.tables.get(component, [])

    def vary(self, component: str, attribute: str, names: Sequence[str], read: Reader) -> None:
        position = {row.id: k for k, row in enumerate(self.rows(component))}
        if unknown := [name for name in names if name not in position]:
            raise GridError(
                f"{self.name}: {component}-{attribute} has values for '{unknown[0][:60]}', which is not defined."
            )
        self.series[component, attribute] = np.array([position[name] for name in names], dtype=np.intp), read

    def static(self, component: str, attribute: str, default: float = math.nan) -> Floats:
        if (key := (component, attribute)) not in self._static:
            self._static[key] = np.array([row.number(attribute, math.nan) for row in self.rows(component)], dtype=float)
        return np.where(np.isnan(self._static[key]), default, self._static[key])

    def values(self, component: str, attribute: str, times: slice, default: float = math.nan) -> Floats:
        """Give a column for each element, and a row for each snapshot, or one row if the attribute never varies."""
        static = self.static(component, attribute, default)
        if (component, attribute) not in self.series:
            return static[None]
        rows, read = self.series[component, attribute]
        given = read(times)
        if (missing := np.isnan(given)).any():
            if (component, attribute) == ("loads", "p_set"):
                time, column = np.argwhere(missing)[0]
                place = self.rows(component)[rows[column]].place
                raise GridError(f"{place}: p_set is missing or not a number in snapshot {times.start + time}.")
            given = np.where(missing, static[rows], given)
        found = np.tile(static, (len(given), 1))
        found[:, rows] = given
        return found

    @cached_property
    def zero_means_unset(self) -> bool:
        """Before release 1.0, PyPSA wrote 0 for a set point that nobody gave. Since then it writes NaN."""
        return bool(re.match(r"0\.", self.version))

    @cached_property
    def is_optimised(self) -> bool:
        """Only an optimisation fills in the optimal capacities, which it does for every component."""
        rows = (row for component in SERIES for row in self.rows(component))
        return any(row.number(key, 0) for row in rows for key in ("p_nom_opt", "s_nom_opt") if key in row.values)

    def capacity(self, row: Record, key: str, fixed: float | None = None) -> float:
        """Give the optimised capacity where there is one, even if it is 0."""
        if self.is_optimised and row.flag(f"{key}_extendable"):
            return abs(row.number(f"{key}_opt", 0))
        return row.number(key, 0) if fixed is None else fixed


def is_active(row: Record, period: float | None) -> bool:
    built = row.number("build_year", 0)
    return row.flag("active", True) and (period is None or built <= period < built + row.number("lifetime", math.inf))
