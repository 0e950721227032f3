"""The numbers of a profile: their units, and whether they suit the grid."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise

import numpy as np

from cofail.arrays import Floats
from cofail.errors import CofailError
from cofail.io.profiles.headers import UNITS, Column, kind_of
from cofail.io.profiles.labels import HOUR, Timing, may_change_clocks, usual_step
from cofail.io.profiles.profile import Profile
from cofail.io.tables import numbers
from cofail.io.tables.sheets import Row, Sheet, Typed
from cofail.io.tables.units import DECIMAL_MARKS, MEGAVARS, MEGAWATTS, OTHER_POWERS, refuse_unit_in_title
from cofail.model.grid import Grid
from cofail.model.names import shorten
from cofail.model.words import count, listing, number, percent

_SHARES = {"%": 0.01, "pu": 1.0}
_NO_VALUE = {*numbers.NOT_GIVEN, "n/e"}
_PLAUSIBLE = 0.1, 3.0
"""A load outside these multiples of the grid's own is probably in another unit."""
_MOST_WITH_UNIT = 10.0
"""Up to this multiple, a load whose header states its unit gets only a warning. Too much load hides no overload."""


def unit_of(grid: Grid, sheet: Sheet, column: Column) -> str:
    """Give a column's unit: its own, or that of a line `# unit: GW`, or else the grid's."""
    is_factor, stated = column.role == "factor", sheet.settings.get("unit", "")
    own = "pu" if is_factor else grid.words.unit
    known = {unit.lower(): unit for unit in (*UNITS[kind_of(column.role)], own)} | dict.fromkeys(
        ("p.u.", "p.u", "-"), own
    )
    is_for_others = stated.lower() in (MEGAWATTS if is_factor else _SHARES)
    if not (unit := column.unit or ("" if is_for_others else stated)):
        return own
    if unit.lower() not in known or (unit.lower().startswith("p.u") and not is_factor):
        raise CofailError(
            f"{sheet.name}: the unit of the column '{shorten(sheet.header[column.at])}' is not one of "
            f"{listing(UNITS[kind_of(column.role)], 8)}."
        )
    return known[unit.lower()]


def values_of(grid: Grid, sheet: Sheet, columns: Sequence[Column], timing: Timing) -> Floats:
    """Give MW, Mvar or a factor for each row and column, and NaN where a cell holds no value."""
    if "unit" not in sheet.settings:
        bare = [column.at for column in columns if not column.unit and column.role != "factor"]
        refuse_unit_in_title(sheet, OTHER_POWERS, bare)
        refuse_unit_in_title(
            sheet, re.compile(r"\bMWh\b"), bare if usual_step(timing.times) not in (None, HOUR) else []
        )
    marks = numbers.marks_in(cell for column in columns for cell in sheet.column(column.at))
    decimal = DECIMAL_MARKS.get(sheet.settings.get("decimal", "").lower(), "")
    if not decimal and len(marks) == 1:
        (decimal,) = marks
    elif not decimal and sheet.delimiter in (",", ""):  # but 1.500 beside 900 is hardly a decimal
        dotted = (column for column in columns if column.role != "factor" and "." in "".join(sheet.column(column.at)))
        is_grouped = not marks and sheet.delimiter and any(numbers.looks_grouped(sheet.column(c.at)) for c in dotted)
        decimal = "" if is_grouped else "."
    values = np.empty((len(sheet.rows), len(columns)))
    for k, column in enumerate(columns):
        unit = unit_of(grid, sheet, column).lower()
        size = (MEGAWATTS | MEGAVARS | _SHARES).get(unit.removesuffix("h"), 1.0)
        size /= _hours(sheet, column, timing) if unit.endswith("wh") else 1
        values[:, k] = [_number(sheet, row, column, decimal, size) for row in sheet.rows]
    return values


def _hours(sheet: Sheet, column: Column, timing: Timing) -> float:
    """An energy is the mean power of its row, times the row's length.

    Uneven steps leave that length open. So do steps above an hour, whose rows may be single hours that were picked out.
    """
    if stated := sheet.settings.get("hours per row"):
        if not re.fullmatch(r"\d+([.,]\d{1,2}|(?<=0)[.,]\d+)?", stated) or not (
            hours := float(stated.replace(",", "."))
        ):
            raise CofailError(f"{sheet.name}: the hours per row are '{stated}', and must be a number above 0.")
        return hours
    steps, header = _steps(timing), shorten(sheet.header[column.at])
    usual = min(steps, key=lambda step: (-steps[step], step), default=None)
    if usual and usual <= HOUR and (len(steps) == 1 or min(steps) == usual == HOUR):
        return usual / HOUR
    if not usual and any(re.match(r"(?i)hour|stunde|he$", sheet.header[at]) for at in timing.used):
        return 1.0
    lead = f"{sheet.name}: the column '{header}' is an energy, and the times do not show how long each row lasts."
    if usual and usual > HOUR:
        raise CofailError(
            f"{lead} The rows are {usual / HOUR:g} hours apart. If each value is the energy of one hour, write the "
            f"line '# hours per row: 1' above the header. If it is the energy of all {usual / HOUR:g} hours, write "
            f"'# hours per row: {usual / HOUR:g}'."
        )
    raise CofailError(f"{lead} Give the column in MW, or write a line such as '# hours per row: 1' above the header.")


def _steps(timing: Timing) -> Counter[timedelta]:
    """Count the steps between the times. A step at which summer time may begin counts only where there is no other."""
    pairs = list(pairwise(sorted(set(timing.times))))
    sure = Counter(b - a for a, b in pairs if b - a <= HOUR or not may_change_clocks(b, forward=True))
    return sure or Counter(b - a - HOUR for a, b in pairs)


def _number(sheet: Sheet, row: Row, column: Column, decimal: str, size: float) -> float:
    cell = row[1][column.at]
    text, size = (cell[:-1].strip(), 0.01) if column.role == "factor" and cell.endswith("%") else (cell, size)
    try:
        value = size * numbers.parse(text, "." if isinstance(cell, Typed) else decimal)
    except numbers.Ambiguous:
        raise CofailError(
            f"{sheet.place(row)}: '{cell}' in the column '{sheet.header[column.at]}' could be a decimal or a number of "
            "thousands. Put the line '# decimal: comma' or '# decimal: point' above the header."
        ) from None
    except ValueError:
        if cell.lower() in _NO_VALUE:
            return np.nan
        raise no_number(sheet, row, column) from None
    may_be_negative = column.is_reactive or column.role.startswith(("bus:", "gen:"))
    if not abs(value) < 1e12 or (value < 0 and not may_be_negative):
        raise no_number(sheet, row, column)
    return value


def no_number(sheet: Sheet, row: Row, column: Column) -> CofailError:
    what = f"is '{shorten(cell)}'" if (cell := row[1][column.at]) else "is empty"
    return CofailError(
        f"{sheet.place(row)}: the column '{sheet.header[column.at]}' {what}, and must hold a number from 0 up."
    )


def refuse_implausible(profile: Profile, sheet: Sheet, sources: Sequence[Column]) -> None:
    """Ask about a column that never comes near the grid's own load. `sources` has the origin of each column.

    Buses are judged together, since the load of one bus may well change tenfold.
    """
    load, places = profile.base.point.nodes.load, profile.places
    groups = [([column], profile.areas[2][area]) for column, area in zip(*places["area"], strict=True)]
    groups += [([column], 1.0) for column in places["factor"][0]]
    if (at_buses := load[places["bus"][1]].sum()) > load.sum() / 2:
        groups.append((places["bus"][0], at_buses))
    for columns, own in groups:
        if "unit" in sheet.settings or any(sources[column].has_chosen_unit for column in columns):
            continue
        shares = profile.values[:, columns].sum(axis=1) / own if own > 0 else np.zeros(1)
        source = sources[columns[0]]
        if 0 < shares.max() < _PLAUSIBLE[0] or shares.min() > (_MOST_WITH_UNIT if source.unit else _PLAUSIBLE[1]):
            size = f"at most {number(100 * shares.max())}%" if shares.max() < 1 else f"at least {percent(shares.min())}"
            raise Implausible(
                f"{sheet.name}: the column '{shorten(sheet.header[source.at])}' gives {size} of the load in "
                f"{profile.base.name}. Is it in another unit?",
                unit_of(profile.base, sheet, source) or "-",
            )


class Implausible(CofailError):
    def __init__(self, question: str, unit: str) -> None:
        super().__init__(
            f"{question} Put the unit in the column's header, such as [GW] or [%], or give it with "
            f"--column 'HEADER=[GW]'. If the values are right, write the line '# unit: {unit}' above the header."
        )
        self.question = question


def odd_snapshots(profile: Profile, name: str) -> list[str]:
    """Warn of the snapshots whose whole load is implausible, such as one row in another unit."""
    load, places, (_, area, totals) = profile.base.point.nodes.load, profile.places, profile.areas
    if not load.sum() > 0:
        return []

    def given(kind: str, own: Floats) -> Floats:
        values = profile.values[:, places[kind][0]]
        return np.where(np.isnan(values), own, values)

    scale = np.ones((len(profile), len(totals))) * given("factor", np.ones(1)).prod(axis=1, keepdims=True)
    areas, buses = places["area"][1], places["bus"][1]
    scale[:, areas] = given("area", totals[areas]) / np.where(totals[areas], totals[areas], 1)
    scaled = scale[:, area[buses]] * load[buses]
    shares = (scale @ totals + (given("bus", scaled) - scaled).sum(axis=1)) / load.sum()
    odd = np.flatnonzero((shares < _PLAUSIBLE[0]) | (shares > _PLAUSIBLE[1])).tolist()
    named = listing([f"{profile.labels[k]} ({number(100 * shares[k])}%)" for k in odd[:4]] + [""] * len(odd[4:]), 3)
    note = f"In {count(len(odd), 'snapshot')} of {name}, the load is far from the grid's own: {named}. Is that meant?"
    return [note] if odd else []
