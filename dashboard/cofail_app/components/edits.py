"""Buttons that make an edit, and chips that take one back."""

from dataclasses import replace

from dash.development.base_component import Component

from cofail.frontend.grids import CofailError, Grid, find_member
from cofail.frontend.studies import OPERATIONS, Settings, without_edit
from cofail.frontend.words import Words, capital, describe
from cofail_app.components.controls import Changes, go
from cofail_app.state import grids, study_settings
from cofail_app.state.query import Query
from cofail_app.state.scenario import Scenario

_EDITS = ("double", "close", "add")


def second_circuit(scenario: Scenario, link: str) -> Component:
    doubled = [*study_settings.of(scenario.query, scenario.grid).double, link]
    label = "Add a second circuit" if scenario.grid.words.is_power else "Double this link"
    return go(label, {"double": doubled}, className="button small")


def edit_chips(query: Query, chosen: Settings, words: Words) -> list[Component]:
    edits: list[tuple[Settings, Changes]] = [
        (Settings.of({key: [item]}), _taking_back(query, chosen, key, k))
        for key in _EDITS
        for k, item in enumerate(getattr(chosen, key))
    ]
    for key in OPERATIONS:  # a plan moves many generators, which make one chip
        items = getattr(chosen, key)
        for group in [[item] for item in items] if key in ("split", "shift", "hvdc") else filter(None, [items]):
            edits.append((Settings.of({key: group}), {key: [item for item in items if item not in group]}))
    if chosen.load_factor != 1:
        edits.append((Settings(load_factor=chosen.load_factor), {"load_factor": None}))
    return [
        go(
            capital(", ".join(describe(edit, 1, words))),
            without,
            className="chip failed edit",
            title="Take this edit back",
        )
        for edit, without in edits
    ]


def _taking_back(query: Query, chosen: Settings, key: str, position: int) -> Changes:
    """Give the address without one edit. Whatever names an added link follows that link, or goes with it."""
    named = {name: query.all(name) for name in ("fail", "link")} | {"out": chosen.out, "monitor": chosen.monitor}
    failed, items = (*named["fail"], *named["link"]), getattr(chosen, key)
    source = chosen.with_circuits(grids.source_of(query).without_snapshots(), failed)
    names = {name for each in (*named.values(), chosen.double) for name in each}
    if all(_id_in(source, name) for name in names):
        return {key: [*items[:position], *items[position + 1 :]]}
    left, renaming = without_edit(source, chosen, key, position)
    edited = replace(chosen, out=()).apply(source, failed)
    changes = {
        parameter: [new for name in each if (new := renaming.get(_id_in(edited, name), name))]
        for parameter, each in named.items()
    }
    return changes | {kind: list(getattr(left, kind)) for kind in _EDITS}


def _id_in(grid: Grid, name: str) -> str:
    try:
        return find_member(grid, name, hints=False).name
    except CofailError:
        return ""
