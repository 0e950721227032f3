"""The study's settings as parameters of the address, and as a command line.

The settings have the same names and values there as in `cofail.screen`.
"""

import shlex

from cofail.frontend.grids import CofailError, Grid, is_named
from cofail.frontend.studies import SETTINGS, SettingError, Settings
from cofail_app.hosting.configuration import settings as site
from cofail_app.state.query import Query

KEYS = tuple(key for key, setting in SETTINGS.items() if setting.kind != "file")

USUAL = {
    "rating_factor": (0.3, 2.0),
    "emergency_factor": (0.7, 2.0),
    "load_factor": (0.1, 2.0),
    "min_loading": (0.3, 3.0),
    "margin": (0.01, 3.0),
    "min_increase": (0.01, 1.0),
    "worsened_by": (0.01, 1.0),
    "max_drop": (0.005, 0.3),
}
"""Outside these shares, a value other than 0 is more likely a slip than meant. A page questions such a value."""

_LISTS = tuple(key for key, setting in SETTINGS.items() if setting.kind in ("names", "links"))
_MOST_NAMES = 500
_MOST_LINKS_FOR_MARGIN = 5_000
"""A margin takes every single outage, within the request."""


def of(query: Query, grid: Grid) -> Settings:
    """Read the address's settings. A bad setting is refused, or the study would not be the one asked for."""
    try:
        chosen = Settings.from_texts(grid, {key: query.all(key) for key in KEYS}, "In the address")
    except SettingError as error:
        raise CofailError(error.on_page) from None
    for key in _LISTS:
        if len(getattr(chosen, key)) > (most := site().max_failures if key == "out" else _MOST_NAMES):
            raise CofailError(
                f"A page takes up to {most} names for “{SETTINGS[key].label}”. The command takes any number."
            )
    return chosen


def doubts(chosen: Settings) -> list[str]:
    """Warn of each implausible value. A link may hold one, and it could hide every overload."""
    return [
        f"“{SETTINGS[key].label}” is set to {100 * value:,.6g}%, "
        f"which is unusually {'low' if value < low else 'high'}. "
        "Check this setting before you rely on the result."
        for key, value in chosen.changed().items()
        if key in USUAL and value and not (low := USUAL[key][0]) <= value <= USUAL[key][1]
    ]


def apply(grid: Grid, query: Query, names: tuple[str, ...] | None = None) -> Grid:
    """Give the grid with the address's settings applied."""
    chosen = of(query, grid)
    if chosen.margin is not None and len(grid.links) > _MOST_LINKS_FOR_MARGIN and not site().local:
        raise CofailError(
            f"This site derives ratings from a margin for up to {_MOST_LINKS_FOR_MARGIN:,} links. "
            f"On your own machine, run {command('screen', query, chosen)}"
        )
    return chosen.apply(grid, names)


def command(name: str, query: Query, chosen: Settings, *more: str) -> str:
    """Write the command line that does the same as the page."""
    source = query.get("grid", "case39")
    words = ["cofail", name, source if is_named(source) else "YOUR_FILE", *more]
    if query.get("snapshot") and name not in ("timeseries", "outages"):
        words += ["--snapshot", query.get("snapshot")]
    for key, texts in chosen.as_texts().items():
        flag = f"--{key.replace('_', '-')}"
        words += [flag] if SETTINGS[key].kind == "flag" else [word for text in texts for word in (flag, text)]
    return shlex.join(words)
