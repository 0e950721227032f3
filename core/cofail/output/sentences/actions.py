"""Actions in words. An edit is named as what the grid has, and a step of a plan as an order."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from cofail.model.action import (
    Action,
    AddLink,
    Double,
    MoveGenerator,
    MoveTap,
    ScaleLoad,
    SetHvdc,
    SetVoltage,
    ShedLoad,
    ShiftPhase,
    SplitBus,
    SwitchOff,
    SwitchOn,
    SwitchShunt,
)
from cofail.model.contingency import find_generator, generator_member
from cofail.model.grid import Grid
from cofail.model.names import find_link, find_links, find_node
from cofail.model.words import Words, agreeing, capital, count, listing, number
from cofail.output.formats import voltage
from cofail.output.sentences.names import link_list, link_title, member_title, node_title


class Step(NamedTuple):
    """The cells of one row in a plan's table."""

    verb: str
    element: str
    before: str = ""
    after: str = ""
    change: str = ""
    is_automatic: bool = False
    """Whether it happens by itself, and is no order to the operator."""


def _groups(actions: Sequence[Action]) -> Iterator[list[Any]]:
    for _, together in groupby(actions, lambda one: (type(one), isinstance(one, MoveGenerator) and _verb(one))):
        yield list(together)


def _verb(move: MoveGenerator) -> str:
    return "shut down" if move.shuts_down else "raise" if move.change > 0 else "lower"


def phrases(actions: Sequence[Action], words: Words, most: int = 5) -> list[str]:
    """Name edits, with one phrase for neighbours of one kind, and at most `most` names in it."""
    return [_edit(together, words, most) for together in _groups(actions)]


def _edit(actions: list[Any], words: Words, most: int) -> str:
    def each(texts: Iterator[str]) -> str:
        return listing(list(texts), most)

    signed = partial(number, signed=True)
    match actions[0]:
        case SwitchOff() | SwitchOn() as first:
            return f"{each(one.link for one in actions)} switched {'on' if isinstance(first, SwitchOn) else 'off'}"
        case Double():
            return f"a second circuit beside {each(one.link for one in actions)}"
        case AddLink():
            return each(_new_link(one, words) for one in actions)
        case ScaleLoad(factor):
            return f"all {words.demand} scaled to {100 * factor:,.6g}%"
        case SplitBus():
            return f"{agreeing(len(actions), words.node, words.nodes)} {each(one.node for one in actions)} split"
        case ShiftPhase():
            return each(f"{one.link} shifted by {signed(one.degrees)}°" for one in actions)
        case SetHvdc():
            return each(f"HVDC line {one.line} changed by {signed(one.change)} MW" for one in actions)
        case SetVoltage():
            return (
                f"a new voltage set point at {agreeing(len(actions), 'bus', 'buses')} {each(a.node for a in actions)}"
            )
        case SwitchShunt():
            return each(f"shunt {one.shunt} changed by {signed(one.change)} Mvar" for one in actions)
        case MoveTap():
            return f"a moved tap on {each(one.link for one in actions)}"
        case MoveGenerator(_, change):
            total = words.amount(sum(abs(one.change) for one in actions))
            return f"{count(len(actions), words.generator)} {'raised' if change > 0 else 'lowered'} by {total}"
    return f"{words.amount(sum(one.power for one in actions))} of {words.demand} {'shed' if words.is_power else 'cut'}"


def _new_link(link: AddLink, words: Words) -> str:
    size = f"reactance {link.reactance:g} p.u." if words.is_power else f"1/strength {link.reactance:g}"
    rated = f"rating {words.amount(link.rating)}" if link.rating else "unrated"
    return f"a new {words.link} from {link.start} to {link.end} ({size}, {rated})"


def orders(grid: Grid, actions: Sequence[Action]) -> list[str]:
    """Tell an operator what to do, with one phrase for neighbours of one kind."""
    return [_order(grid, together) for together in _groups(actions)]


def _order(grid: Grid, actions: list[Any]) -> str:
    words, n = grid.words, len(actions)
    match actions[0]:
        case SwitchOff():
            return f"switch off {link_list(grid, find_links(grid, [one.link for one in actions]))}"
        case SwitchOn():
            return f"switch on {words.link} {listing([one.link for one in actions])}"
        case SplitBus(node):
            return f"split {_node(grid, node)}"
        case ShiftPhase(link, degrees):
            return (
                f"move phase shifter {link} by {number(degrees, signed=True)}°"
                if n == 1
                else f"move {n} phase shifters"
            )
        case SetHvdc(line, change):
            return (
                f"change HVDC line {line} by {words.amount(change, signed=True)}"
                if n == 1
                else f"change {n} HVDC lines"
            )
        case SetVoltage():
            return f"change {count(n, 'voltage set point')}"
        case SwitchShunt():
            return f"switch {count(n, 'shunt')}"
        case MoveTap():
            return f"move {count(n, 'transformer tap')}"
        case MoveGenerator(generator) as first:
            verb, total = _verb(first), words.amount(sum(abs(one.change) for one in actions))
            if first.shuts_down:
                which = generator_title(grid, generator) if n == 1 else count(n, words.generator)
                return f"{verb} {which} with an output of {total}"
            if n == 1:
                return f"{verb} {generator_title(grid, generator)} by {total}"
            return f"{verb} {count(n, words.generator)} by {total} in total"
    return f"{'shed' if words.is_power else 'cut'} {words.amount(sum(one.power for one in actions))} of {words.demand}"


def generator_title(grid: Grid, generator: str) -> str:
    return member_title(grid, generator_member(grid, find_generator(grid, generator)))


def element_title(name: str, words: Words) -> str:
    """Name a link, `gen:ID` or `load:ID` that stands at a busbar."""
    kind, _, own = name.partition(":")
    return {"gen": f"{words.generator} {own}", "load": f"{words.demand} {own}"}.get(kind, name)


def _node(grid: Grid, node: str) -> str:
    """A second busbar of a plan is no node of the grid yet."""
    return node_title(grid, find_node(grid, node)) if node in grid.node_ids else f"{grid.words.node} {node}"


def amounts_step(verb: str, element: str, before: float, change: float, unit: str) -> Step:
    def text(value: float, *, signed: bool = False) -> str:
        return f"{number(value if abs(value) > 1e-6 * abs(change) else 0.0, signed=signed)}{unit}".rstrip()

    return Step(verb, element, text(before), text(before + change), text(change, signed=True))


def step(grid: Grid, action: Action, before: float | None) -> Step:
    """`before` is the value that the action changes."""
    words, value, unit = grid.words, before or 0.0, f" {grid.words.unit}"
    match action:
        case SwitchOff(link):
            return Step("Switch off", link_title(grid, find_link(grid, link)), "on", "off")
        case SwitchOn(link):
            return Step("Switch on", f"{words.link} {link}", "off", "on")
        case SplitBus(node, moved):
            names = listing([element_title(name, words) for name in moved], len(moved))
            return Step("Split", f"{_node(grid, node)}, with {names} on the second busbar", "1 busbar", "2 busbars")
        case ShiftPhase(link, degrees):
            k = find_link(grid, link)
            start, end = grid.node_ids[grid.links.start[k]], grid.node_ids[grid.links.end[k]]
            start, end = (start, end) if degrees < 0 else (end, start)
            return amounts_step(
                "Move", f"phase shifter {link}, to push power from bus {start} to bus {end}", value, degrees, "°"
            )
        case SetHvdc(line, change):
            return amounts_step("Set", f"HVDC line {line}", value, change, unit)
        case SetVoltage(node, setpoint):
            rise = f"{setpoint - value:+.3f} p.u.".replace("-", "−")
            return Step("Set", f"the voltage at {_node(grid, node)}", voltage(value), voltage(setpoint), rise)
        case SwitchShunt(shunt, change):
            return amounts_step("Switch", f"shunt {shunt}", value, change, " Mvar")
        case MoveTap(link, change):
            ratios = f"{value:.4f}", f"{value * (1 + change):.4f}"
            return Step("Move", f"the tap of {link}", *ratios, f"{number(100 * change, signed=True)}%")
        case MoveGenerator(generator, change):
            return amounts_step(capital(_verb(action)), generator_title(grid, generator), value, change, unit)
        case ShedLoad(node, power):
            return amounts_step(f"Shed {words.demand} at", _node(grid, node), value, -power, unit)
    return Step("Edit:", _edit([action], words, 1))
