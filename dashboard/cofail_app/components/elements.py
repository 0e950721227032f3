"""Dash's HTML components, made several times as fast. A click builds about sixty of them.

Dash checks the names of a component's properties each time it makes one. Here Dash makes and checks the first component
with each set of names, and later ones are filled in from that first one.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import dash
from dash.development.base_component import Component


@cache
def _bookkeeping(kind: type[Component], names: tuple[str, ...]) -> dict[str, Any]:
    """Give what Dash keeps on a component besides its properties. Dash raises TypeError for an unknown name."""
    first = kind(**dict.fromkeys(names, ""))
    return {name: value for name, value in vars(first).items() if name not in names}


_NOT_PROPERTIES = tuple(_bookkeeping(dash.html.Div, ("children",)))


def _make(kind: type[Component], children: Any = None, **props: Any) -> Component:
    made = object.__new__(kind)
    made.__dict__ = {**_bookkeeping(kind, tuple(props)), "children": children, **props}
    return made


def as_json(part: Component) -> dict[str, Any]:
    """Write a component as Dash does, but by looking only at the properties that are set."""
    props = vars(part).copy()
    for name in _NOT_PROPERTIES:
        props.pop(name, None)
    return {"props": props, "type": part._type, "namespace": part._namespace}  # noqa: SLF001


class _Html:
    def __getattr__(self, name: str) -> Callable[..., Component]:
        maker = partial(_make, getattr(dash.html, name))
        setattr(self, name, maker)
        return maker


if TYPE_CHECKING:
    from dash import html as html
else:
    html = _Html()
