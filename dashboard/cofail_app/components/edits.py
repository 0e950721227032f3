"""Buttons that make an edit, and chips that take one back."""

from dash.development.base_component import Component

from cofail.frontend.studies import Settings
from cofail.frontend.words import Words, capital, describe
from cofail_app.components.controls import go
from cofail_app.state import study_settings
from cofail_app.state.scenario import Scenario


def second_circuit(scenario: Scenario, link: str) -> Component:
    doubled = [*study_settings.of(scenario.query, scenario.grid).double, link]
    label = "Add a second circuit" if scenario.grid.words.is_power else "Double this link"
    return go(label, {"double": doubled}, className="button small")


def edit_chips(chosen: Settings, words: Words) -> list[Component]:
    edits: list[tuple[Settings, dict[str, list[str] | None]]] = [
        (Settings.of({key: [item]}), {key: [*items[:k], *items[k + 1 :]]})
        for key in ("double", "close", "add")
        for items in [getattr(chosen, key)]
        for k, item in enumerate(items)
    ]
    if chosen.load_factor != 1:
        edits.append((Settings(load_factor=chosen.load_factor), {"load_factor": None}))
    return [
        go(capital(describe(edit, 1, words)[0]), without, className="chip failed edit", title="Take this edit back")
        for edit, without in edits
    ]
