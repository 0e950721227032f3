"""Edits arrive as `do` parameters, each a JSON list. Once they are made, the address holds the new grid instead.

So edits made faster than the server answers are all kept, in order.
"""

import json
from dataclasses import dataclass, replace

from cofail.frontend.grids import CofailError, Draft, GridError, draft_of, find_link, grid_of_draft
from cofail.frontend.studies import base_case
from cofail_app.state import built, grids
from cofail_app.state.query import Query

BLANK = built.name_of(Draft())

_MOST_EDITS = 40


@dataclass(frozen=True)
class Sketch:
    draft: Draft
    node: str = ""
    """What is selected: a node, or else a link."""
    link: str = ""


def sketch_of(query: Query) -> Sketch:
    """Apply the address's edits to its grid. A bad edit is skipped and noted. With no grid, raise CofailError."""
    name = query.get("grid", BLANK)
    is_built = name.startswith(built.PREFIX)
    draft = built.draft(name.removeprefix(built.PREFIX)) if is_built else draft_of(grids.grid_of(query))
    sketch = Sketch(draft, query.get("node"), query.get("link"))
    if draft.nodes:
        base_case(grid_of_draft(draft))
    for text in query.all("do")[:_MOST_EDITS]:
        try:
            edited = _edited(sketch, text)
            if edited.draft.nodes:
                built.name_of(edited.draft)
                base_case(grid_of_draft(edited.draft))
            sketch = edited
        except CofailError as error:
            query.problems.append(f"{error} That edit was not made.")
    # An edit clears the address's selection, so a selection that is there was made after the last edit.
    return (
        Sketch(sketch.draft, query.get("node"), query.get("link")) if query.get("node") or query.get("link") else sketch
    )


def _edited(sketch: Sketch, text: str) -> Sketch:
    draft = sketch.draft
    try:
        edit = json.loads(text)
    except (ValueError, RecursionError):
        edit = None
    match edit:
        case ["add-node", x, y]:
            if not draft.node_at(x, y):  # the second click of a double click adds nothing
                draft = draft.with_node(x, y)
            return Sketch(draft, node=draft.node_at(x, y))
        case ["add-link", str(start), str(end)]:
            draft = draft.with_link(start, end)
            return Sketch(draft, link=grid_of_draft(draft).link_ids[-1])
        case ["move", str(node), x, y]:
            return Sketch(draft.changing_node(node, x=x, y=y), node=node)
        case ["node", str(node), "x" | "y" | "injection" | "spare" as name, value]:
            return replace(sketch, draft=draft.changing_node(node, **{name: value}))
        case ["link", str(link), "strength" | "rating" as name, value]:
            return replace(sketch, draft=draft.changing_link(find_link(grid_of_draft(draft), link), **{name: value}))
        case ["delete-node", str(node)]:
            return Sketch(draft.without_node(node))
        case ["delete-link", str(link)]:
            return Sketch(draft.without_link(find_link(grid_of_draft(draft), link)))
    raise GridError("An edit in the address is damaged.")
