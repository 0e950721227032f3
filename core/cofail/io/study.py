"""A study as one JSON file: the grid, where its nodes are drawn, the failed links and the settings.

The fields `screen` and `list` are optional. They hold the kind of screen, and its contingency list.
"""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, astuple
from typing import Any

from cofail.errors import GridError
from cofail.io.lists import Entry
from cofail.io.native import from_data, to_data
from cofail.io.source import Opened, SizeLimits
from cofail.model.grid import Grid
from cofail.topology.layout import drawn
from cofail.version import __version__

FORMAT, VERSION, SUFFIX = "cofail study", 3, ".cofail.json"


def write_study(
    grid: Grid,
    failed: Sequence[str],
    settings: Mapping[str, Sequence[str]],
    screen: Mapping[str, str] | None = None,
    contingencies: tuple[str, Sequence[Entry]] | None = None,
) -> str:
    """`grid` is as it was read, before the settings. Each setting is a list of texts, as in an address."""
    listed = contingencies and {"name": contingencies[0], "entries": list(map(asdict, contingencies[1]))}
    study = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"cofail {__version__}",
        "failed": list(failed),
        "settings": {key: list(values) for key, values in settings.items()},
        **({"screen": dict(screen)} if screen else {}),
        **({"list": listed} if listed else {}),
        "grid": to_data(drawn(grid)),
    }
    return json.dumps(study, separators=(",", ":"), allow_nan=False) + "\n"


def is_study(document: Any) -> bool:
    return isinstance(document, dict) and document.get("format") == FORMAT


def read_study(document: dict[str, Any], name: str, limits: SizeLimits) -> Opened:
    """The versions differ only in the format of the grid, which has a version of its own."""
    if (version := document.get("version")) not in range(1, VERSION + 1):
        raise GridError(
            f"{name} is a study of version {str(version)[:20]}, and this cofail reads up to {VERSION}. Upgrade cofail."
        )
    failed, settings = document.get("failed"), document.get("settings")
    if not (isinstance(settings, dict) and all(map(_is_texts, (failed, *settings.values())))):
        raise GridError(f"{name} is damaged: its failed links and its settings must be lists of text.")
    grid = from_data(document.get("grid"), name)
    limits.count(max(len(grid.nodes), len(grid.links)), name, "nodes or links")
    given = {key: tuple(values) for key, values in settings.items() if values}
    screen = document.get("screen", {})
    if not (isinstance(screen, dict) and _is_texts(list(screen.values()))):
        raise GridError(f"{name} is damaged: the options of its screen must be texts.")
    listed = _list_of(document["list"], name) if "list" in document else None
    return Opened(grid, FORMAT, failed=tuple(failed or ()), settings=given, screen=screen, contingencies=listed)


def _list_of(listed: Any, name: str) -> tuple[str, tuple[tuple[Any, ...], ...]]:
    with suppress(TypeError, KeyError):
        title, rows = listed["name"], [astuple(Entry(**row)) for row in listed["entries"]]
        if rows and all(_is_texts([title, label, *rest]) and _is_texts(items) for label, items, *rest in rows):
            return title, tuple((label, tuple(items), *rest) for label, items, *rest in rows)
    raise GridError(f"{name} is damaged: its contingency list cannot be read.")


def _is_texts(values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, str) for value in values)
