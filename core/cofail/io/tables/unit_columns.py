"""Columns whose cells state the unit of their row, as in `L1,350,A`."""

import re
from collections.abc import Iterable

from cofail.io.tables.roles import header_of
from cofail.io.tables.sheets import Sheet

_HEADER = re.compile(r".*(?:units?|uom|einheit|unité|unidad)|units?of.*")
_UNIT = re.compile(
    r"(?i)[kmg]?(?:wh|var?)|[kmg]w|k[av]|p\.?u\.?|%|[mk]?(?:ohms?|Ω)(?:/\w+)?|km|mi|\w{1,3}/(?:[shd]|min)"
)
_SPELT = re.compile(r"(?i)(kilo|mega|giga)?[ -]?(?:(amp(?:ere)?s?)|watts?[ -]?(hours?)?)")
_PREFIXES = {"": "", "kilo": "k", "mega": "M", "giga": "G"}


def unit_in(cell: str) -> str:
    """Give the symbol of the unit in a cell, so that `[MW]` and `megawatts` are both MW."""
    text = cell.strip("[]()-– ")
    if found := _SPELT.fullmatch(text):
        return _PREFIXES[(found[1] or "").lower()] + ("A" if found[2] else "Wh" if found[3] else "W")
    return "pu" if re.fullmatch(r"(?i)p\.u\.?|per.unit", text) else text


def is_unit(symbol: str) -> bool:
    """A single letter does not count, since it may as well name a generating unit or a set of ratings."""
    return bool(_UNIT.fullmatch(symbol))


def units_in(sheet: Sheet, at: int) -> list[str]:
    return list(dict.fromkeys(filter(None, map(unit_in, dict.fromkeys(sheet.column(at))))))


def unit_columns(sheet: Sheet, unused: Iterable[int]) -> list[int]:
    """Find those of the `unused` columns that are headed like `unit`, or that hold nothing but units."""

    def states_units(at: int) -> bool:
        units = units_in(sheet, at)
        if _HEADER.fullmatch(header_of(sheet.header[at]).key):
            return bool(units)
        return any(map(is_unit, units)) and all(is_unit(unit) or unit in ("A", "W") for unit in units)

    return list(filter(states_units, unused))
