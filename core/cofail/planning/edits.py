"""Take one edit back, or add a plan to the edits."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple, replace

import numpy as np

from cofail.errors import CofailError, UnknownNameError
from cofail.model.action import (
    Action,
    Double,
    MoveGenerator,
    SetHvdc,
    SetVoltage,
    ShedLoad,
    SplitBus,
    SwitchShunt,
)
from cofail.model.contingency import find_member
from cofail.model.grid import Grid
from cofail.model.names import find_circuits
from cofail.powerflow import actions
from cofail.powerflow.dc.base import base_case
from cofail.security.operations import OPERATIONS, as_settings
from cofail.security.settings import Settings

Renaming = dict[str, str | None]
"""The new id of each link that the edits have added, or None if that link is gone."""

_PREFIXES = {SetHvdc: "hvdc:", SwitchShunt: "shunt:", MoveGenerator: "gen:", SetVoltage: "bus:", ShedLoad: "bus:"}
_SAME_FLOW = 1e-3
"""A share of a link's rating, and well within the margin that a plan keeps."""


def without_edit(grid: Grid, chosen: Settings, key: str, position: int) -> tuple[Settings, Renaming]:
    """Drop an item of `close`, `add` or `double`, and the second circuits of a link that is then gone.

    `grid` has none of the edits yet. Added links are numbered in turn, so the names of the others can change.
    """
    kept: dict[str, list[str]] = {"close": [], "add": [], "double": []}
    with_all, with_kept, renaming = grid, grid, Renaming()
    for kind, items in kept.items():
        for k, item in enumerate(getattr(chosen, kind)):
            (edit,) = Settings.of({kind: [item]}).edits(grid.node_ids)
            now: str | None = None if (kind, k) == (key, position) else item
            if now and isinstance(edit, Double):
                now = renaming.get(with_all.link_ids[find_circuits(with_all, item)[0]], item)
            with_all, old = _applied(with_all, edit)
            renaming |= dict.fromkeys(old)
            if now:
                with_kept, new = _applied(with_kept, Double(now) if isinstance(edit, Double) else edit)
                renaming |= zip(old, new, strict=True)
                items.append(now)
    return replace(chosen, close=tuple(kept["close"]), add=tuple(kept["add"]), double=tuple(kept["double"])), renaming


def with_plan(source: Grid, chosen: Settings, studied: Grid, edits: Mapping[str, Sequence[str]]) -> Settings | None:
    """Add a plan's `edits` to the settings that made `studied` of `source`.

    Settings put every outage before every step of a plan. Give None where that order leads to another grid than
    the plan was made for.
    """

    def joined(earlier: Settings) -> Settings:
        return replace(earlier, **{key: (*getattr(earlier, key), *texts) for key, texts in edits.items()})  # type: ignore[arg-type]

    if not (chosen.out or chosen.operations()):
        return joined(chosen)
    with suppress(CofailError):
        wanted = Settings.of(edits).apply(studied.without_snapshots(), ())
        steps = as_settings((), _still_there(wanted, chosen.operations(studied)))
        merged = joined(replace(chosen, **{key: tuple(steps.get(key, ())) for key in OPERATIONS}))  # type: ignore[arg-type]
        grid = merged.apply(source.without_snapshots(), None if any(studied.links.lines) else ())
        if grid.link_ids == wanted.link_ids:
            flow = base_case(wanted).flow
            scale = np.minimum(wanted.ratings, np.abs(flow).max(initial=0))
            return merged if (np.abs(base_case(grid).flow - flow) <= _SAME_FLOW * scale).all() else None
    return None


def _still_there(grid: Grid, steps: Sequence[Action]) -> Iterator[Action]:
    """Leave out what these steps did to elements that the grid no longer has."""

    def is_there(name: str) -> bool:
        with suppress(UnknownNameError):
            return bool(find_member(grid, name, hints=False))
        return False

    for step in steps:
        if isinstance(step, SplitBus):
            yield replace(step, moved=tuple(name for name in step.moved if name.startswith("load:") or is_there(name)))
        elif is_there(_PREFIXES.get(type(step), "") + astuple(step)[0]):
            yield step


def _applied(grid: Grid, edit: Action) -> tuple[Grid, list[str]]:
    after, known = actions.apply(grid, [edit]), set(grid.link_ids)
    return after, [name for name in after.link_ids if name not in known]
