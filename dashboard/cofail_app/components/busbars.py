"""A small diagram of a split bus: two busbars, and what hangs on each."""

from collections.abc import Callable, Collection, Sequence

from dash.development.base_component import Component

from cofail.frontend.words import Words, capital, element_title
from cofail_app.components.controls import Changes, attrs, go
from cofail_app.components.elements import html


def busbar_diagram(
    words: Words,
    names: tuple[str, str],
    elements: Sequence[str],
    moved: Collection[str],
    on_click: Callable[[str], Changes] | None = None,
) -> Component:
    """`names` are those of the two busbars. With `on_click`, each element is a button that changes the address."""

    def feeder(element: str) -> Component:
        label = element_title(element, words)
        return html.Li(go(label, on_click(element), className="button small", step=False) if on_click else label)

    def busbar(name: str, own: list[str]) -> Component:
        title = f"{capital(words.node)} {name}"
        return html.Div([html.B(title), html.Ul(list(map(feeder, own)), **attrs(aria_label=title))], className="busbar")

    first, second = ([element for element in elements if (element in moved) == side] for side in (False, True))
    coupler = html.Span(className="coupler", title="The coupler is switched off")
    return html.Div([busbar(names[0], first), coupler, busbar(names[1], second)], className="busbars")
