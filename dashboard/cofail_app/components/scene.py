"""What a map shows: one or more panels over one grid, which share their pan and zoom."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from cofail.frontend.grids import Grid
from cofail.frontend.studies import Floats, Model
from cofail.frontend.views import Neighbourhood, Panel
from cofail.frontend.words import BRAESS, EFFECTS, Mark
from cofail_app.components.caption import Caption
from cofail_app.components.geometry import geometry_key, pack, places

MARKS = {
    **EFFECTS,
    "braess": BRAESS,
    "added": Mark("Added", "An edit has added this, or switched it on."),
    "blocked": Mark("Detour to be blocked", "The other outage takes this detour away."),
    "coming": Mark("About to fail", "The question is about this outage."),
    "target": Mark("Suggested", "Try this outage."),
}


@dataclass(frozen=True, eq=False)
class Scene:
    grid: Grid
    panels: Sequence[Panel]
    """One to four. A phone shows the last of two or three, with a switch."""
    click: str | None = "fail"
    """The parameter of the address whose list a click adds the link to, or takes it from; `link` selects it."""
    click_prefix: str = ""
    """Goes before the link's id in that list."""
    node_click: Literal["menu", "ends"] | None = None
    """A click on a node opens the menu of what can fail there, or adds the node to the address's `ends`."""
    ringed: Sequence[int] = ()
    """The nodes that are selected."""
    injection: Floats | None = None
    """Marks sources and sinks in place of the base case's."""
    selected: int | None = None
    named: Sequence[int] = ()
    """The links that the verdict names. They are always labelled."""
    focus: Sequence[int] = ()
    """The links to bring into view, whenever this list changes."""
    zooms: bool = False
    """Whether to zoom in on `focus` even where the map shows those links already."""
    is_terse: bool = False
    """Whether only the links that are named or marked get a label."""
    has_neighbourhood: bool = False
    """Whether the address's `near=1` would show the surroundings of `focus` alone."""
    neighbourhood: Neighbourhood | None = None
    caption: Caption | None = None
    model: Model | None = None
    """The model whose base case and unit go with the flows. By default, the DC model."""
    compare: Mapping[str, Floats] = field(default_factory=dict)
    """Flows that hovering lists after the base case, by name. By default, the panels'."""
    asked: str | None = None
    """The query that this scene answers. If the address still has it, `corrections` are made there."""
    corrections: Mapping[str, Sequence[str] | str | None] = field(default_factory=dict)


def encode(scene: Scene) -> dict[str, Any]:
    """Turn a scene into JSON data. Each array is packed once, and referred to by its position."""
    arrays: list[str] = []
    positions: dict[int, int] = {}

    def array(values: np.ndarray | None, kind: str = "<f4") -> int | None:
        if values is not None and id(values) not in positions:
            positions[id(values)] = len(arrays)
            arrays.append(pack(values, kind))
        return None if values is None else positions[id(values)]

    panels = [
        {
            "title": panel.title,
            "note": panel.note,
            "flow": array(panel.flow),
            "band": array(panel.colouring.band, "u1"),
            "values": array(panel.colouring.values),
            "measure": panel.colouring.measure,
            "legend": {"title": panel.colouring.title, "bands": [vars(band) for band in panel.colouring.bands]},
            "failed": [int(link) for link in panel.failed],
            "opened": [int(link) for link in panel.opened],
            "tripped": [int(link) for link in panel.tripped],
            "failedNodes": [int(node) for node in panel.failed_nodes],
            "couplers": [[each.first, each.second, each.is_open] for each in panel.couplers],
            "marks": [[int(link), kind] for link, kind in panel.marks.items()],
            "island": array(panel.island, "<i4"),
            "voltages": panel.voltages
            and {
                "magnitude": array(panel.voltages.magnitude),
                "violated": list(panel.voltages.violated),
                "bands": [vars(band) for band in panel.voltages.bands],
                "band": array(panel.voltages.band, "u1"),
            },
        }
        for panel in scene.panels
    ]
    near = scene.neighbourhood
    compare = scene.compare or {panel.title: panel.flow for panel in scene.panels if panel.flow is not None}
    return {
        "key": geometry_key(scene.grid, scene.model),
        "panels": panels,
        "compare": [[name, array(flow)] for name, flow in compare.items()],
        "injection": array(scene.injection),
        "arrays": arrays,
        "effects": {
            kind: {"title": MARKS[kind].title, "meaning": MARKS[kind].meaning}
            for kind in {k for panel in scene.panels for k in panel.marks.values()}
        },
        "click": scene.click,
        "nodeClick": scene.node_click,
        "ringed": list(scene.ringed),
        "prefix": scene.click_prefix,
        "selected": None if scene.selected is None else int(scene.selected),
        "focus": [int(link) for link in scene.focus],
        "isTerse": scene.is_terse,
        "zooms": scene.zooms,
        "named": [int(link) for link in scene.named],
        "hasNeighbourhood": scene.has_neighbourhood,
        "neighbourhood": near and {"nodes": near.nodes.tolist(), **places(near.xy)},
        "caption": scene.caption,
        "asked": scene.asked,
        "corrections": dict(scene.corrections),
    }
