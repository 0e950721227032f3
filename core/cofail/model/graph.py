"""A grid as a networkx graph."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from cofail.arrays import Floats
from cofail.model.network import Network
from cofail.model.point import OperatingPoint
from cofail.model.words import Words

if TYPE_CHECKING:
    import networkx as nx


def multigraph(
    name: str, words: Words, network: Network, point: OperatingPoint, injection: Floats, ratings: Floats, shared: Floats
) -> nx.MultiGraph:
    """`point`, `injection` and `ratings` are those of the elements in service.

    `shared` is what the generators of each node take up of the imbalance.
    """
    import networkx as nx

    nodes, links, units = network.in_service.nodes, network.in_service.links, point.generators
    graph = nx.MultiGraph(name=name, geographic=network.geographic, **asdict(words))
    supply: dict[int, dict[str, float]] = {}
    at = network.in_service.generators.node.tolist()
    for node, *values in zip(at, units.output, units.minimum, units.maximum, strict=True):
        totals = supply.setdefault(node, {})
        for key, value in zip(("generation", "minimum", "maximum"), values, strict=True):
            totals[key] = totals.get(key, 0.0) + float(value)
    for node, totals in supply.items():
        totals["generation"] += float(shared[node])
    x, y = (nodes.drawn_x, nodes.drawn_y) if np.isnan(nodes.x).all() else (nodes.x, nodes.y)
    for k, node_id in enumerate(nodes.ids):
        data = _known({"injection": injection[k], "kv": nodes.kv[k], "x": x[k], "y": y[k]} | supply.get(k, {}))
        data |= {key: text for key, text in (("name", nodes.names[k]), ("area", nodes.areas[k])) if text}
        if nodes.reference[k]:
            data |= {"reference": True, "angle": float(point.nodes.angle[k])}
        graph.add_node(node_id, **data)
    for k, link_id in enumerate(links.ids):
        start, end = nodes.ids[links.start[k]], nodes.ids[links.end[k]]
        data = _known({"rating": ratings[k], "shift": point.links.shift[k], "length": links.length[k]})
        data |= {"id": link_id, "row": int(links.rows[k]), "from": start, "to": end}
        graph.add_edge(start, end, key=link_id, strength=float(links.strength[k]), **data)
    return graph


def _known(numbers: Mapping[str, float]) -> dict[str, Any]:
    return {key: float(value) for key, value in numbers.items() if math.isfinite(value)}
