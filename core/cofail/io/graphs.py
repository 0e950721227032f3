"""Exchange with networkx."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from cofail.errors import GridError
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.grid import Grid
from cofail.model.words import Words, count

if TYPE_CHECKING:
    import networkx as nx


def from_networkx(graph: nx.Graph) -> Grid:
    """Convert a networkx graph to a grid.

    Parameters
    ----------
    graph : networkx.Graph
        A graph of any class. An edge may have `strength` (1 if it is absent), `rating`, `shift` in radians, `length`
        and `id`. A node may have `injection`, `reference`, and either `x` and `y` or `pos`. Whatever
        `Grid.to_networkx` adds is read too.

    Returns
    -------
    Grid
        A graph holds no resistance and no reactive power, so the grid has no AC model.

    Raises
    ------
    CofailError
        If an attribute is not a number.

    Examples
    --------
    >>> import networkx
    >>> triangle = networkx.cycle_graph(["a", "b", "c"])
    >>> networkx.set_node_attributes(triangle, {"a": 3, "c": -3}, "injection")
    >>> grid = cofail.from_networkx(triangle)
    >>> dict(zip(grid.link_ids, cofail.fail(grid, []).base.round(6).tolist()))
    {'a-b': 1.0, 'a-c': 2.0, 'b-c': 1.0}
    """
    if not hasattr(graph, "is_multigraph"):
        raise GridError(f"from_networkx needs a networkx graph, not {type(graph).__name__}.")
    known = {item.name for item in fields(Words)}
    builder = GridBuilder(
        str(graph.graph.get("name") or "graph"),
        Words(**{key: str(value) for key, value in graph.graph.items() if key in known}),
    )
    for node, data in graph.nodes(data=True):
        _add_node(builder, str(node), data)
    edges = list(graph.edges(data=True))
    if all(isinstance(data.get("row"), int) for *_, data in edges):
        edges.sort(key=lambda edge: edge[2]["row"])
    for u, v, data in edges:
        start, end = (str(v), str(u)) if str(data.get("from")) == str(v) else (str(u), str(v))
        place = f"{builder.name}: edge {start}-{end}"
        link = Link(
            start,
            end,
            strength=_number(data, "strength", 1.0, place),
            ratings={"A": _number(data, "rating", 0.0, place)},
            shift=_number(data, "shift", 0.0, place),
            length=_number(data, "length", math.nan, place),
            name=str(data.get("id", "")),
        )
        builder.add_link(link)
    if missing := sum(data.get("strength") is None for *_, data in edges):
        builder.warn(f"A strength of 1 is assumed for {count(missing, 'edge')} with no 'strength' attribute.")
    return builder.build(geographic=bool(graph.graph.get("geographic")))


def _add_node(builder: GridBuilder, name: str, data: Mapping[str, Any]) -> None:
    place = f"{builder.name}: node {name}"
    if hasattr(data.get("pos"), "__len__") and len(data["pos"]) == 2:
        data = {"x": data["pos"][0], "y": data["pos"][1], **data}

    def number(key: str, default: float = math.nan) -> float:
        return _number(data, key, default, place)

    node = Node(name, name=str(data.get("name", "")), area=str(data.get("area", "")), kv=number("kv"))
    node.x, node.y = number("x"), number("y")
    node.reference, node.angle = bool(data.get("reference")), number("angle", 0.0)
    builder.add_node(node)
    injection = number("injection", 0.0)
    if "generation" in data:
        builder.add_generator(Generator(name, number("generation", 0.0), number("minimum"), number("maximum")))
        node.load = number("generation", 0.0) - injection
    else:
        builder.add_injection(name, injection)


def _number(data: Mapping[str, Any], key: str, default: float, place: str) -> float:
    value = data.get(key)
    try:
        return default if value is None else float(value)
    except (TypeError, ValueError):
        raise GridError(f"{place}: '{key}' is {value!r}, which is not a number.") from None
