"""Actions in words. An edit is named as what the grid has, and a step of a plan as an order."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from cofail.model.action import Action, AddLink, Double, MoveGenerator, ScaleLoad, ShedLoad, SwitchOff, SwitchOn
from cofail.model.contingency import find_generator, generator_member
from cofail.model.grid import Grid
from cofail.model.names import find_link, find_links, find_node
from cofail.model.words import Words, count, listing
from cofail.output.sentences.names import link_list, link_title, member_title, node_title


class Step(NamedTuple):
    verb: str
    element: str
    change: float | None = None


def phrases(actions: Sequence[Action], words: Words, most: int = 5, grid: Grid | None = None) -> list[str]:
    """Write one phrase for neighbours of one kind, with at most `most` names. A `grid` gives elements their titles."""
    groups = groupby(actions, lambda action: (type(action), isinstance(action, MoveGenerator) and action.change > 0))
    return [_phrase(list(together), words, most, grid) for _, together in groups]


def _phrase(actions: list[Any], words: Words, most: int, grid: Grid | None) -> str:
    match actions[0]:
        case SwitchOff():
            names = [action.link for action in actions]
            return f"switch off {link_list(grid, find_links(grid, names)) if grid else listing(names, most)}"
        case SwitchOn():
            return f"{listing([action.link for action in actions], most)} switched on"
        case Double():
            return f"a second circuit beside {listing([action.link for action in actions], most)}"
        case AddLink():
            return listing([_new_link(action, words) for action in actions], most)
        case ScaleLoad(factor):
            return f"all {words.demand} scaled to {100 * factor:,.6g}%"
        case MoveGenerator(_, change):
            verb, total = "raise" if change > 0 else "lower", words.amount(sum(abs(each.change) for each in actions))
            if grid is None:
                return f"{verb} {words.supply} by {total}"
            if len(actions) == 1:
                return f"{verb} {step(grid, actions[0]).element} by {total}"
            return f"{verb} {count(len(actions), words.generator)} by {total} in total"
    total = words.amount(sum(action.power for action in actions))
    return f"{'shed' if words.is_power else 'cut'} {total} of {words.demand}"


def _new_link(link: AddLink, words: Words) -> str:
    size = f"reactance {link.reactance:g} p.u." if words.is_power else f"1/strength {link.reactance:g}"
    rated = f"rating {words.amount(link.rating)}" if link.rating else "unrated"
    return f"a new {words.link} from {link.start} to {link.end} ({size}, {rated})"


def step(grid: Grid, action: Action) -> Step:
    """Split one action into the cells of a table."""
    match action:
        case SwitchOff(link):
            return Step("Switch off", link_title(grid, find_link(grid, link)))
        case MoveGenerator(generator, change):
            title = member_title(grid, generator_member(grid, find_generator(grid, generator)))
            return Step("Raise" if change > 0 else "Lower", title, change)
        case ShedLoad(node, power):
            return Step(f"Shed {grid.words.demand} at", node_title(grid, find_node(grid, node)), -power)
    return Step("Edit:", _phrase([action], grid.words, 1, grid))
