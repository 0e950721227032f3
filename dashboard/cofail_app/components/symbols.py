"""Symbols and terms, explained beside the numbers that use them."""

from collections.abc import Iterable, Mapping

from dash.development.base_component import Component

from cofail.frontend.words import Words, capital, symbols
from cofail_app.components.elements import html


def explained(words: Words, keys: Iterable[str], values: Mapping[str, str] | None = None) -> Component:
    """List symbols, each with its name, one plain line and its formula. `values` replace some of the bare symbols."""
    known, parts = symbols(words), []
    for key in keys:
        item = known[key]
        meaning: list[Component | str] = [
            html.B(f"{capital(item.name)}. "),
            f"{item.meaning} ",
            html.Span(item.formula, className="formula"),
        ]
        parts += [html.Dt((values or {}).get(key, item.symbol)), html.Dd(meaning)]
    return html.Dl(parts, className="terms")


def folded(title: str, *content: Component) -> Component:
    """Keep formulas and definitions closed until they are asked for."""
    return html.Details([html.Summary(title), *content])


def defined(terms: Mapping[str, str]) -> Component:
    return html.Dl([part for term, text in terms.items() for part in (html.Dt(term), html.Dd(text))], className="terms")
