"""GraphML as a table of links and one of nodes, so that its attributes are recognised as headers are."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, fromstring

from cofail.errors import GridError
from cofail.io.markup import check_xml
from cofail.io.source import File, SizeLimits
from cofail.io.tables.sheets import MOST_COLUMNS, Sheet
from cofail.io.text import plain

# These are in radians in a graph, as `Grid.to_networkx` writes them.
_RENAMED = {"edge": {"shift": "shift [rad]"}, "node": {"angle": "potential", "id": "own id", "node": "own node"}}


def from_graphml(file: File, limits: SizeLimits) -> list[Sheet]:
    check_xml(file.data, file.name, limits)
    root = fromstring(file.data)
    graphs = list(root.iterfind(".//{*}graph"))
    if len(graphs) != 1 or root.find(".//{*}hyperedge") is not None:
        raise GridError(f"{file.name} must hold exactly one graph, with no nested graphs or hyperedges.")
    keys = [key for key in root.iterfind("{*}key") if key.get("attr.name")]
    if len(keys) > MOST_COLUMNS:
        raise GridError(f"{file.name} has more than the limit of {MOST_COLUMNS:,} attributes.")
    names = {key.get("id"): key.get("attr.name", "") for key in keys}

    def records(elements: Iterable[Element], kind: str) -> list[dict[str, str]]:
        usable = (key for key in keys if key.get("for", "all") in (kind, "all"))
        defaults = {names[key.get("id")]: text.strip() for key in usable if (text := key.findtext("{*}default"))}
        found = []
        for element in elements:
            own = {
                names[d.get("key")]: plain(d.text or "").strip()
                for d in element.iterfind("{*}data")
                if d.get("key") in names
            }
            found.append({_RENAMED.get(kind, {}).get(name, name): value for name, value in (defaults | own).items()})
        return found

    nodes, edges = (graphs[0].findall(f"{{*}}{kind}") for kind in ("node", "edge"))
    node_rows = [
        row | {"node": plain(node.get("id", ""))} for node, row in zip(nodes, records(nodes, "node"), strict=True)
    ]
    edge_rows = records(edges, "edge")
    own_ids = [edge.get("id", "") for edge in edges]
    named = len(set(own_ids)) == len(edges) and not any(re.fullmatch(r"e?\d*", name) for name in own_ids)
    for edge, name, row in zip(edges, own_ids, edge_rows, strict=True):
        ends = [plain(edge.get("source", "")), plain(edge.get("target", ""))]
        row["from"], row["to"] = ends[::-1] if row.get("from") == ends[1] else ends
        if named:
            row.setdefault("id", name)
    if all(row.get("row", "").isdecimal() and len(row["row"]) < 12 for row in edge_rows):
        edge_rows.sort(key=lambda row: int(row.pop("row")))
    sheets = [
        _sheet(file.name, "edge", edge_rows, ["from", "to"], limits),
        _sheet(file.name, "node", node_rows, ["node"], limits),
    ]
    sheets[0].settings = {key: value[:40] for key, value in records(graphs, "graph")[0].items()}
    return sheets


def _sheet(name: str, kind: str, rows: list[dict[str, str]], first: list[str], limits: SizeLimits) -> Sheet:
    header = list(dict.fromkeys([*first, *(key for row in rows for key in row)]))
    limits.count(len(rows) * max(len(header), 50) // 50, name, f"{kind}s")
    cells = [(number, [row.get(key, "") for key in header]) for number, row in enumerate(rows, 1)]
    return Sheet(f"{name}: {kind}s", header, cells, kind)
