"""What a map shows: one or more panels over one grid, which share their pan and zoom."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from cofail.arrays import Floats
from cofail.io.native import checksum
from cofail.model.grid import Grid
from cofail.output.maps.panel import Panel
from cofail.output.sentences.failure import BRAESS, EFFECTS, Effect
from cofail_app.components.geometry import pack

MARKS = {
    **EFFECTS,
    "braess": BRAESS,
    "coming": Effect("Marked", "This one is about to fail."),
    "target": Effect("Marked", "This step asks for a click on it."),
}


@dataclass(frozen=True, eq=False)
class Scene:
    grid: Grid
    panels: Sequence[Panel]
    """One, two or four. A phone shows the last of two, with a switch."""
    click: str | None = "fail"
    """The parameter of the address whose list a click adds the link to, or takes it from; `link` selects it."""
    click_prefix: str = ""
    """Goes before the link's id in that list."""
    injection: Floats | None = None
    """Marks sources and sinks in place of the base case's."""
    selected: int | None = None
    focus: Sequence[int] = ()
    """Links to zoom to on a large grid, whenever this list changes."""
    compare: Mapping[str, Floats] = field(default_factory=dict)
    """Flows that hovering lists after the base case, by name. By default, the panels'."""
    asked: str | None = None
    """The query that this scene answers. If the address still has it, `corrections` are made there."""
    corrections: Mapping[str, Sequence[str] | str | None] = field(default_factory=dict)


def encode(scene: Scene) -> dict[str, Any]:
    """Turn a scene into JSON data. Each array is packed once, and referred to by its position."""
    arrays: list[str] = []
    known: dict[int, int] = {}

    def array(values: np.ndarray | None, kind: str = "<f4") -> int | None:
        if values is not None and id(values) not in known:
            known[id(values)] = len(arrays)
            arrays.append(pack(values, kind))
        return None if values is None else known[id(values)]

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
            "marks": [[int(link), kind] for link, kind in panel.marks.items()],
            "island": array(panel.island, "<i4"),
        }
        for panel in scene.panels
    ]
    compare = scene.compare or {panel.title: panel.flow for panel in scene.panels if panel.flow is not None}
    return {
        "key": checksum(scene.grid),
        "panels": panels,
        "compare": [[name, array(flow)] for name, flow in compare.items()],
        "injection": array(scene.injection),
        "arrays": arrays,
        "effects": {kind: asdict(MARKS[kind]) for kind in {k for panel in scene.panels for k in panel.marks.values()}},
        "click": scene.click,
        "prefix": scene.click_prefix,
        "selected": None if scene.selected is None else int(scene.selected),
        "focus": [int(link) for link in scene.focus],
        "asked": scene.asked,
        "corrections": dict(scene.corrections),
    }
