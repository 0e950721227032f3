"""The settings of a study. Most of them change the grid itself, so every analysis of that grid honours them."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, Literal

import numpy as np

from cofail.errors import CofailError
from cofail.io.attachments import Attachment, attached
from cofail.model import edits
from cofail.model.action import Action, AddLink, Double, ScaleLoad, SwitchOn
from cofail.model.contingency import find_contingency
from cofail.model.grid import SLACKS, Grid
from cofail.model.names import shorten, suggest, tidied
from cofail.model.point import OperatingPoint, Snapshots
from cofail.model.words import count
from cofail.powerflow import actions
from cofail.powerflow.dc.damage import without
from cofail.powerflow.dc.remainder import remainder_after
from cofail.security import ratings
from cofail.security.operations import OPERATIONS, read_operation
from cofail.security.rules import Thresholds
from cofail.topology.layout import drawn
from cofail.topology.structure import topology

_PERCENT_FROM = 20
"""A factor on the ratings from here on was meant as a percentage, and would hide every overload."""

_MON = re.compile(r"(?i)\.mon\s*(,|$)")


@dataclass(frozen=True)
class Setting:
    """How one setting is typed and checked. The command's flags and the address's parameters are made from this."""

    kind: Literal["text", "number", "flag", "names", "links", "range", "file"]
    """A value of `links` has several parts, such as FROM,TO,X,RATING, so commas do not separate such values.
    A `range` is LOW,HIGH in p.u. A `file` is read at once, and never comes from an address or a study."""
    label: str
    """What a page calls the setting."""
    least: float = 0.0
    is_share: bool = False
    """Whether a page shows the number in percent."""
    filters: bool = False
    """Whether the setting only decides what is reported, and leaves the grid as it is."""
    general_label: str = ""
    """The label for a network that is no power grid, where that differs."""


class SettingError(CofailError):
    """`on_page` says the same by the label and in the unit that a page shows."""

    def __init__(self, message: str, on_page: str = "") -> None:
        super().__init__(message)
        self.on_page = on_page or message


def _setting(default: Any, *args: Any, **options: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(*args, **options)})


@dataclass(frozen=True)
class Settings:
    """The docstring of `cofail.screen` explains each of these."""

    rating_set: str | None = _setting(None, "text", "Ratings")
    rating_factor: float = _setting(1.0, "number", "Scale all ratings", 0.01, is_share=True)
    margin: float | None = _setting(
        None, "number", "Margin for unrated branches", is_share=True, general_label="Margin for unrated links"
    )
    areas: tuple[str, ...] = _setting((), "names", "Monitored areas")
    min_kv: float | None = _setting(None, "number", "Lowest monitored voltage")
    max_kv: float | None = _setting(None, "number", "Highest monitored voltage")
    monitor: tuple[str, ...] = _setting((), "names", "Monitored branches", general_label="Monitored links")
    out: tuple[str, ...] = _setting((), "names", "Out for maintenance")
    min_loading: float = _setting(1.0, "number", "Report loadings above", 0.01, is_share=True, filters=True)
    min_increase: float = _setting(0.0, "number", "Report rises of at least", is_share=True, filters=True)
    worsened_by: float = _setting(0.05, "number", "A worsened overload rises by", is_share=True, filters=True)
    emergency_set: str | None = _setting(None, "text", "Ratings after an outage")
    emergency_factor: float = _setting(1.0, "number", "Scale the ratings after an outage", 0.01, is_share=True)
    slack: str = _setting(SLACKS[0], "text", "Imbalance taken by")
    single_circuits: bool = _setting(False, "flag", "Fail one circuit at a time")
    whole_lines: bool = _setting(False, "flag", "Fail all circuits of a line together")
    adjust: bool = _setting(False, "flag", "Move automatic taps and shunts")
    voltage: str | None = _setting(None, "range", "Voltage limits in the base case")
    emergency_voltage: str | None = _setting(None, "range", "Voltage limits after an outage")
    max_drop: float | None = _setting(None, "number", "Largest voltage drop", 0.001, is_share=True)
    double: tuple[str, ...] = _setting((), "names", "Second circuits", general_label="Second links")
    close: tuple[str, ...] = _setting((), "names", "Switched on")
    add: tuple[str, ...] = _setting((), "links", "New branches", general_label="New links")
    load_factor: float = _setting(1.0, "number", "Scale all loads", is_share=True, general_label="Scale the demand")
    split: tuple[str, ...] = _setting((), "links", "Split buses", general_label="Split nodes")
    shift: tuple[str, ...] = _setting((), "links", "Phase shifters moved")
    hvdc: tuple[str, ...] = _setting((), "links", "HVDC set points changed")
    setpoint: tuple[str, ...] = _setting((), "links", "Voltage set points")
    shunt: tuple[str, ...] = _setting((), "links", "Shunts switched")
    tap: tuple[str, ...] = _setting((), "links", "Taps moved")
    move: tuple[str, ...] = _setting((), "links", "Generators moved", general_label="Sources moved")
    shed: tuple[str, ...] = _setting((), "links", "Load shed", general_label="Demand cut")
    ratings: Attachment | None = _setting(None, "file", "Table of ratings")  # noqa: RUF009
    subsystems: Attachment | None = _setting(None, "file", "Subsystems")  # noqa: RUF009

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if value is not item.default:
                object.__setattr__(self, item.name, _checked(item.name, value, optional=item.default is None))
        if (drop := self.max_drop or 0) >= 1:
            raise SettingError(
                f"max_drop is a share of the nominal voltage: for {drop:g}%, give {drop / 100:g}.",
                f"“{SETTINGS['max_drop'].label}” must be below 100%.",
            )
        for key in ("rating_factor", "emergency_factor"):
            if (factor := getattr(self, key)) >= _PERCENT_FROM:
                raise SettingError(
                    f"{key} multiplies the ratings: for {factor:g}%, give {factor / 100:g}.",
                    f"“{SETTINGS[key].label}” must be below {100 * _PERCENT_FROM:,}%.",
                )
        if self.slack not in SLACKS:
            raise CofailError(f"slack must be one of {', '.join(SLACKS)}, not '{shorten(self.slack)}'.")
        if self.single_circuits and self.whole_lines:
            raise CofailError("Choose either single circuits or whole lines, and not both.")

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        """Take the keywords of a public function."""
        for name in options.keys() - SETTINGS.keys():
            raise CofailError(f"There is no setting '{shorten(name)}'.{suggest(name, SETTINGS)}")
        return cls(**options)

    @classmethod
    def typed(cls, grid: Grid, options: Mapping[str, Any]) -> "Settings":
        """Take values as someone typed them: commas separate the names in a list, unless they belong to a name."""
        network, values = grid.network, dict(options)
        for key, items in options.items():
            if key in SETTINGS and SETTINGS[key].kind == "names" and any("," in item for item in items):
                names = {*network.nodes.areas, *network.links.ids, *filter(_MON.search, items)}
                names |= {f"gen:{name}" for name in network.generators.ids} | {
                    f"bus:{name}" for name in network.nodes.ids
                }
                items = [part for item in items for part in ([item] if item in names else item.split(","))]
            if key in SETTINGS and SETTINGS[key].kind == "names":
                values[key] = [item.strip() for item in items if item.strip()]
        return cls.of(values)

    @classmethod
    def from_texts(cls, grid: Grid, texts: Mapping[str, Sequence[str]], place: str) -> "Settings":
        """Read the settings of an address or a study. `place` begins each message, as in "In the address".

        A value that cannot be read is refused, because the study would otherwise not be the one asked for.
        """
        values: dict[str, Any] = {}
        for key, items in texts.items():
            if key not in SETTINGS:
                raise CofailError(
                    f"{place}, there is a setting '{shorten(key)}' that this cofail lacks. Upgrade cofail."
                )
            if given := [item for item in items if item.strip()]:
                if (kind := SETTINGS[key].kind) == "file" or (key == "monitor" and any(map(_MON.search, given))):
                    raise CofailError(f"{place}, {key} cannot name a file. Drop the file on the page instead.")
                values[key] = given if kind in ("names", "links") else _parsed(key, given[0].strip(), place)
        return cls.typed(grid, values)

    def as_texts(self) -> dict[str, list[str]]:
        """Write the changed settings as `from_texts` reads them."""
        return {
            key: list(value) if isinstance(value, tuple) else [value if isinstance(value, str) else f"{value:.12g}"]
            for key, value in self.changed().items()
        }

    def changed(self) -> dict[str, Any]:
        """Give the settings that differ from their defaults."""
        return {
            item.name: getattr(self, item.name) for item in fields(self) if getattr(self, item.name) != item.default
        }

    def edits(self, node_ids: Collection[str] = ()) -> list[Action]:
        """List the edits in the order in which they are made. `node_ids` tell which comma parts a new link's ends."""
        scaling = [] if self.load_factor == 1 else [ScaleLoad(self.load_factor)]
        added = [_new_link(text, node_ids) for text in self.add]
        return [*map(SwitchOn, self.close), *added, *map(Double, self.double), *scaling]

    def operations(self, grid: Grid | None = None) -> list[Action]:
        """List the edits that follow the maintenance, as a plan follows an outage. `grid` tells names with commas."""
        names = set[str]()
        if grid and self.split:
            names = {*grid.node_ids, *grid.link_ids, *(f"gen:{name}" for name in grid.generator_ids)}
            names |= {f"load:{name}" for name in (*grid.node_ids, *grid.network.loads.ids)}
        return [read_operation(key, text, names) for key in OPERATIONS for text in getattr(self, key)]

    @property
    def has_edits(self) -> bool:
        return bool(self.edits() or self.operations())

    def without_edits(self) -> "Settings":
        return replace(self, double=(), close=(), add=(), load_factor=1.0, **dict.fromkeys(OPERATIONS, ()))  # type: ignore[arg-type]

    def for_grid(self) -> "Settings":
        """Drop the settings that only filter a report."""
        return replace(self, **{item.name: item.default for item in fields(self) if SETTINGS[item.name].filters})  # type: ignore[arg-type]

    def for_outage(self) -> "Settings":
        """Keep the settings that a cascade or a plan depends on."""
        return replace(self.for_grid(), worsened_by=self.worsened_by)

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.min_loading, self.min_increase, self.worsened_by)

    def added_links(self, source: Grid, edited: Grid) -> list[int]:
        """Find the links that the edits have added to `source`, or switched on. `edited` is what `apply` gave."""
        if not (self.double or self.close or self.add):
            return []
        before = {*source.link_ids, *self.with_circuits(source).link_ids}
        return [link for link, name in enumerate(edited.link_ids) if name not in before]

    def with_circuits(self, grid: Grid, failed: tuple[str, ...] | None = None) -> Grid:
        """Make a link of each circuit, if the study fails them one at a time."""
        if not self.splits_lines(grid, failed):
            return replace(grid, whole_lines=True) if self.whole_lines else grid
        return edits.with_single_circuits(grid, keep_lines=not self.single_circuits)

    def splits_lines(self, grid: Grid, failed: tuple[str, ...] | None = None) -> bool:
        """A study of the given `failed` elements keeps the grid's links, unless it names a single circuit."""
        if self.whole_lines or not grid.network.links.has_circuits:
            return False
        if self.single_circuits or (failed is None and not grid.whole_lines):
            return True
        circuits = set(edits.with_single_circuits(grid).network.links.ids) - set(grid.network.links.ids)
        moved = [name for text in self.split for name in text.split(",")[1:]]
        moved += [text.rpartition(",")[0] for text in (*self.shift, *self.tap)]
        names = (*(failed or ()), *self.out, *self.monitor, *self.double, *self.close, *moved)
        return not grid.whole_lines and any(tidied(str(name)) in circuits or name in circuits for name in names)

    @property
    def monitor_files(self) -> list[Attachment]:
        return [item for item in self.monitor if isinstance(item, Attachment)]

    def with_files(self, grid: Grid) -> tuple[Grid, "Settings"]:
        """Lay the ratings and the `.mon` files over the grid and its snapshots. Also give the settings that remain."""
        files, names = self.monitor_files, tuple(item for item in self.monitor if not isinstance(item, Attachment))
        rest, laid = replace(self, ratings=None, subsystems=None, monitor=names), grid
        if self.ratings:
            laid = ratings.with_table(laid, self.ratings)
        if files:
            laid = ratings.with_files_monitored(laid, files, self.subsystems)
        if laid is not grid and isinstance(grid.snapshots, StudiedSnapshots):
            only = Settings(monitor=tuple(files), ratings=self.ratings, subsystems=self.subsystems)
            return replace(laid, snapshots=StudiedSnapshots(grid.snapshots.labels, grid, only, ())), rest
        return laid, rest

    def apply(self, grid: Grid, failed: tuple[str, ...] | None = None) -> Grid:
        """Give the grid as the study sees it. `failed` is for a study of one contingency."""
        if self.ratings or self.subsystems or self.monitor_files:
            grid, rest = self.with_files(grid)
            return rest.apply(grid, failed)
        if not (self.for_grid().changed() or self.splits_lines(grid, failed)):
            return grid
        applied = studied(self.with_circuits(grid.without_snapshots(), failed), self)
        if not grid.snapshots:
            return applied
        snapshots = StudiedSnapshots(grid.snapshots.labels, grid, self, failed)
        return replace(applied, snapshots=snapshots, snapshot=grid.snapshot)


@dataclass(frozen=True, eq=False, repr=False)
class StudiedSnapshots(Snapshots):
    """The snapshots of a grid with settings applied. Each is the source's snapshot, with the settings applied anew."""

    labels: tuple[str, ...]
    source: Grid
    settings: Settings
    failed: tuple[str, ...] | None

    def remade(self, snapshot: int) -> Grid:
        return self.settings.apply(self.source.at(snapshot), self.failed)

    def point(self, snapshot: int) -> OperatingPoint:
        return self.remade(snapshot).operating_point

    def unserved(self, snapshot: int) -> float:
        return self.source.snapshots.unserved(snapshot) if self.source.snapshots else 0.0

    def warnings(self, snapshot: int) -> list[str]:
        return self.source.snapshots.warnings(snapshot) if self.source.snapshots else []


SETTINGS: Mapping[str, Setting] = {item.name: item.metadata["setting"] for item in fields(Settings)}


def _parsed(key: str, text: str, place: str) -> Any:
    kind = SETTINGS[key].kind
    if kind == "flag":
        if text.lower() not in ("0", "1", "true", "false"):
            raise CofailError(f"{place}, {key} is '{shorten(text)}', and must be 1 or 0.")
        return text.lower() in ("1", "true")
    try:
        return float(text) if kind == "number" else text
    except ValueError:
        raise CofailError(f"{place}, {key} is '{shorten(text)}', and must be a number.") from None


def _checked(name: str, value: Any, *, optional: bool) -> Any:
    setting = SETTINGS[name]
    if setting.kind in ("names", "links"):
        items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        if setting.kind == "names":
            texts = [item if isinstance(item, str) else str(item) for item in items if item is not None]
            return tuple(attached(text) if name == "monitor" and _MON.search(text) else str(text) for text in texts)
        if name in OPERATIONS:
            texts = [
                ",".join(map(str, item)) if isinstance(item, list | tuple) else str(item) for item in items if item
            ]
            for text in texts:
                read_operation(name, text)
            return tuple(texts)
        is_one_link = len(items) == 4 and isinstance(items[2], Real)
        return tuple(_link_as_text(item) for item in ([items] if is_one_link else items) if item is not None)
    if value is None and optional:
        return None
    if setting.kind == "file":
        return attached(value)
    if setting.kind == "range":
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        return ",".join(f"{limit:.12g}" for limit in _voltage_range(name, text))
    if setting.kind != "number":
        return bool(value) if setting.kind == "flag" else str(value)
    if not (isinstance(value, Real) and setting.least <= float(value) <= 1e6):
        least = f"{100 * setting.least:g}%" if setting.is_share else f"{setting.least:g}"
        raise SettingError(
            f"{name} must be a number from {setting.least:g} up, not {shorten(repr(value))}.",
            f"“{setting.label}” must be a number, and at least {least}.",
        )
    return float(value)


def _voltage_range(name: str, text: str) -> tuple[float, float]:
    with suppress(ValueError):
        low, high = map(float, text.split(","))
        if 0 <= low < high <= 2:
            return low, high
    advice = (
        f"must be two voltages in p.u. with decimal points, the lower first, such as 0.95,1.05, not '{shorten(text)}'."
    )
    raise SettingError(f"{name} {advice}", f"“{SETTINGS[name].label}” {advice}")


def _link_as_text(link: Any) -> str:
    text = ",".join(map(str, link)) if isinstance(link, list | tuple) else str(link)
    _new_link(text)
    return text


def _new_link(text: str, node_ids: Collection[str] = ()) -> AddLink:
    """Read FROM,TO,X,RATING. The name of a node may hold a comma."""
    try:
        ends, reactance, rating = text.rsplit(",", 2)
        if "," in ends and math.isfinite(float(reactance)) and float(rating) >= 0:
            splits = [(ends[:k].strip(), ends[k + 1 :].strip()) for k, letter in enumerate(ends) if letter == ","]
            start, end = next((split for split in splits if set(split) <= set(node_ids)), splits[0])
            return AddLink(start, end, float(reactance), float(rating))
    except ValueError:
        pass
    raise CofailError(
        f"'{shorten(text)}' does not describe a new link. Write FROM,TO,X,RATING, such as 4,14,0.0129,500: "
        "the two nodes, the reactance and the rating, with decimal points."
    )


def studied(grid: Grid, chosen: Settings) -> Grid:
    """Apply the settings. Ratings from a margin come before the edits, so that an edit changes no other rating."""
    if chosen.slack != SLACKS[0]:
        grid = replace(grid, slack=chosen.slack)
    if chosen.adjust:
        grid = replace(grid, adjust=True)
    if chosen.max_drop is not None:
        grid = replace(grid, max_drop=chosen.max_drop)
    if chosen.voltage:
        grid = replace(grid, voltage_range=_voltage_range("voltage", chosen.voltage))
    if chosen.emergency_voltage:
        grid = replace(grid, emergency_voltage_range=_voltage_range("emergency_voltage", chosen.emergency_voltage))
    grid = ratings.with_rating_set(grid, chosen.rating_set, chosen.margin)
    grid = actions.apply(grid, chosen.edits(grid.node_ids))
    grid = ratings.with_factors(grid, chosen.rating_factor, chosen.emergency_set, chosen.emergency_factor)
    grid = ratings.with_monitored(grid, chosen.areas, chosen.min_kv, chosen.max_kv, chosen.monitor)
    grid = drawn(grid) if chosen.split else grid  # so that a second busbar leaves the map as it is
    grid = _with_maintenance(grid, chosen.out) if chosen.out else grid
    operated = actions.apply(grid, chosen.operations(grid))
    return _with_ranges_checked(grid, operated) if chosen.move else operated


def _with_ranges_checked(before: Grid, grid: Grid) -> Grid:
    """Warn of each generator that was moved out of its range. At a reference, the balance decides the output."""
    old, new = (each.point.generators.take(np.arange(len(before.generators))) for each in (before, grid))
    is_outside = (new.output > np.maximum(new.maximum, old.output) + 1e-3) | (
        new.output < np.minimum(new.minimum, old.output) - 1e-3
    )
    for k in np.flatnonzero(is_outside & ~before.nodes.reference[before.generators.node]):
        side, limit = (
            ("above its maximum", new.maximum) if new.output[k] > old.output[k] else ("below its minimum", new.minimum)
        )
        grid = grid.noting(
            f"The edits move gen:{grid.generator_ids[k]} to {grid.words.amount(new.output[k])}, "
            f"which is {side} of {grid.words.amount(limit[k])}."
        )
    return grid


def _with_maintenance(grid: Grid, names: tuple[str, ...]) -> Grid:
    outage = find_contingency(grid, names)
    reduced, state = without(grid, outage)
    links = reduced.network.links.setting(grid.network.in_service.link_rows[list(outage.links)], in_maintenance=True)
    reduced = replace(reduced, network=replace(reduced.network, links=links))
    if state.balance is None:
        return reduced
    words, reduced = grid.words, replace(reduced, unserved=grid.unserved + state.lost_load)
    if state.n_islands > topology(grid).n_islands:
        lead = f"The maintenance leaves {count(state.n_islands, 'island')}. After rebalancing"
    elif generation := remainder_after(grid, outage).failed_generation:
        lead = f"The maintenance takes out {words.amount(generation)} of {words.supply}. After rebalancing"
    else:
        lead = "With the maintenance, and after rebalancing"
    return reduced.noting(f"{lead}, {words.amount(state.lost_load)} of {words.demand} is lost before any outage.")
