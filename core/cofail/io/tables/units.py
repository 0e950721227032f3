"""What kind of network tables describe, and so what its quantities are called."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

from cofail.io.source import ColumnError
from cofail.io.tables.mapping import AMOUNTS, REACTANCES, MappedSheet
from cofail.model.words import POWER, Words, listing

RATINGS = {"rating": "A", "rating_b": "B", "rating_c": "C"}
MEGAWATTS = {"w": 1e-6, "va": 1e-6, "kw": 1e-3, "kva": 1e-3, "mw": 1.0, "mva": 1.0, "gw": 1e3, "gva": 1e3}
KILOAMPERES = {"a": 1e-3, "ka": 1.0}
KILOMETRES = {"": 1.0, "km": 1.0, "m": 1e-3, "mi": 1.609344, "mile": 1.609344, "miles": 1.609344}

_FLOWS = (*AMOUNTS, "minimum", "maximum", *RATINGS)
_RESISTORS = Words(flow="current", potential="voltage")
_PIPES = Words(potential="pressure", supply="inflow", demand="outflow")


class Units:
    """A power grid's amounts are turned into MW. Any other network keeps its one unit."""

    def __init__(self, tables: Sequence[MappedSheet], settings: Mapping[str, str], base: float) -> None:
        roles = {role for table in tables for role in table.at}
        stated = {
            (role, t.header(role).unit) for t in tables for role in _FLOWS if role in t.at and t.header(role).unit
        }
        flows = {unit for role, unit in stated if not (role in RATINGS and unit.lower() in KILOAMPERES)}
        given = settings.get("unit", "")
        named = {unit.lower() for unit in ({given} if given else flows)}
        self._megawatts = MEGAWATTS | {"pu": base}
        self.is_power = named <= self._megawatts.keys() and bool(named - {"pu"} or roles & {*REACTANCES, "kv"})
        self._usual = given.lower() or (next(iter(named)) if len(named) == 1 else "")
        if self.is_power:
            words = POWER
            odd = {unit for unit in flows if unit.lower() not in self._megawatts}
            unsure = (
                not self._usual
                and named - {"mw", "mva"}
                and any(role in table.at and not table.header(role).unit for table in tables for role in _FLOWS)
            )
            if odd or unsure:
                raise ColumnError(
                    f"The headers give the units {listing(sorted(flows))}. Give each amount its unit, in W, kW or MW."
                )
        else:
            units = sorted({unit for _, unit in stated} | ({given} if given else set()))
            if len({unit.lower().replace(" ", "") for unit in units}) > 1 and not (given and len(units) == 2):
                raise ColumnError(f"The headers give amounts in {listing(units)}. Put them all in one unit.")
            words = _PIPES if roles & {"radius", "diameter"} else Words()
            if "resistance" in roles and all(unit.lower() in ("a", "ma", "µa", "ka") for unit in units):
                words = _RESISTORS
            words = replace(words, unit=given or "".join(units[:1]))
        own = {
            item.name: settings[item.name] for item in fields(Words) if settings.get(item.name) and item.name != "unit"
        }
        self.words = replace(words, **own)

    def scale(self, table: MappedSheet, role: str) -> float:
        if not self.is_power or role not in table.at:
            return 1.0
        return self._megawatts.get(table.header(role).unit.lower() or self._usual, 1.0)

    def kiloamperes(self, table: MappedSheet, role: str) -> float:
        """For a rating of a power grid that is given as a current; else 0."""
        header = table.header(role)
        if self.is_power and not header.unit and header.key in ("imax", "maxi", "ampacity"):
            raise ColumnError(f"{table.sheet.name}: give the unit of '{header.key}' in its header, as [A] or [kA].")
        return KILOAMPERES.get(header.unit.lower(), 0.0) * self.is_power
