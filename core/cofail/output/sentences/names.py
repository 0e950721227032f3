"""What a sentence calls a link, a node or an outage."""

from collections.abc import Sequence

from cofail.model.action import MoveGenerator, ShedLoad, SwitchOn
from cofail.model.contingency import Contingency, Member, find_member
from cofail.model.grid import Grid
from cofail.model.names import shorten
from cofail.model.words import capital, count, listing, plural

_LONGEST_NAME = 44


def substations(grid: Grid, link: int) -> str:
    """Name the two ends of a link. The text is empty where the file has no names."""
    ends = grid.links.start[link], grid.links.end[link]
    names = [shorten(grid.nodes.names[node], _LONGEST_NAME) for node in ends]
    if not (any if grid.words.is_power else all)(names):
        return ""
    start, end = (name or f"{grid.words.node} {grid.node_ids[node]}" for name, node in zip(names, ends, strict=True))
    return f"at {start}" if start == end else f"{start} – {end}"


def link_label(grid: Grid, link: int) -> str:
    """Write `line 4-14`, `transformer 2-30` or `link A-B`."""
    name, noun = grid.link_ids[link], _noun(grid, link)
    return f"{noun} {name}" if noun else name


def _noun(grid: Grid, link: int) -> str:
    """Say what kind of link it is. The text is empty if the link's id begins with that word."""
    kind = grid.links.kinds[link]
    noun = kind if grid.words.is_power and kind in ("line", "transformer") else grid.words.link
    return "" if grid.link_ids[link].casefold().startswith(noun) else noun


def link_title(grid: Grid, link: int) -> str:
    """Write the label, with the substations where the file names them."""
    return _with_name(link_label(grid, link), substations(grid, link))


def node_title(grid: Grid, node: int) -> str:
    return _with_name(f"{grid.words.node} {grid.node_ids[node]}", shorten(grid.nodes.names[node], _LONGEST_NAME))


def member_label(grid: Grid, member: Member) -> str:
    if member.is_link:
        return link_label(grid, member.links[0])
    kind, _, name = member.name.partition(":")
    if member.energised_from is not None:
        return f"{link_label(grid, member.links[0])} at {grid.words.node} {name.rpartition('@')[2]}"
    for action in member.actions:
        return _change(grid, action)
    if member.name in grid.links.lines:
        return f"all circuits of line {member.name}"
    nouns = {
        "gen": grid.words.generator,
        "bus": grid.words.node,
        "hvdc": "HVDC line",
        "windings": "three-winding transformer",
    }
    return f"{nouns.get(kind, kind)} {name}"


def _change(grid: Grid, action: MoveGenerator | ShedLoad | SwitchOn) -> str:
    words = grid.words
    if isinstance(action, SwitchOn):
        return f"{words.link} {action.link} switched on"
    if isinstance(action, MoveGenerator):
        what, rise = f"{words.generator} {action.generator}", action.change
    else:
        what, rise = f"the {words.demand} at {words.node} {action.node}", -action.power
    return f"{what} {'raised' if rise > 0 else 'lowered'} by {words.amount(abs(rise))}"


def member_place(grid: Grid, member: Member) -> str:
    """Say where an element is, by the names in the file."""
    if member.is_link:
        return substations(grid, member.links[0])
    if member.generator is not None:
        name = grid.generators.names[member.generator] or grid.nodes.names[grid.generators.node[member.generator]]
        return shorten(name, _LONGEST_NAME)
    return "" if member.node is None else shorten(grid.nodes.names[member.node], _LONGEST_NAME)


def member_title(grid: Grid, member: Member) -> str:
    return _with_name(member_label(grid, member), member_place(grid, member))


def members(grid: Grid, contingency: Contingency) -> str:
    """List what has failed. The more elements there are, the more briefly each is named."""
    items, n = contingency.members, len(contingency)
    only_links = all(member.is_link for member in items)
    if n > 4:
        return count(n, grid.words.link if only_links else "element")
    if n < 3 and any(member_place(grid, member) for member in items):
        return listing([member_title(grid, member) for member in items])
    if n > 1 and only_links and all("-" in member.name for member in items):
        return listing(contingency.failed)
    return listing([member_label(grid, member) for member in items])


def with_out(grid: Grid, contingency: Contingency) -> str:
    """Begin a sentence: `With 5-6 and 6-7 both out`."""
    return capital(outage_clause(grid, contingency))


def outage_clause(grid: Grid, contingency: Contingency) -> str:
    """Write the same for the middle of a sentence."""
    if not contingency:
        return "in the base case"
    if changes := [member_label(grid, member) for member in contingency.members if member.actions]:
        failed = Contingency(tuple(member for member in contingency.members if not member.actions))
        changed = listing(changes) if len(changes) < 3 else count(len(changes), "change")
        return f"{outage_clause(grid, failed)} and {changed}" if failed else f"with {changed}"
    out = {2: "both out", 3: "all out", 4: "all out"}.get(len(contingency), "out")
    return f"with {members(grid, contingency)} {out}"


def contingency_named(grid: Grid, failed: Sequence[str]) -> Contingency:
    return Contingency(tuple(find_member(grid, name) for name in failed))


def link_list(grid: Grid, links: Sequence[int], most: int = 3) -> str:
    """Name one link in full, and several by their ids."""
    if len(links) == 1:
        return link_title(grid, links[0])
    kinds = {_noun(grid, link) for link in links}
    noun = plural(kinds.pop() or grid.words.link) if len(kinds) == 1 else grid.words.links
    return f"{noun} {listing([grid.link_ids[link] for link in links], most)}"


def summing(n_members: int) -> str:
    """Name the naive sum in plain words, as the subject of a sentence."""
    how_many = {2: "two", 3: "three"}.get(n_members, n_members)
    return f"summing the {how_many} single outages"


def _with_name(label: str, name: str) -> str:
    return f"{label} ({name})" if name else label
