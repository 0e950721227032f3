"""What kind of network tables describe, and so what its quantities are called."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

from cofail.io.source import ColumnError
from cofail.io.tables.mapping import AMOUNTS, HOW_UNIT, REACTANCES, MappedSheet
from cofail.io.tables.roles import UNITS
from cofail.io.tables.sheets import Sheet
from cofail.io.tables.unit_columns import is_unit, unit_columns, units_in
from cofail.model.words import POWER, Words, listing

RATINGS = {"rating": "A", "rating_b": "B", "rating_c": "C"}
MEGAWATTS = {"w": 1e-6, "va": 1e-6, "kw": 1e-3, "kva": 1e-3, "mw": 1.0, "mva": 1.0, "gw": 1e3, "gva": 1e3}
KILOAMPERES = {"a": 1e-3, "ka": 1.0}
MEGAVARS = {"var": 1e-6, "kvar": 1e-3, "mvar": 1.0, "mva": 1.0}
KILOVOLTS = {"": 1.0, "kv": 1.0, "v": 1e-3}
RADIANS = dict.fromkeys(("", "deg", "degree", "degrees", "°"), math.pi / 180) | dict.fromkeys(
    ("rad", "radian", "radians"), 1.0
)
RATIOS = dict.fromkeys(("", "pu", "-", "1"), 1.0)
DECIMAL_MARKS = {"": "", "comma": ",", "point": ".", "dot": ".", ",": ",", ".": "."}
"""What a line `# decimal: …` may say."""

FLOWS = (*AMOUNTS, "minimum", "maximum", *RATINGS)
OTHER_POWERS = re.compile(r"(?<![\w.])(?<!\d )(?:[kKG](?:Wh?|VA)|kA)\b")
_OHMS = re.compile(r"(?i)\b(?:m?ohms?|m?Ω)\b")
_RESISTORS = Words(flow="current", potential="voltage")
_PIPES = Words(potential="pressure", supply="inflow", demand="outflow")


class Units:
    """A power grid's amounts are turned into MW. Any other network keeps its one unit."""

    def __init__(self, tables: Sequence[MappedSheet], settings: Mapping[str, str], base: float) -> None:
        roles = {role for table in tables for role in table.at}
        stated = {(role, t.header(role).unit) for t in tables for role in FLOWS if role in t.at and t.header(role).unit}
        flows = {unit for role, unit in stated if not (role in RATINGS and unit.lower() in KILOAMPERES)}
        given = settings.get("unit", "")
        named = {unit.lower() for unit in ({given} if given else flows)}
        self._megawatts = MEGAWATTS | {"pu": base}
        self.is_power = named <= self._megawatts.keys() and bool(named - {"pu"} or roles & {*REACTANCES, "kv"})
        self._usual = given.lower() or (next(iter(named)) if len(named) == 1 else "")
        if not given and any(table.at.get(role) in table.units for table in tables for role in FLOWS):
            self._usual = ""  # a unit that the user gives one column says nothing about the others
        if self.is_power:
            words = POWER
            odd = {unit for unit in flows if unit.lower() not in self._megawatts}
            unsure = (
                not self._usual
                and named - {"mw", "mva"}
                and any(role in table.at and not table.header(role).unit for table in tables for role in FLOWS)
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
        for table in tables if self.is_power and not given else ():
            _refuse_unit_in_title(table)
        own = {
            item.name: settings[item.name] for item in fields(Words) if settings.get(item.name) and item.name != "unit"
        }
        self.words = replace(words, **own)
        self._refuse_units_in_cells(tables)

    def _refuse_units_in_cells(self, tables: Sequence[MappedSheet]) -> None:
        """A column of units does not say which columns it is meant for, so it may only repeat what they are read in."""

        def same(unit: str) -> str:
            return unit.lower().replace("va", "w").replace("ω", "ohm").replace("ohms", "ohm")

        shared = {same(self.words.unit)} - {""}
        for table in tables:
            for at in unit_columns(table.sheet, table.unused()):
                stated = units_in(table.sheet, at)
                if table.kind == "nodes" and not any(is_unit(unit) or unit == "W" for unit in stated):
                    continue  # the names of generating units
                shared = shared or {same(stated[0])}
                taken = {same(self.taken_in(table, role)) for role in table.at} if self.is_power else shared
                is_mixed = len(set(map(same, stated))) > 1
                if odd := [unit for unit in stated if is_mixed or same(unit) not in taken]:
                    raise ColumnError(
                        f"{table.sheet.name}: the column '{table.sheet.header[at]}' gives units in its cells "
                        f"({listing(odd)}), and cofail reads units only from the headers. Give each column one unit, "
                        f"write it in the header, as in 'HEADER [{odd[0]}]', and delete the column "
                        f"'{table.sheet.header[at]}'."
                    )

    def taken_in(self, table: MappedSheet, role: str) -> str:
        """Give the unit in which a column is read, or an empty text if it has none."""
        known, unit = UNITS.get(role, ()), table.header(role).unit
        if not self.is_power or not known:
            return self.words.unit if role in FLOWS else unit
        if not unit and role in FLOWS:
            unit = self._usual
        elif not unit and "Mvar" in known:
            unit = self._usual.replace("w", "var")
        elif not unit and role in ("series_resistance", "charging") and "reactance" not in table.at:
            strength = next((self.taken_in(table, own) for own in REACTANCES[1:3] if own in table.at), "")
            return strength if role == "series_resistance" else ""
        elif not unit and role in ("series_resistance", "charging"):
            return self.taken_in(table, "reactance")
        elif not unit and role in ("length", "capacitance"):
            return ""
        spelt = unit.lower().replace("ω", "ohm").replace("percent", "%").replace("μ", "u")
        is_set_aside = table.is_overruled(role) and role not in FLOWS and "Mvar" not in known
        return next((own for own in known if own.lower() == spelt), unit if unit and not is_set_aside else known[0])

    def scale(self, table: MappedSheet, role: str) -> float:
        if not self.is_power or role not in table.at:
            return 1.0
        return self._megawatts.get(table.header(role).unit.lower() or self._usual, 1.0)

    def reactive_scale(self, table: MappedSheet, role: str) -> float:
        """A column with no unit follows the active power, so that kvar goes with kW. An unknown unit gives NaN."""
        if not (unit := table.header(role).unit.lower()):
            return self._megawatts.get(self._usual, 1.0)
        return (MEGAVARS | {"pu": self._megawatts["pu"]}).get(unit, math.nan)

    def kiloamperes(self, table: MappedSheet, role: str) -> float:
        """Give the size of the unit in kA, if a rating of a power grid is a current. Otherwise give 0."""
        header = table.header(role)
        if self.is_power and not header.unit and header.key in ("imax", "maxi", "ampacity"):
            raise ColumnError(f"{table.sheet.name}: give the unit of '{header.key}' in its header, as [A] or [kA].")
        return KILOAMPERES.get(header.unit.lower(), 0.0) * self.is_power


def factor(table: MappedSheet, role: str, known: Mapping[str, float]) -> float:
    """Give the size of a column's unit. Refuse a unit that is not known, unless the user has overruled the header."""
    if role not in table.at:
        return 1.0
    if (unit := table.header(role).unit.lower()) not in known and not table.is_overruled(role):
        raise unknown_unit(
            table, role, listing([name for name in known if name.isalpha()][:3]).replace(" and ", " or ")
        )
    return known.get(unit, known[""])


def unknown_unit(table: MappedSheet, role: str, usual: str) -> ColumnError:
    return ColumnError(
        f"{table.sheet.name}: cofail does not understand the unit '{table.header(role).unit}' of the column "
        f"'{table.sheet.header[table.at[role]]}'. Give the column in {usual}. {HOW_UNIT}"
    )


def _refuse_unit_in_title(table: MappedSheet) -> None:
    for pattern, roles in ((OTHER_POWERS, FLOWS), (_OHMS, ("reactance",))):
        bare = [table.at[role] for role in roles if role in table.at and not table.header(role).unit]
        refuse_unit_in_title(table.sheet, pattern, bare)


def refuse_unit_in_title(sheet: Sheet, units: re.Pattern[str], bare: Sequence[int]) -> None:
    """A title such as "All values in kW" may or may not be meant for the `bare` columns, which have no unit."""
    if bare and (found := next(filter(None, map(units.search, sheet.titles)), None)):
        raise ColumnError(
            f"{sheet.name}: a line above the header mentions {found[0]}, but the column "
            f"'{sheet.header[bare[0]]}' has no unit. Put each column's unit in its header, as in "
            f"'{sheet.header[bare[0]]} [{found[0]}]'."
        )
