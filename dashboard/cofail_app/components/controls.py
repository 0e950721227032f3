"""Controls bound to the address, and stores that follow it. `assets/controls.js` does the binding.

A control needs no callback of its own: it writes its parameter, and shows whatever the address holds.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from dash import dcc, get_relative_path
from dash.development.base_component import Component

from cofail.frontend.grids import Grid
from cofail_app.components.elements import html

Changes = Mapping[str, str | float | Sequence[str] | None]
"""New values for parameters of the address. None removes one."""


def attrs(**named: object) -> dict[str, Any]:
    """Turn `data_x=1` into the attribute `data-x="1"`, and likewise `aria_x`. A value of None is left out."""
    return {name.replace("_", "-"): str(value) for name, value in named.items() if value is not None}


def watch(store: str, keys: Iterable[str] | None = None, *, when: Mapping[str, str] | None = None) -> Component:
    """Make a store that holds the address's query, cut down to `keys`, and follows the address while `when` holds.

    It is empty until the page is shown, so give its callbacks `prevent_initial_call=True`.
    """
    spec = {"store": store, "keys": None if keys is None else list(keys), "when": dict(when or {})}
    return html.Div(dcc.Store(id=store), hidden=True, **attrs(data_watch=json.dumps(spec)))


def go(label: Any, changes: Changes, *, className: str = "button", step: bool = True, **props: Any) -> Component:
    """Make a button that changes the address. With `step`, Back and Undo take the change back."""
    data = attrs(data_set=json.dumps(changes), data_step="" if step else None)
    return html.Button(label, className=className, **data, **props)


def action(label: Any, name: str, *, className: str = "button", **props: Any) -> Component:
    """Make a button that calls `cofail.actions[name]` in the browser."""
    return html.Button(label, className=className, **attrs(data_action=name), **props)


def link_to(label: Any, path: str, changes: Changes | None = None, **props: Any) -> Component:
    """Make a link to a page. The link carries the present grid, failures and settings along, with `changes`."""
    return html.A(label, href=get_relative_path(path), **attrs(data_carry=json.dumps(changes or {})), **props)


def download_link(label: str, path: str, changes: Changes | None = None, **props: Any) -> Component:
    """Make a link to a file about the present view. It carries the whole address along."""
    marks = attrs(data_carry=json.dumps(changes or {}), data_whole="")
    return html.A(label, href=get_relative_path(path), className="button download", **marks, **props)


def address(path: str, parameters: Changes) -> str:
    """Write a whole address, for a link that carries nothing along."""
    given = {key: value for key, value in parameters.items() if value is not None}
    return f"{get_relative_path(path)}?{urlencode(given, doseq=True, safe=':/')}".rstrip("?")


def select(label: Any, key: str, options: Mapping[str, str], default: str, *, title: str | None = None) -> Component:
    """Make a menu. `options` maps each value to its label."""
    menu = html.Select(
        [html.Option(text, value=value) for value, text in options.items()], **attrs(data_key=key, data_default=default)
    )
    return html.Label([html.Span(label), menu], className="control", title=title)


def segmented(
    label: str,
    key: str,
    options: Mapping[str, str],
    default: str,
    *,
    className: str = "",
    unlisted: Collection[str] = (),
) -> Component:
    """Make a row of buttons, of which one is pressed. Those that are `unlisted` show only while they are pressed."""
    buttons = [
        html.Button(
            text,
            **attrs(
                data_key=key, data_value=value, data_default=default, data_unlisted="" if value in unlisted else None
            ),
        )
        for value, text in options.items()
    ]
    return html.Div(buttons, className=f"segmented {className}", role="group", **attrs(aria_label=label))


def toggle(label: Any, key: str, value: str = "1", **props: Any) -> Component:
    """Make a button that sets a parameter, and removes the parameter when pressed again."""
    return html.Button(label, className="button", **attrs(data_key=key, data_value=value, data_toggle=""), **props)


def field(label: Any, key: str, default: str | float = "", **input_attributes: str | float) -> Component:
    """Make an `<input>` with these attributes: `type="number"`, or `type="range"` with `min`, `max` and `step`."""
    spec = json.dumps({"type": "text", **input_attributes, "data-key": key, "data-default": str(default)})
    return html.Label([html.Span(label), html.Span(**attrs(data_input=spec))], className="control")


def number_field(
    label: Any, key: str, unit: str, example: str, least: float, usual: tuple[float, float] | None
) -> Component:
    """Make a field for a number, which `assets/numbers.js` reads. With the unit `%`, the address holds a share.

    A value outside `usual` is applied only once the visitor confirms it.
    """
    checks = attrs(data_unit=unit, data_least=least, data_usual=usual and json.dumps(usual))
    return field([label, f" ({unit})"], key, inputmode="decimal", placeholder=example, **checks)


def worded(power: str, other: str) -> Component:
    """Write a fixed text in the words of a power grid, or of any other network. `kind_marks` tells which."""
    return html.Span([html.Span(power, className="power-only"), html.Span(other, className="other-only")])


def kind_marks(grid: Grid) -> list[Component]:
    """Make the unseen marks by which the page's fixed parts suit themselves to this grid."""
    marks = {
        "not-power": not grid.words.is_power,
        "has-circuits": grid.network.links.has_circuits or any(grid.links.lines),
    }
    marks["has-snapshots"] = bool(grid.snapshots)
    return [html.Span(className=name, hidden=True) for name, holds in marks.items() if holds]


def shown_when(key: str, values: Iterable[str], children: Any, **props: Any) -> Component:
    """Show the children only while the parameter has one of these values. An empty value stands for no parameter."""
    return html.Div(children, **attrs(data_shown=json.dumps([key, list(values)])), **props)


def notice(problems: Sequence[str]) -> list[Component]:
    """List problems, for a container with `role="alert"`. The list is empty if there are no problems."""
    shown = [*problems[:4], *([f"{len(problems) - 4} more were left out."] if len(problems) > 4 else [])]
    return [html.Div([html.P(text) for text in shown], className="notice")] if shown else []
