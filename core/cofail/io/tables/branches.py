"""The electrical values and the ratings in a row of a table of links."""

import math

from cofail.io.power import ROOT_3
from cofail.io.source import ColumnError
from cofail.io.tables import impedances
from cofail.io.tables.cells import Cells
from cofail.io.tables.impedances import KILOMETRES, OHMS, OHMS_PER_KM, PER_UNIT, Measure
from cofail.io.tables.mapping import STRENGTHS
from cofail.io.tables.sheets import Row
from cofail.io.tables.units import RADIANS, RATINGS, RATIOS, Units, factor, unknown_unit
from cofail.model.builder import Link, strength_of

_REACTANCES = {"reactance": PER_UNIT, "reactance_ohm": OHMS, "reactance_per_km": OHMS_PER_KM}
_ASSUMED = {
    "reactance": "The column '{}' is read as the reactance, with one base for all links.",
    "susceptance": "The column '{}' is read as the series susceptance, 1/x.",
    "weight": "The column '{}' is read as the strength: a link of twice the weight carries twice the flow.",
    "resistance": "The column '{}' is read as the resistance, so a link's strength is its inverse.",
    "radius": "The flow is assumed to be laminar: a link's strength is '{}' to the fourth power, over its length.",
}
_ASSUMED["diameter"] = _ASSUMED["radius"]
_HERTZ = 50


class Branches:
    def __init__(self, cells: Cells, units: Units, base: float, said: dict[str, None], *, needs_kv: bool) -> None:
        """Warnings go to `said`. `needs_kv` is false if all links may be assumed to have one voltage."""
        self._cells, self._table, self._base, self._said, self._needs_kv = cells, cells.table, base, said, needs_kv
        self.problems: dict[str, None] = {}
        table = cells.table
        self.role = role = next((role for role in STRENGTHS if role in table.at), "")
        if role in _ASSUMED:
            said[_ASSUMED[role].format(table.sheet.header[table.at[role]])] = None
        elif not role:
            said[f"{table.sheet.name} gives no reactance, resistance or strength, so every link has strength 1."] = None
        self._measure = self._main_unit()
        self._others = {
            name: self._other_unit(name)
            for name in ("series_resistance", "charging", "capacitance")
            if name in table.at
        }
        self._ratings = {r: (units.scale(table, r), units.kiloamperes(table, r)) for r in RATINGS if r in table.at}
        self._radians, self._ratio = factor(table, "shift", RADIANS), factor(table, "tap", RATIOS)

    def _main_unit(self) -> Measure:
        table, role = self._table, self.role
        if not role:
            return PER_UNIT
        unit, is_overruled = table.header(role).unit, table.is_overruled(role)
        if role not in _REACTANCES:
            is_per_length = unit.replace(" per ", "/").rpartition("/")[2].lower() in KILOMETRES and "/" in unit.replace(
                " per ", "/"
            )
            is_odd = role == "susceptance" and unit.lower() not in RATIOS
            if (is_odd or (is_per_length and role in ("resistance", "conductance"))) and not is_overruled:
                raise unknown_unit(table, role, "per unit" if is_odd else "a unit for the whole link")
            return PER_UNIT
        found, usual = impedances.impedance_unit(unit), _REACTANCES[role]
        if found and (found.is_absolute, bool(found.kilometres)) == (usual.is_absolute, bool(usual.kilometres)):
            return found
        if unit and not is_overruled:
            raise unknown_unit(table, role, "per unit, percent, ohms, or ohms per km or mile")
        return usual

    def _other_unit(self, role: str) -> Measure | None:
        """With no unit, a resistance has the unit of the reactance, and so has a charging that is per unit."""
        header, main = self._table.header(role), self._measure
        read = {"series_resistance": impedances.impedance_unit, "charging": impedances.admittance_unit}
        if header.unit:
            found = read.get(role, impedances.capacitance_unit)(header.unit)
        elif role == "series_resistance":
            found = OHMS_PER_KM if header.key == "rperlength" else main
        else:
            found = main if role == "charging" and not main.is_absolute else None
        label = f"'{self._table.sheet.header[self._table.at[role]]}' in {self._table.sheet.name}"
        if not found:
            self._said[f"The unit of the column {label} is not clear, so the grid has a DC model only."] = None
        elif role == "capacitance":
            self._said[f"The column {label} is converted to a charging susceptance at {_HERTZ} Hz."] = None
        return found

    def fill(self, link: Link, row: Row, kv: float, far_kv: float) -> None:
        cells = self._cells
        link.base_mva, link.length = self._base, cells.number(row, "length", math.nan)
        link.shift = cells.number(row, "shift", 0, strict=True) * self._radians
        link.shift += cells.number(row, "shift_rad", 0, strict=True)
        link.n_circuits = cells.number(row, "circuits", 1)
        if not 0 < link.n_circuits < 1000:
            raise cells.refusal(row, "circuits", "must be above 0. To switch the link off, give it the status 0")
        if link.n_circuits != 1:
            self._said[
                "For a link of several circuits, a value per km and a rating in amperes are read as those of one "
                "circuit. Any other impedance or rating is read as the total of all circuits."
            ] = None
        try:
            self._set_strength(link, row, kv, far_kv)
        except ColumnError:
            if link.in_service:
                raise
        if link.shift or link.tap != 1 or abs(far_kv / kv - 1) > 0.15:
            link.kind = "transformer" if self.role in _REACTANCES else link.kind
        link.ratings = {}
        for role, (scale, kiloamperes) in self._ratings.items():
            if (value := cells.number(row, role, 0)) and kiloamperes and math.isnan(kv):
                raise cells.refusal(row, role, "is a current. Turning it into MW needs a column of voltages, in kV")
            per_value = kiloamperes * ROOT_3 * kv * link.n_circuits if kiloamperes else scale
            link.ratings[RATINGS[role]] = value and value * per_value
            link.current_rated |= bool(value and kiloamperes)

    def _set_strength(self, link: Link, row: Row, kv: float, far_kv: float) -> None:
        cells, role = self._cells, self.role
        if not role:
            link.strength = 1.0
            return
        value, tap = cells.number(row, role), cells.number(row, "tap", 1) * self._ratio or 1
        if not 0.3 < tap < 2:
            raise cells.refusal(
                row, "tap", f"is {tap:g}, but a tap ratio is near 1. Give the ratio, not the tap position"
            )
        if role not in _REACTANCES:
            link.strength = self._plain_strength(row, value, link.length) / tap
            return
        if self._measure.is_absolute and math.isnan(kv):
            if link.shift or self._needs_kv:
                raise cells.refusal(row, role, "is in ohms, so it needs the link's voltage, in kV")
            self._said["The reactances are in ohms with no voltage, so all links are assumed to have one voltage."] = (
                None
            )
            link.strength = strength_of(self._total(row, role, value, self._measure, link)) / tap
            return
        if self._measure.is_absolute and abs(far_kv / kv - 1) > 0.15:
            self._said["The ohms of a link between two voltages are assumed to refer to its 'from' side."] = None
        link.tap, link.reactance = tap, self._per_unit(row, role, value, self._measure, link, kv)
        for other, measure in self._others.items():
            value = cells.optional(row, other, 0, self.problems)
            try:
                value = self._per_unit(row, other, value, measure, link, kv) if measure else math.nan
            except ColumnError:
                value = math.nan
            if other == "series_resistance":
                link.resistance = value
            else:
                link.charging = value * (2 * math.pi * _HERTZ if other == "capacitance" else 1)

    def _per_unit(self, row: Row, role: str, value: float, measure: Measure, link: Link, kv: float) -> float:
        own_base = kv * kv if measure.is_absolute else measure.base_mva or self._base
        to_system = own_base / self._base if role in ("charging", "capacitance") else self._base / own_base
        return self._total(row, role, value, measure, link) * to_system

    def _total(self, row: Row, role: str, value: float, measure: Measure, link: Link) -> float:
        """Convert a value to that of the whole link. A length with no unit has the unit that the value refers to."""
        if not measure.kilometres:
            return value * measure.size
        if "length" not in self._table.at:
            raise self._cells.refusal(row, role, "is per length, so the table needs a column of lengths")
        if not link.length > 0:
            raise self._cells.refusal(row, "length", "must be above 0")
        kilometres = factor(self._table, "length", KILOMETRES | {"": self._measure.kilometres or measure.kilometres})
        value *= measure.size * link.length * kilometres / measure.kilometres
        return value * link.n_circuits if role in ("charging", "capacitance") else value / link.n_circuits

    def _plain_strength(self, row: Row, value: float, length: float) -> float:
        cells, role, has_length = self._cells, self.role, "length" in self._table.at
        if role in ("radius", "diameter"):
            if has_length and not length > 0:
                raise cells.refusal(row, "length", "must be above 0")
            if not 0 < value < 1e12:
                raise cells.refusal(row, role, "must be above 0")
            return value**4 / (length if has_length else 1)
        if role == "resistance":
            return strength_of(value / (100 if self._table.header(role).unit in ("%", "percent") else 1))
        return value * self._base if role == "susceptance" else value
