"""What each column of a profile is: by its header, or as the user has chosen."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice

from cofail.errors import CofailError, UnknownNameError
from cofail.io.lists.entry import same_name
from cofail.io.source import ColumnError, ColumnUse, TableUse
from cofail.io.tables.mapping import labels, role_and_unit, wishes_for
from cofail.io.tables.roles import IGNORE
from cofail.io.tables.sheets import Sheet
from cofail.io.tables.unit_columns import is_unit, unit_columns, units_in
from cofail.model.contingency import find_generator
from cofail.model.grid import Grid
from cofail.model.names import area_named, area_titles, find_node, shorten
from cofail.model.times import is_time
from cofail.model.words import listing

TIMES = {
    "time": "time or date",
    "day_first": "time or date, day first",
    "month_first": "time or date, month first",
    "ending": "end of the hour or interval",
    "year": "year",
    "month": "month",
    "day": "day of the month",
    "hour": "hour",
    "period": "period or interval, from 1",
    "minute": "minute",
    "label": "name of the snapshot",
}
"""The roles that tell when a row is, with what a page calls them."""
OTHERS = {"factor": "factor on every load", "load": "total load", "area": "area of the row", "bus": "bus of the row"}
"""The further roles, beside `area:NAME`, `bus:NODE` and `gen:ID`."""
UNITS = {
    "factor": ("pu", "%"),
    **dict.fromkeys(("load", "area:", "bus:"), ("MW", "kW", "GW", "MWh", "kWh", "GWh", "Mvar", "kvar")),
    "gen:": ("MW", "kW", "GW", "MWh", "kWh", "GWh"),
}

_HEADERS = {
    "year": "year yr jahr annee",
    "month": "month mon monat mois",
    "day": "day tag jour",
    "period": "period interval deliveryinterval settlementperiod viertelstunde",
    "hour": "hour hr h stunde heure hournumber hourbeginning hourofday",
    "minute": "minute min",
    "ending": "he deliveryhour hrend hourend hourending intervalending intervalend end endtime enddate to bis ende",
    "time": "time timestamp datetime zeit zeitstempel uhrzeit utc timeutc date datum start starttime from von mtu",
    "label": "snapshot snapshots t index label unnamed0",
    "area": "balancingauthority ba area areaname region zone biddingzone country mapcode respondent regioncode",
    "bus": "bus node",
    IGNORE: "weekday dayofweek dayname dow wochentag week season holiday timezone dst dstflag repeatedhourflag",
}
_ROLES = {word: role for role, words in _HEADERS.items() for word in words.split()}
_ENDING = re.compile(r"(?i)(?<![a-z])(end|ending|ende|bis)(?![a-z])")
_TIMELY = re.compile(r"(?i)time|date|datum|zeit|hour")
_UNIT = re.compile(
    r"(?i)\s*[(\[]\s*([kmg]wh?|[km]var|%|p\.?u\.?|-)\s*[)\]]|(?:\s+in\s+|[ _,/]\s*)([kmg]wh?|[km]var|%)$"
    r"|\s*[(\[]([^()\[\]]*)[)\]]$"
)
_LOAD = r"load(?:value)?|demand|last|verbrauch|consumption"
_FILLER = (
    rf"(?:{_LOAD}|actual|total|system|forecast|day.ahead|adjusted|imputed|entsoe|transparency|area|zone|region|value)"
)
_AROUND = re.compile(rf"(?i)^(?:{_FILLER}(?:[ _:()-]+|$|(?=\d)))*(?:[A-Z]{{3}}\|)?|(?:[ _(-]+{_FILLER}\)?)+$|\.0$")
_NUMBER = re.compile(r"[-+−]?[\d.,' ]+(?:[eE][-+]?\d+)? ?\S{0,4}")
_TOTALS = ("total", "sum", "summe", "gesamt")


@dataclass(frozen=True)
class Column:
    at: int
    role: str
    """Empty for a column that is not understood."""
    unit: str = ""
    is_chosen: bool = False
    has_chosen_unit: bool = False
    doubt: str = ""
    """Why it is not understood, if there is more to say than that."""

    @property
    def is_value(self) -> bool:
        return kind_of(self.role) in UNITS

    @property
    def is_reactive(self) -> bool:
        return self.unit.lower().endswith("var")


def kind_of(role: str) -> str:
    return "".join(role.partition(":")[:2])


def role_by_word(header: str) -> str:
    """Give the role of a column that holds no values, or an empty text."""
    role = _ROLES.get(re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", header).lower()), "")
    return "ending" if role in ("", "time", "hour") and _TIMELY.search(header) and _ENDING.search(header) else role


def columns_of(grid: Grid, sheet: Sheet, wishes: Mapping[str, str]) -> list[Column]:
    given, columns = wishes_for(sheet, wishes), []
    for at, header in enumerate(sheet.header):
        role, unit = role_and_unit(given.get(at, ""))
        column = _guessed(grid, sheet, at)
        if role:
            column = Column(at, _chosen(grid, role), column.unit, is_chosen=True)
        columns.append(replace(column, unit=unit, has_chosen_unit=True) if unit else column)
        if unit and not columns[-1].is_value:
            raise ColumnError(f"{sheet.name}: the column '{shorten(header)}' holds no load, so it has no unit.")
    return _without_rivals(grid, sheet, _with_stated_units(sheet, columns))


def columns_of_units(sheet: Sheet, columns: list[Column]) -> list[int]:
    return unit_columns(sheet, (column.at for column in columns if column.role in ("", "label", IGNORE)))


def _with_stated_units(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """A column of units holds for each column of values, unless the user has chosen the unit of that column."""
    found = columns_of_units(sheet, columns)
    units = list({unit.lower(): unit for at in found for unit in units_in(sheet, at)}.values())

    def stated(column: Column) -> Column:
        if column.at in found:
            return Column(column.at, IGNORE)
        if not (found and column.is_value) or (column.unit and not any(map(is_unit, units))):
            return column
        source = f"The column '{shorten(sheet.header[found[0]])}' gives"
        if len(units) > 1:
            named = listing([shorten(unit, 20) for unit in units])
            return replace(column, doubt=f"{source} several units: {named}. Give all rows in one unit.")
        if not column.unit:
            return replace(column, unit=units[0])
        if column.has_chosen_unit or column.is_reactive or column.unit.lower() == units[0].lower():
            return column
        return replace(
            column, doubt=f"{source} {units[0]}, and this header gives {column.unit}. Correct one of the two."
        )

    return list(map(stated, columns))


def _chosen(grid: Grid, role: str) -> str:
    if role in (IGNORE, *TIMES, *OTHERS):
        return role
    if target := named_target(grid, role):
        return target
    roles = ", ".join([*TIMES, *OTHERS, "area:NAME", "bus:NODE", "gen:ID", IGNORE])
    raise ColumnError(f"'{shorten(role)}' is neither an area nor a role of a profile's column. The roles are: {roles}.")


def _guessed(grid: Grid, sheet: Sheet, at: int) -> Column:
    header, first = sheet.header[at], sheet.rows[0][1][at]
    found = _UNIT.search(header[:200])
    unit = next(filter(None, found.groups()), "").strip() if found else ""
    name = (header[: found.start()] + header[found.end() :]).strip() if found else header
    try:
        if area := area_named(grid, header):
            return Column(at, f"area:{area}")
        if role := role_by_word(header) or ("time" if is_time(first) else ""):
            return Column(at, role)
        if target := named_target(grid, name):
            return Column(at, target, unit)
        code = re.search(r"\(([A-Z]{2})\)$", header)  # as in Actual Total Load - France (FR)
        if code and re.search(f"(?i){_LOAD}", header) and (area := area_named(grid, code[1])):
            return Column(at, f"area:{area}", "" if unit == code[1] else unit)
    except UnknownNameError as error:
        try:  # the brackets may belong to the name
            return Column(at, named_target(grid, header))
        except UnknownNameError:
            return Column(at, "", unit, doubt=str(error))
    if not header:
        return Column(at, "label" if at == 0 else "" if any(sheet.column(at)) else IGNORE)
    has_numbers = any(_NUMBER.fullmatch(cell) for cell in sheet.column(at))
    return Column(at, "" if has_numbers or at == 0 else IGNORE, unit)


def named_target(grid: Grid, name: str) -> str:
    """Find what a name such as `NORTH`, `Actual Total Load - BZN|FR` or `gen:7` stands for, or give an empty text."""
    kind, rest = [*re.split(r"\s*:\s*|[ _]", name, maxsplit=1), ""][:2]
    bare = _AROUND.sub("", name[:200]).strip()
    if area := area_named(grid, name) or area_named(grid, bare):
        return f"area:{area}"
    if kind.lower() in ("bus", "node") and rest:
        return f"bus:{grid.node_ids[find_node(grid, rest)]}"
    if kind.lower() in ("gen", "generator") and rest:
        return f"gen:{grid.generator_ids[find_generator(grid, rest)]}"
    if bare.lower() in ("factor", "faktor", "scaling factor"):
        return "factor"
    return "load" if not bare and re.search(f"(?i){_LOAD}", name) else ""


def _without_rivals(grid: Grid, sheet: Sheet, columns: list[Column]) -> list[Column]:
    """A forecast gives way to the measured load, and a total to its parts. One column names the place of each row."""

    def rank(column: Column) -> int:
        header = sheet.header[column.at].lower()
        return -1 if column.is_chosen else 2 * ("forecast" in header) + bool(re.search("adjusted|imputed", header))

    def n_known(column: Column) -> tuple[bool, int]:
        names = set(sheet.column(column.at))
        return column.is_chosen, len(names) if column.role == "bus" else sum(bool(area_in(grid, n)) for n in names)

    place = max((column for column in columns if column.role in ("area", "bus")), key=n_known, default=None)
    has_parts = any(kind_of(column.role) in ("area:", "bus:", "factor") for column in columns)
    best: dict[tuple[str, bool], Column] = {}
    for column in sorted((column for column in columns if column.is_value), key=rank):
        best.setdefault((column.role, column.is_reactive), column)

    def settled(column: Column) -> Column:
        if column.role in ("area", "bus"):
            is_left = column is not place
        elif column.is_value:
            first = best[column.role, column.is_reactive]
            is_left = rank(column) > rank(first) or (column.role == "load" and has_parts and not column.is_chosen)
        else:
            is_total = sheet.header[column.at].lower().partition(" ")[0] in _TOTALS
            is_left = not (column.role or column.doubt) and (is_total or bool(place and ("load", False) in best))
        return replace(column, role=IGNORE) if is_left else column

    return list(map(settled, columns))


def area_in(grid: Grid, cell: str) -> str | None:
    return area_named(grid, cell) or area_named(grid, _AROUND.sub("", same_name(cell[:200])).strip())


def refuse_unclear(grid: Grid, sheet: Sheet, columns: list[Column]) -> None:
    seen = set()
    for column in columns:
        header = shorten(sheet.header[column.at])
        if column.doubt:
            raise CofailError(f"{sheet.name}, column '{header}': {column.doubt}")
        if not column.role:
            raise ColumnError(
                f"{sheet.name}: the column '{header}' is not an area of {grid.name}, {its_areas(grid)}. "
                f"A column is a time, an area, bus:NODE, gen:ID, `load` for the total, `factor` or `{IGNORE}`.",
                asks_role=True,
            )
        if column.is_value and (column.role, column.is_reactive) in seen:
            raise ColumnError(f"{sheet.name} has two columns for {column.role}.", asks_role=True)
        seen.add((column.role, column.is_reactive))
    if not any(column.is_value for column in columns):
        raise ColumnError(
            f"{sheet.name} has no column of loads. Such a column is an area, bus:NODE, gen:ID, `load` for the total, "
            "or `factor`.",
            asks_role=True,
        )


def its_areas(grid: Grid) -> str:
    areas = list(area_titles(grid).values())
    return f"whose areas are {listing(areas, 12)}" if areas else "which has no areas"


def use_of(sheet: Sheet, columns: list[Column], units: Mapping[int, str]) -> TableUse:
    """`units` are those that the columns were taken in."""
    uses = (
        ColumnUse(
            label,
            "" if column.role == IGNORE else column.role,
            tuple(shorten(cell, 20) for cell in islice(sheet.column(column.at), 3)),
            units.get(column.at, column.unit if column.has_chosen_unit else ""),
            column.has_chosen_unit,
        )
        for label, column in zip(labels(sheet), columns, strict=True)
    )
    return TableUse(sheet.name, "profile", tuple(uses))


def roles_for(grid: Grid, most: int) -> dict[str, str]:
    """Give the roles that a menu can offer, with their labels. It lists buses and generators up to `most` of them."""
    roles = TIMES | OTHERS | {f"area:{area}": f"load of area {title}" for area, title in area_titles(grid).items()}
    if len(grid.nodes) + len(grid.generators) <= most:
        roles |= {f"bus:{name}": f"load of {grid.words.node} {name}" for name in grid.node_ids}
        roles |= {f"gen:{name}": f"output of {name}" for name in grid.generator_ids}
    return roles
