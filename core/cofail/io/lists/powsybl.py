"""PowSyBl's contingency lists in JSON."""

from collections.abc import Iterator
from typing import Any

from cofail.errors import CofailError
from cofail.io.lists.entry import Entry
from cofail.io.markup import parse_json
from cofail.io.source import SizeLimits
from cofail.model.names import shorten

_PREFIXES = {
    **dict.fromkeys(("BRANCH", "LINE", "TWO_WINDINGS_TRANSFORMER", "TIE_LINE", "SWITCH"), ""),
    **dict.fromkeys(("DANGLING_LINE", "BOUNDARY_LINE"), ""),
    **dict.fromkeys(("GENERATOR", "BATTERY"), "gen:"),
    **dict.fromkeys(("SHUNT_COMPENSATOR", "STATIC_VAR_COMPENSATOR"), "shunt:"),
    "THREE_WINDINGS_TRANSFORMER": "windings:",
    "LOAD": "load:",
    "HVDC_LINE": "hvdc:",
    "BUS": "bus:",
}


def read_json(text: str, name: str) -> list[Entry]:
    document = parse_json(text, name, SizeLimits())
    try:
        return list(_entries({"contingencies": document} if isinstance(document, list) else document))
    except (KeyError, TypeError, AttributeError):
        raise CofailError(
            f"{name} is JSON, but no contingency list of PowSyBl. Such a list has 'contingencies', "
            "each with an 'id' and 'elements'."
        ) from None


def _entries(listed: dict[str, Any]) -> Iterator[Entry]:
    kind = str(listed.get("type", "default"))
    if kind == "default":
        yield from map(_contingency, listed["contingencies"])
    elif kind == "list":
        for part in listed["contingencyLists"]:
            yield from _entries(part)
    elif kind == "identifier":
        yield from map(_identified, listed["identifiers"])
    else:
        why = f"cofail does not expand a list of the type '{shorten(kind)}'. Save the list with its contingencies."
        yield Entry(str(listed.get("name") or kind), (), why)


def _contingency(item: dict[str, Any]) -> Entry:
    name, elements = str(item["id"]), []
    for element in item["elements"]:
        kind, own = str(element.get("type")), " ".join(str(element["id"]).split())
        if kind not in _PREFIXES:
            return Entry(name, (), f"cofail cannot fail '{shorten(own)}', whose type is {shorten(kind)}.")
        side = element.get("voltageLevelId") if not _PREFIXES[kind] else None
        elements.append(f"side:{own}@{side}" if side else _PREFIXES[kind] + own)
    return Entry(name or " + ".join(elements), tuple(elements))


def _identified(item: dict[str, Any]) -> Entry:
    """Such an entry gives ids, and does not say what kind of element each one is."""
    parts = item.get("identifierList", [item])
    ids = [" ".join(str(part.get("identifier", "")).split()) for part in parts]
    name = str(item.get("contingencyId") or " + ".join(filter(None, ids)) or item["type"])
    if any(part["type"] != "ID_BASED" for part in parts):
        return Entry(name, (), "cofail finds an element only by its id, and not by a wildcard or its voltage levels.")
    return Entry(name, tuple(f"any:{own}" for own in ids))
