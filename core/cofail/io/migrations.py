"""Bring the data of grids that earlier releases stored up to today's version."""

from typing import Any

_IMBALANCE = ("The imbalance is above ", "There is no ")
"""Version 1 stored these warnings, which now follow from the operating point."""


def upgraded(data: dict[str, Any]) -> dict[str, Any]:
    for migrate in (_from_version_1, _from_version_2)[int(data["version"]) - 1 :]:
        data = migrate(data)
    return data


def _from_version_2(data: dict[str, Any]) -> dict[str, Any]:
    """Version 2 held only the totals of each node, and its notes name the controls that it left out.

    It wrote the default slack of its time into every grid. A slack that somebody chose is among a study's settings.
    """
    return data | {"version": 3, "slack": "loads" if data.get("slack") == "loads" else "auto"}


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    """Version 1 held only the DC values of what was in service, and did not keep the operating point apart."""
    nodes, links, units = data["nodes"], data["links"], data["generators"]

    def pick(table: dict[str, Any], *names: str) -> dict[str, Any]:
        return {name: table[name] for name in names}

    def infinite(values: list[Any]) -> list[Any]:
        return ["inf" if value is None else value for value in values]

    sets = {name: infinite(values) for name, values in links["rating_sets"].items()}
    as_read = infinite(links["rating"]) == next(iter(sets.values()), None) and all(links["monitored"])
    return {
        **pick(data, "name", "source", "words"),
        "version": 2,
        "notes": [
            text
            for text in data["warnings"]
            if not (isinstance(text, str) and text.startswith(_IMBALANCE) and "As the reference," in text)
        ],
        "network": {
            **pick(data, "geographic", "wraps"),
            "unstored_links": data["switched_off"],
            "nodes": pick(nodes, "ids", "names", "areas", "kv", "reference", "x", "y"),
            "links": pick(links, "ids", "rows", "circuits", "first", "start", "end", "length")
            | {"given_strength": infinite(links["strength"])},
            "generators": pick(units, "ids", "node"),
        },
        "operating_point": {
            "nodes": pick(nodes, "load", "transfer", "angle"),
            "links": {"shift": links["shift"], "rating_sets": sets},
            "generators": pick(units, "output", "minimum", "maximum"),
        },
        "monitoring": None if as_read else {"rating": infinite(links["rating"]), "monitored": links["monitored"]},
    }
